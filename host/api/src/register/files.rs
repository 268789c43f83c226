//! The files of a registration.

use std::path::{Path, PathBuf};

use voxfuse_formats::{OutputSet, RgbaImage};
use voxfuse_process::registration;

use super::options::Registered;
use super::pair::Pair;
use super::picture::before_and_after;
use super::transforms::{TransformOutput, check_transform_output};
use crate::outputs::{check_apart, check_output};
use crate::{Library, Result};

/// Where a registration goes. Its files change together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegisterFiles {
    /// The moved scan, in any format of volumes.
    pub volume: PathBuf,
    /// The transform: ITK's text, or an ITK displacement field on the fixed scan's grid.
    pub transform: Option<PathBuf>,
    /// Its inverse in the same way, a field being on the moving scan's grid.
    pub inverse: Option<PathBuf>,
    /// The determinant of its Jacobian, as a volume on the fixed scan's grid.
    pub jacobian: Option<PathBuf>,
    /// A PNG of three slices, in squares that alternate between the scans.
    pub checkerboard: Option<PathBuf>,
    /// A PNG of the scans before and after, and of a deformation.
    pub picture: Option<PathBuf>,
}

impl RegisterFiles {
    /// The moved scan alone.
    pub fn new(volume: impl Into<PathBuf>) -> Self {
        Self {
            volume: volume.into(),
            transform: None,
            inverse: None,
            jacobian: None,
            checkerboard: None,
            picture: None,
        }
    }

    /// All but the moved scan.
    pub(super) fn others(&self) -> impl Iterator<Item = &Path> {
        let others =
            [&self.transform, &self.inverse, &self.jacobian, &self.checkerboard, &self.picture];
        others.into_iter().filter_map(Option::as_deref)
    }

    pub(super) fn check(&self, inputs: &[PathBuf], deforms: bool) -> Result<()> {
        for path in self.jacobian.iter().chain([&self.volume]) {
            voxfuse_formats::check_volume_output(path)?;
        }
        for path in self.transform.iter().chain(&self.inverse) {
            check_transform_output(path, deforms)?;
        }
        for path in self.checkerboard.iter().chain(&self.picture) {
            check_output(path, &["png"])?;
        }
        check_apart([self.volume.as_path()].into_iter().chain(self.others()), inputs)
    }
}

impl Library {
    pub(super) fn write_registration(
        &self,
        pair: &Pair,
        registered: &Registered,
        files: &RegisterFiles,
    ) -> Result<()> {
        let mut outputs = OutputSet::new();
        let transform = &registered.transform;
        let is_2d = pair.is_of_pictures();
        if let Some(path) = &files.transform {
            let output = TransformOutput { transform, grid: Some(pair.fixed.grid()), is_2d };
            self.add_transform(&mut outputs, path, &output)?;
        }
        if let Some(path) = &files.inverse {
            let output = TransformOutput {
                transform: &transform.inverse(),
                grid: Some(pair.moving.grid()),
                is_2d,
            };
            self.add_transform(&mut outputs, path, &output)?;
        }
        if let Some(path) = &files.jacobian {
            let mut jacobian = transform.field_on(pair.fixed.grid(), &self.progress)?.jacobian();
            jacobian.meta_mut().align_with(pair.fixed.meta());
            self.tell_of_file(path, &outputs.add_volume(path, &jacobian, &self.progress)?);
        }
        if let Some(path) = &files.checkerboard {
            // A linear result is shown from its own voxels, which are not blurred by resampling.
            let moved = match transform.as_affine() {
                Some(_) => transform.move_volume(pair.moving.clone())?,
                None => registered.volume.clone(),
            };
            let squares = registration::checkerboard(&pair.fixed, &moved)
                .map_err(|error| pair.failure(error))?;
            let [width, height, _] = squares.shape().map(|side| side as u32);
            outputs
                .add_png(path, RgbaImage { width, height, rgba: squares.voxels().as_bytes() })?;
        }
        if let Some(path) = &files.picture {
            outputs.add_png(path, before_and_after(pair, registered)?.borrowed())?;
        }
        let original = Some(pair.moving_path.as_path());
        let notices = voxfuse_scene::add_volume(
            &mut outputs,
            &files.volume,
            &registered.volume,
            original,
            &self.progress,
        )?;
        outputs.commit()?;
        self.tell_of_file(&files.volume, &notices);
        Ok(())
    }
}

//! The two scans of a registration.

use std::path::{Path, PathBuf};

use voxfuse_scene::document::Source;
use voxfuse_scene::{Notice, Scene};
use voxfuse_volume::{DVec3, Grid, Transform, Volume};

use crate::{Error, ErrorKind, Library, Result};

/// The two scans, and the paths that name them in messages.
pub(super) struct Pair {
    pub fixed: Volume,
    pub moving: Volume,
    pub fixed_path: PathBuf,
    pub moving_path: PathBuf,
}

impl Pair {
    pub fn failure(&self, cause: impl std::fmt::Display) -> Error {
        let [moving, fixed] = [&self.moving_path, &self.fixed_path].map(|path| path.display());
        let message = format!("cannot register {moving} (moving) to {fixed} (fixed): {cause}");
        Error::new(ErrorKind::Data, message)
    }

    pub fn is_flat(&self) -> bool {
        [&self.fixed, &self.moving].iter().all(|scan| scan.shape()[2] == 1)
    }

    /// Whether ITK would read both in two dimensions, and so wants their transform in two.
    pub fn is_of_pictures(&self) -> bool {
        self.is_flat() && is_picture(&self.fixed_path) && is_picture(&self.moving_path)
    }
}

/// Whether the name is that of a format which keeps no position.
pub(super) fn is_picture(path: &Path) -> bool {
    voxfuse_formats::has_ending(path, &["png", "jpg", "jpeg", "tif", "tiff", "bmp", "gif", "npy"])
}

impl Library {
    /// `scene` shows the fixed scan, and then the moving one.
    pub(super) fn open_pair(&self, scene: &Scene) -> Result<Pair> {
        let run = self.evaluate(scene)?;
        let names = scene.shown();
        Ok(Pair {
            fixed: run.volume(names[0])?,
            moving: run.volume(names[1])?,
            fixed_path: scene.sources[names[0]].path.clone(),
            moving_path: scene.sources[names[1]].path.clone(),
        })
    }

    /// A mask or a label map. Contours are drawn on the grid of `scan`.
    pub(super) fn open_labels_of(&self, source: &Source, scan: &Volume) -> Result<Volume> {
        let mut source = source.clone();
        source.look.labels.get_or_insert_default();
        let scene = crate::convert::scene_with_reference(source, Some(scan.clone().into()));
        Ok(self.evaluate(&scene)?.volume(scene.shown()[0])?)
    }

    /// A field of other scans moves nothing where it does not reach, which would pass for a result.
    pub(super) fn warn_if_uncovered(&self, pair: &Pair, transform: &Transform) {
        let Some(field) = transform.fixed_grid() else { return };
        let fixed = pair.fixed.grid();
        let centre = fixed.centre();
        // A field on other voxels may end a little short of the scan's border.
        let is_covered =
            |corner: DVec3| field.holds_index(field.to_index(centre.lerp(corner, 0.9)));
        if !fixed.corners().into_iter().all(is_covered) {
            let short = Notice::warning(format!(
                "the deformation does not cover all of {}, and moves nothing beyond its own grid",
                pair.fixed_path.display()
            ));
            self.tell(&short.with_remedy("check that it was made for this scan"));
        }
    }

    /// `placed` is where the moving scan has gone.
    pub(super) fn warn_if_apart(&self, pair: &Pair, placed: &Grid) {
        let [moving, fixed] = [&pair.moving_path, &pair.fixed_path].map(|path| path.display());
        let mut meta = pair.moving.meta().clone();
        meta.align_with(pair.fixed.meta());
        if let Some(mismatch) = meta.mismatch(pair.fixed.meta()) {
            self.tell(&Notice::warning(format!("{moving} and {fixed} {mismatch}")));
        }
        if !placed.overlaps(pair.fixed.grid()) {
            let apart = Notice::warning(format!("{moving} lies outside {fixed} once it is moved"));
            self.tell(
                &apart.with_remedy("check that the transform is of these two, in this order"),
            );
        }
    }
}

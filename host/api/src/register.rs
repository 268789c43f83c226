//! Moving one scan onto another.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value};
use voxfuse_formats::{OutputSet, RgbaImage};
use voxfuse_process::registration::{self, Model, Start};
use voxfuse_scene::file::Source;
use voxfuse_scene::steps::{Filter, Outcome, StepError};
use voxfuse_scene::{Notice, Scene};
use voxfuse_volume::{DAffine3, Interpolation, Volume};

use crate::outputs::{check_apart, check_output};
use crate::{Error, ErrorKind, Library, Result};

/// How to register. Start from the default, a rigid search, and set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RegisterOptions {
    /// The motions allowed.
    pub model: Model,
    /// Where the search starts.
    pub start: Start,
    /// A transform to use instead of searching: from ITK, ANTs, Slicer, elastix, FLIRT or FreeSurfer.
    pub apply: Option<PathBuf>,
    /// Put the result on the fixed scan's grid, instead of changing only its affine.
    pub resample: bool,
    /// How to resample; by default from the nearest voxel for labels, and else linearly.
    pub interpolation: Option<Interpolation>,
}

/// Where a registration goes. Its files change together.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegisterFiles {
    /// The moved scan, in any format of volumes.
    pub volume: PathBuf,
    /// The transform, as ITK's text.
    pub transform: Option<PathBuf>,
    /// A PNG of three slices, in squares that alternate between the scans.
    pub checkerboard: Option<PathBuf>,
}

impl RegisterFiles {
    /// The moved scan alone.
    pub fn new(volume: impl Into<PathBuf>) -> Self {
        Self { volume: volume.into(), transform: None, checkerboard: None }
    }

    fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        voxfuse_formats::check_volume_output(&self.volume)?;
        self.transform.iter().try_for_each(|path| check_output(path, &["tfm", "txt"]))?;
        self.checkerboard.iter().try_for_each(|path| check_output(path, &["png"]))?;
        let all = [&self.volume].into_iter().chain(&self.transform).chain(&self.checkerboard);
        check_apart(all.map(PathBuf::as_path), inputs)
    }
}

/// A scan that has been moved onto another.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Registered {
    /// The moved scan, in the fixed one's frame of reference and space.
    pub volume: Volume,
    /// From the moving scan's world to the fixed scan's, in RAS millimetres.
    pub moving_to_fixed: DAffine3,
    /// Why the result should not be trusted before it has been looked at; mostly nothing.
    pub doubts: Vec<String>,
    /// What a search measured: `matrix`, `mutual_information`, `overlap` and `edge_agreement`.
    pub report: Map<String, Value>,
    /// Whether the search's result came from the cache.
    pub cached: bool,
}

/// The two scans, and the paths that name them in messages.
struct Pair {
    fixed: Volume,
    moving: Volume,
    fixed_path: PathBuf,
    moving_path: PathBuf,
}

impl Pair {
    fn failure(&self, kind: ErrorKind, cause: impl std::fmt::Display) -> Error {
        let [moving, fixed] = [&self.moving_path, &self.fixed_path].map(|path| path.display());
        Error::new(kind, format!("cannot register {moving} (moving) to {fixed} (fixed): {cause}"))
    }
}

impl Library {
    /// Moves `moving` onto `fixed`. A doubtful result is no error; it has [`Registered::doubts`].
    pub fn register(
        &self,
        fixed: impl Into<Source>,
        moving: impl Into<Source>,
        how: &RegisterOptions,
    ) -> Result<Registered> {
        let pair = self.open_pair(&Scene::of([fixed.into(), moving.into()], None))?;
        self.register_pair(&pair, how)
    }

    /// As [`Library::register`], and writes the result.
    pub fn register_to_files(
        &self,
        fixed: impl Into<Source>,
        moving: impl Into<Source>,
        how: &RegisterOptions,
        files: &RegisterFiles,
    ) -> Result<Registered> {
        let scene = Scene::of([fixed.into(), moving.into()], None);
        let mut inputs = scene.inputs();
        inputs.extend(how.apply.iter().flat_map(voxfuse_formats::files_read));
        files.check(&inputs)?;
        let pair = self.open_pair(&scene)?;
        let registered = self.register_pair(&pair, how)?;

        let mut outputs = OutputSet::new();
        if let Some(path) = &files.checkerboard {
            let moved = registration::moved(&pair.moving, registered.moving_to_fixed)?;
            let squares = registration::checkerboard(&pair.fixed, &moved)
                .map_err(|error| pair.failure(ErrorKind::Data, error))?;
            let [width, height, _] = squares.shape().map(|side| side as u32);
            outputs
                .add_png(path, RgbaImage { width, height, rgba: squares.voxels().as_bytes() })?;
        }
        if let Some(path) = &files.transform {
            outputs.add_transform(path, registered.moving_to_fixed)?;
        }
        let notices = voxfuse_scene::add_volume(
            &mut outputs,
            &files.volume,
            &registered.volume,
            Some(&pair.moving_path),
            &self.progress,
        )?;
        outputs.commit()?;
        self.tell_of_file(&files.volume, &notices);
        Ok(registered)
    }

    /// `scene` shows the fixed scan, and then the moving one.
    fn open_pair(&self, scene: &Scene) -> Result<Pair> {
        let run = self.evaluate(scene)?;
        let names = scene.shown();
        Ok(Pair {
            fixed: run.volume(names[0])?,
            moving: run.volume(names[1])?,
            fixed_path: scene.sources[names[0]].path.clone(),
            moving_path: scene.sources[names[1]].path.clone(),
        })
    }

    fn register_pair(&self, pair: &Pair, how: &RegisterOptions) -> Result<Registered> {
        let outcome = match &how.apply {
            Some(path) => self.apply_transform(pair, path)?.into(),
            None => self.search(pair, how).map_err(|error| match error {
                _ if error.is_cancelled() => Error::new(ErrorKind::Cancelled, error),
                _ if error.is_usage() => Error::new(ErrorKind::Usage, error),
                _ => pair.failure(ErrorKind::Data, error),
            })?,
        };
        let Outcome { volume: mut moved, notices, doubts, report, cached, .. } = outcome;
        notices.into_iter().for_each(|notice| self.tell(&Notice::note(notice)));
        moved.meta_mut().align_with(pair.fixed.meta());
        self.warn_if_apart(pair, &moved);

        let moving_to_fixed = moved.grid().affine() * pair.moving.grid().affine().inverse();
        let volume = if how.resample {
            self.regridded(&moved, &pair.moving_path, &pair.fixed, how.interpolation)?
        } else {
            moved
        };
        Ok(Registered { volume, moving_to_fixed, doubts, report, cached })
    }

    fn apply_transform(&self, pair: &Pair, path: &Path) -> Result<Volume> {
        let [fixed, moving] = [&pair.fixed, &pair.moving].map(|scan| Some(scan.grid()));
        let (transform, notices) = voxfuse_formats::read_transform_between(path, fixed, moving)?;
        self.tell_of_file(path, &notices);
        Ok(registration::moved(&pair.moving, transform)?)
    }

    /// Runs the step that a scene would, so that the two share the cache.
    fn search(&self, pair: &Pair, how: &RegisterOptions) -> Result<Outcome, StepError> {
        let step = Filter::find("register", &self.plugins())?;
        let model = if how.model == Model::Affine { "affine" } else { "rigid" };
        let start = if how.start == Start::Header { "header" } else { "search" };
        let params =
            step.params_from_text([("fixed", "fixed"), ("model", model), ("start", start)])?;
        let mut fixed = |_: &str| Ok(pair.fixed.clone());
        step.run(&pair.moving, &params, &mut fixed, self.pipeline.cache(), &self.progress)
    }

    fn warn_if_apart(&self, pair: &Pair, moved: &Volume) {
        let [moving, fixed] = [&pair.moving_path, &pair.fixed_path].map(|path| path.display());
        if let Some(mismatch) = moved.meta().mismatch(pair.fixed.meta()) {
            self.tell(&Notice::warning(format!("{moving} and {fixed} {mismatch}")));
        }
        if !moved.grid().overlaps(pair.fixed.grid()) {
            self.tell(&Notice::warning(format!(
                "{moving} lies outside {fixed} once it is moved; check that the transform is of these two, in this order"
            )));
        }
    }
}

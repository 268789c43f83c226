//! `voxfuse register`.

use std::path::{Path, PathBuf};

use anyhow::Context as _;
use serde_json::json;
use voxfuse_formats::{OutputSet, Picture};
use voxfuse_process::registration;
use voxfuse_scene::cache::Cache;
use voxfuse_scene::steps::{Filter, Outcome, StepError};
use voxfuse_volume::{Interpolation, Volume};

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::outputs;

/// Move one scan onto another, by mutual information
///
/// The scans may lie anywhere, cover different extents and be turned by 30° or more. Only the
/// moving scan's affine changes, unless --resample is given. A doubtful result is still written,
/// with a warning and exit code 3.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The scan that stays where it is
    fixed: PathBuf,
    /// The scan to move
    moving: PathBuf,
    /// The moved scan, in the format of its extension
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write the transform for ITK, 3D Slicer or a scene's `transform`
    #[arg(long, value_name = "OUT.tfm")]
    transform: Option<PathBuf>,
    /// Also write three slices in squares that alternate between the scans
    #[arg(long, value_name = "OUT.png")]
    checkerboard: Option<PathBuf>,
    /// Also stretch and shear, as two different people need
    #[arg(long)]
    affine: bool,
    /// Search everywhere, or only refine where the headers put the scans
    #[arg(long, value_parser = ["search", "header"], default_value = "search")]
    start: String,
    /// Move the scan by this transform instead of searching: from ITK, ANTs, Slicer, elastix, FLIRT or FreeSurfer
    #[arg(long, value_name = "FILE", conflicts_with_all = ["affine", "start", "json"])]
    apply: Option<PathBuf>,
    /// Put the result on the fixed scan's grid
    #[arg(long)]
    resample: bool,
    /// How to resample: nearest, linear or cubic [default: nearest for labels, else linear]
    #[arg(long, requires = "resample")]
    interp: Option<Interpolation>,
    /// Print the matrix, whether it is doubtful, and the measures of fit as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse register ct/ t1.nii.gz -o t1-on-ct.nii.gz --transform t1.tfm --checkerboard check.png
  voxfuse register ct/ tumour.nii.gz --apply t1.tfm -o tumour-on-ct.nii.gz
  voxfuse register template.nii.gz t1.nii.gz --affine --resample -o fitted.nii.gz";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        self.check_outputs()?;
        let volumes = self.read.volumes(&[self.fixed.clone(), self.moving.clone()], context)?;
        let [fixed, moving] = &volumes[..] else {
            return Err(usage("this command takes one frame of each scan; give its number"));
        };
        let outcome = match &self.apply {
            Some(path) => self.apply(path, fixed, moving, context)?,
            None => self
                .register(fixed, moving, context)
                .map_err(|e| super::explain(e, || self.work()))?,
        };
        super::tell(&outcome, context);
        self.write(fixed, moving, &outcome.volume, context)?;

        if self.json {
            let mut report = outcome.report;
            report.insert("doubtful".into(), json!(!outcome.doubts.is_empty()));
            report.insert("doubts".into(), json!(outcome.doubts));
            context.terminal.print_json(&report)?;
        }
        super::conclude(
            &outcome.doubts,
            "It was written all the same; look at a --checkerboard before using it.",
        )
    }

    fn work(&self) -> String {
        format!(
            "cannot register {} (moving) to {} (fixed)",
            self.moving.display(),
            self.fixed.display()
        )
    }

    fn check_outputs(&self) -> anyhow::Result<()> {
        voxfuse_formats::check_volume_output(&self.output)?;
        outputs::check(self.transform.as_deref(), &["tfm", "txt"])?;
        outputs::check(self.checkerboard.as_deref(), &["png"])?;
        let mut inputs = vec![self.fixed.clone(), self.moving.clone()];
        inputs.extend(self.apply.iter().flat_map(voxfuse_formats::files_read));
        let written =
            [Some(&*self.output), self.transform.as_deref(), self.checkerboard.as_deref()];
        outputs::check_apart(&written, &inputs)
    }

    fn apply(
        &self,
        path: &Path,
        fixed: &Volume,
        moving: &Volume,
        context: &Context,
    ) -> anyhow::Result<Outcome> {
        let (transform, notices) =
            voxfuse_formats::read_transform_between(path, Some(fixed.grid()), Some(moving.grid()))?;
        context.terminal.tell_of_file(path, &notices);
        let mut moved = registration::moved(moving, transform)?;
        moved.meta_mut().align_with(fixed.meta());
        let [moving_name, fixed_name] = [&self.moving, &self.fixed].map(|path| path.display());
        if let Some(mismatch) = moved.meta().mismatch(fixed.meta()) {
            context.terminal.warn(format!("{moving_name} and {fixed_name} {mismatch}"));
        }
        if !moved.grid().overlaps(fixed.grid()) {
            context.terminal.warn(format!("{moving_name} lies outside {fixed_name} once it is moved; check that the transform is of these two, in this order"));
        }
        Ok(moved.into())
    }

    fn register(
        &self,
        fixed: &Volume,
        moving: &Volume,
        context: &Context,
    ) -> Result<Outcome, StepError> {
        let step = Filter::find("register", &context.registry())?;
        let model = if self.affine { "affine" } else { "rigid" };
        let params =
            step.params_from_text([("fixed", "fixed"), ("model", model), ("start", &self.start)])?;
        step.run(moving, &params, &mut |_| Ok(fixed.clone()), &Cache::standard(), &context.progress)
    }

    fn write(
        &self,
        fixed: &Volume,
        moving: &Volume,
        moved: &Volume,
        context: &Context,
    ) -> anyhow::Result<()> {
        let mut extras = OutputSet::new();
        if let Some(path) = &self.checkerboard {
            let squares = registration::checkerboard(fixed, moved).with_context(|| self.work())?;
            let [width, height, _] = squares.shape().map(|side| side as u32);
            let rgba = squares.voxels().as_bytes();
            let png = voxfuse_formats::encode_png(Picture { width, height, rgba })?;
            extras.add(path, |out| out.write_all(&png))?;
        }
        if let Some(path) = &self.transform {
            extras.add_transform(path, moved.grid().affine() * moving.grid().affine().inverse())?;
        }
        let result = if self.resample { &self.resampled(moved, fixed, context)? } else { moved };
        outputs::write_derived_volume(&self.output, result, &self.moving, context)?;
        Ok(extras.commit()?)
    }

    fn resampled(
        &self,
        moved: &Volume,
        fixed: &Volume,
        context: &Context,
    ) -> anyhow::Result<Volume> {
        let (on_grid, notices) =
            voxfuse_formats::regrid(moved, fixed.grid(), self.interp, &context.progress)
                .map_err(|problem| voxfuse_formats::Error::new(&self.moving, problem))?;
        context.terminal.tell_of_file(&self.moving, &notices);
        Ok(on_grid)
    }
}

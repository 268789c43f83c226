//! `voxfuse register`.

use std::path::PathBuf;

use serde_json::json;
use voxfuse_api::{Interpolation, Model, RegisterFiles, RegisterOptions, Source, Start};

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;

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
        let sources = self.read.sources(&[self.fixed.clone(), self.moving.clone()], context)?;
        let Ok([fixed, moving]) = <[Source; 2]>::try_from(sources) else {
            return Err(usage("this command takes one frame of each scan; give its number"));
        };
        let registered =
            context.library().register_to_files(fixed, moving, &self.options(), &self.files())?;
        if registered.cached && context.verbose {
            context.terminal.notice("the result comes from the cache");
        }
        if self.json {
            let mut report = registered.report;
            report.insert("doubtful".into(), json!(!registered.doubts.is_empty()));
            report.insert("doubts".into(), json!(registered.doubts));
            context.terminal.print_json(&report)?;
        }
        super::conclude(
            &registered.doubts,
            "It was written all the same; look at a --checkerboard before using it.",
        )
    }

    fn options(&self) -> RegisterOptions {
        let mut how = RegisterOptions::default();
        how.model = if self.affine { Model::Affine } else { Model::Rigid };
        how.start = if self.start == "header" { Start::Header } else { Start::Search };
        how.apply.clone_from(&self.apply);
        how.resample = self.resample;
        how.interpolation = self.interp;
        how
    }

    fn files(&self) -> RegisterFiles {
        let mut files = RegisterFiles::new(&self.output);
        files.transform.clone_from(&self.transform);
        files.checkerboard.clone_from(&self.checkerboard);
        files
    }
}

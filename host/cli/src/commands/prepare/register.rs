//! `voxfuse register`.

use std::path::PathBuf;

use serde_json::json;
use voxfuse_api::{
    BareMatrix, Interpolation, LandmarkPairs, MeshSpace, Model, RegisterFiles, RegisterOptions,
    Source, Start,
};

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::terminal::worded;

const FINDING: &str = "Finding the transform";
const GIVEN: &str = "Using a transform or landmarks instead";
const CHECKING: &str = "Checking the result";

/// Move one scan onto another, rigidly or with deformation
///
/// The scans may lie anywhere, cover different extents and be turned by 30° or more. Only the
/// moving scan's affine changes, unless it is deformed or --resample is given. A doubtful result is
/// still written, with a warning and exit code 3.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The scan that stays where it is
    fixed: PathBuf,
    /// The scan to move; with --apply or --fit also a mesh or a list of points
    moving: PathBuf,
    /// The moved scan, in the format of its extension
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Also write the transform for ITK, 3D Slicer or a scene: a .tfm, or a displacement field such as WARP.nii.gz
    #[arg(long, value_name = "FILE")]
    transform: Option<PathBuf>,
    /// Also write its inverse; a field lies on the moving scan's grid
    #[arg(long, value_name = "FILE")]
    inverse: Option<PathBuf>,
    /// Put the result on the fixed scan's grid, as a deformation does
    #[arg(long)]
    resample: bool,
    /// How to resample: nearest, linear or cubic [default: nearest for labels, else linear]
    #[arg(long)]
    interp: Option<Interpolation>,
    /// Print the matrix, whether it is doubtful, the measures of fit and the checks as JSON
    #[arg(long)]
    json: bool,

    /// Also stretch and shear, as two different people need
    #[arg(long, help_heading = FINDING)]
    affine: bool,
    /// Also bend, as lungs, organs and two people's brains need
    #[arg(long, help_heading = FINDING)]
    deformable: bool,
    /// How stiff the deformation is, from 0.01 to 100 [default: 1]
    #[arg(long, value_name = "FACTOR", help_heading = FINDING)]
    smoothness: Option<f64>,
    /// Deform by what the fixed scan shows inside this mask
    #[arg(long, value_name = "MASK", help_heading = FINDING)]
    fixed_mask: Option<PathBuf>,
    /// Deform by what the moving scan shows inside this mask
    #[arg(long, value_name = "MASK", help_heading = FINDING)]
    moving_mask: Option<PathBuf>,
    /// Search everywhere, or only refine where the headers put the scans
    #[arg(long, value_parser = ["search", "header"], default_value = "search", help_heading = FINDING)]
    start: String,

    /// Move by this matrix or displacement field, from ITK, ANTs, greedy, Slicer, elastix, FLIRT or FreeSurfer.
    /// Repeat it in the order in which they move the scan. With --deformable it is the start
    #[arg(long, value_name = "FILE", conflicts_with_all = ["affine", "start"], help_heading = GIVEN)]
    apply: Vec<PathBuf>,
    /// Move by the inverse of all that --apply gives
    #[arg(long, help_heading = GIVEN)]
    invert: bool,
    /// Whose a bare 4x4 matrix is; c3d's and NiftyReg's are as greedy's [default: flirt]
    #[arg(long, value_parser = ["flirt", "greedy"], help_heading = GIVEN)]
    matrix: Option<String>,
    /// Fit to paired landmarks, in CSV or Slicer's markups; with --deformable, by a thin-plate spline
    #[arg(long, num_args = 2, value_names = ["FIXED_POINTS", "MOVING_POINTS"], action = clap::ArgAction::Set, conflicts_with = "start", help_heading = GIVEN)]
    fit: Vec<PathBuf>,
    /// The axes of points or a mesh whose file does not name them: ras or lps
    #[arg(long, value_name = "SPACE", alias = "input-space", help_heading = GIVEN)]
    landmark_space: Option<MeshSpace>,

    /// Print the error at paired landmarks, before and after
    #[arg(long, num_args = 2, value_names = ["FIXED_POINTS", "MOVING_POINTS"], action = clap::ArgAction::Set, help_heading = CHECKING)]
    landmarks: Vec<PathBuf>,
    /// Print the overlap of two label maps, before and after
    #[arg(long, num_args = 2, value_names = ["FIXED_LABELS", "MOVING_LABELS"], action = clap::ArgAction::Set, help_heading = CHECKING)]
    dice: Vec<PathBuf>,
    /// Also write a picture of before and after, and of the deformation
    #[arg(long, value_name = "OUT.png", help_heading = CHECKING)]
    picture: Option<PathBuf>,
    /// Also write three slices in squares that alternate between the scans
    #[arg(long, value_name = "OUT.png", help_heading = CHECKING)]
    checkerboard: Option<PathBuf>,
    /// Also write the Jacobian's determinant: over 1 where the moving scan is larger, under 0 in a fold
    #[arg(long, value_name = "OUT", help_heading = CHECKING)]
    jacobian: Option<PathBuf>,

    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse register ct/ t1.nii.gz -o t1-on-ct.nii.gz --transform t1.tfm --checkerboard check.png
  voxfuse register ct/ tumour.nii.gz --apply t1.tfm -o tumour-on-ct.nii.gz
  voxfuse register template.nii.gz t1.nii.gz --affine --resample -o fitted.nii.gz
  voxfuse register inhale.nii.gz exhale.nii.gz --deformable -o warped.nii.gz --transform warp.nii.gz --picture check.png
  voxfuse register inhale.nii.gz lobes.nii.gz --apply warp.nii.gz -o lobes-inhale.nii.gz";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        if context.library().is_geometry(&self.moving) {
            let fixed = self.read.one_source(&self.fixed, context)?;
            return Ok(context.library().carry_to_file(
                fixed,
                &self.moving,
                &self.options(),
                &self.files(),
            )?);
        }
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
            let doubts: Vec<String> = registered.doubts.iter().map(|doubt| worded(doubt)).collect();
            let mut report = registered.report;
            report.insert("doubtful".into(), json!(!registered.doubts.is_empty()));
            report.insert("doubts".into(), json!(doubts));
            context.terminal.print_json(&report)?;
        } else {
            registered.summary.iter().try_for_each(|line| context.terminal.print(line))?;
        }
        super::conclude(
            &registered.doubts,
            "It was written all the same; look at a --picture or a --checkerboard before using it.",
        )
    }

    fn options(&self) -> RegisterOptions {
        let mut how = RegisterOptions::default();
        how.model = if self.affine { Model::Affine } else { Model::Rigid };
        how.start = if self.start == "header" { Start::Header } else { Start::Search };
        how.deformable = self.deformable;
        how.smoothness = self.smoothness;
        how.fixed_mask = self.fixed_mask.clone().map(Source::from);
        how.moving_mask = self.moving_mask.clone().map(Source::from);
        how.apply.clone_from(&self.apply);
        how.invert = self.invert;
        how.bare_matrix = self.matrix.as_deref().map(|program| match program {
            "greedy" => BareMatrix::Greedy,
            _ => BareMatrix::Flirt,
        });
        how.fit = two(&self.fit).map(LandmarkPairs::Files);
        how.landmarks = two(&self.landmarks).map(LandmarkPairs::Files);
        how.landmark_space = self.landmark_space;
        how.labels = two(&self.dice).map(|paths| paths.map(Source::from));
        how.resample = self.resample;
        how.interpolation = self.interp;
        how
    }

    fn files(&self) -> RegisterFiles {
        let mut files = RegisterFiles::new(&self.output);
        files.transform.clone_from(&self.transform);
        files.inverse.clone_from(&self.inverse);
        files.jacobian.clone_from(&self.jacobian);
        files.checkerboard.clone_from(&self.checkerboard);
        files.picture.clone_from(&self.picture);
        files
    }
}

/// The fixed and the moving file of an option, if it was given.
fn two(paths: &[PathBuf]) -> Option<[PathBuf; 2]> {
    paths.first_chunk().cloned()
}

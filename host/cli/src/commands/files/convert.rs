//! `voxfuse convert`.

use std::path::PathBuf;

use voxfuse_scene::Scene;
use voxfuse_scene::file::Source;
use voxfuse_volume::Interpolation;

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::outputs;

/// Write a volume in another format, or on another volume's grid
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file, a folder of DICOM files or pictures, or a ZIP archive
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write: .nii.gz .nii .nrrd .nhdr .mha .mhd .mgz .mgh .tif .png or .npy
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Resample onto this volume's grid; of several DICOM series, name one file of the right one
    #[arg(long, value_name = "REF")]
    like: Option<PathBuf>,
    /// nearest, linear or cubic [default: nearest for labels, otherwise linear]
    #[arg(long, value_name = "METHOD", requires = "like")]
    interp: Option<Interpolation>,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse convert study.zip ct.nii.gz --series 3
  voxfuse convert pet/ suv.nrrd --suv --like ct/
  voxfuse convert RS.dcm tumour.nii.gz --region GTV --like ct/
  voxfuse convert slices/ stack.tif --spacing 0.1,0.1,0.5";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut sources = vec![self.read.one_source(&self.input, context)?];
        if let Some(path) = &self.like {
            let mut reference = Source::new(path);
            reference.frame = Some(0);
            sources.push(reference);
        }
        let mut scene = Scene::of(sources, None);
        let names: Vec<String> = scene.shown().into_iter().map(str::to_owned).collect();
        if let Some(source) = scene.sources.get_mut(&names[0]) {
            source.like = names.get(1).cloned();
        }
        voxfuse_formats::ensure_not_input(&self.output, scene.inputs())?;
        voxfuse_formats::check_volume_output(&self.output)?;

        let pipeline = context.pipeline();
        let run = pipeline.evaluate(&scene, &context.progress)?;
        let mut volume = run.volume(&names[0])?;
        if let Some(reference) = names.get(1) {
            let regridded = voxfuse_formats::regrid(
                &volume,
                &run.grid(reference)?,
                self.interp,
                &context.progress,
            );
            let notices;
            (volume, notices) =
                regridded.map_err(|problem| voxfuse_formats::Error::new(&self.input, problem))?;
            context.terminal.tell_of_file(&self.input, &notices);
        }
        outputs::write_derived_volume(&self.output, &volume, &self.input, context)
    }
}

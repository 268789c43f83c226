//! `voxfuse convert`.

use std::path::PathBuf;

use voxfuse_api::{Conversion, Interpolation};

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::outputs::WriteArgs;

/// Write a volume in another format, or on another volume's grid
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A file, a folder of DICOM files or pictures, or a ZIP archive
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write: .nii.gz .nii .nrrd .nhdr .mha .mhd .mgz .mgh .tif .png or .npy; with --dicom, a folder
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
    #[command(flatten)]
    write: WriteArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse convert study.zip ct.nii.gz --series 3
  voxfuse convert pet/ suv.nrrd --suv --like ct/
  voxfuse convert RS.dcm tumour.nii.gz --region GTV --like ct/
  voxfuse convert slices/ stack.tif --spacing 0.1,0.1,0.5
  voxfuse convert cine/ cine.nii.gz --frame all
  voxfuse convert tumour.nii.gz seg/ --dicom ct/";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let inputs = [self.input];
        let source = self.read.whole_sources(&inputs)?.remove(0);
        let mut conversion = Conversion::default();
        conversion.like = self.like.map(Into::into);
        conversion.interpolation = self.interp;
        conversion.writing = self.write.options();
        conversion.writing.each_frame |= self.read.wants_all_frames(&inputs)?;
        Ok(context.library().convert(source, &self.output, &conversion)?)
    }
}

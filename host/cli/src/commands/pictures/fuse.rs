//! `voxfuse fuse`.

use std::path::PathBuf;

use voxfuse_api::{Colour, FuseOptions};

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::outputs::WriteArgs;
use crate::strategy::StrategyArgs;

/// Fuse volumes with a strategy and write the result
///
/// Beside the result goes OUT.voxfuse.json, with its provenance and any transfer functions that
/// `render` needs to show it.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The sources, in the order of the strategy's roles; or a scene, whose shown volume is written
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file to write; its extension picks the format. With --dicom, a folder
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// With `luminance`, a grey strategy fuses a colour source's luminance and the result keeps its chroma
    #[arg(long, value_name = "luminance|channels")]
    colour: Option<Colour>,
    /// Write opaque 8-bit values, and fuse 8-bit sources as they are, without stretching them
    #[arg(long, value_name = "8", value_parser = ["8"], hide_possible_values = true)]
    bits: Option<String>,
    #[command(flatten)]
    strategy: StrategyArgs,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    write: WriteArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse fuse ct/ t1.nii.gz -s fill-offset -o head.nii.gz
  voxfuse fuse ct/ t1.nii.gz -s weighted-average -p weight=0.3 --grid finest -o mix.nii.gz
  voxfuse fuse pet/ ct/ mr/ -s rgb-channels --input 1:suv=true -o colour.nii.gz
  voxfuse fuse mri.png pet.png -s laplacian-pyramid --colour luminance --bits 8 -o fused.png
  voxfuse fuse ct/ dynamic-pet/ -s weighted-average --each-frame -o fused-4d.nii.gz
  voxfuse fuse ct/ pet/ -s colour-overlay --as-displayed --dicom ct/ -o for-pacs/";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut options = FuseOptions::default();
        options.colour = self.colour.unwrap_or_default();
        options.eight_bits = self.bits.is_some();
        let fusion = self.strategy.fusion(context)?;
        let mut how = self.write.options();
        let library = context.library();
        if let Some(scene) = self.read.scene_file(&self.inputs, fusion.is_some())? {
            return Ok(library.write_shown_as(&scene, &options, &how, &self.output)?);
        }
        let fusion = fusion
            .ok_or_else(|| usage("name a strategy with -s; `voxfuse plugin list` shows them"))?;
        let mut sources = self.read.whole_sources(&self.inputs)?;
        if !how.each_frame {
            // `--frame all` makes each frame a source, where the strategy takes so many.
            let frames = self.read.sources(&self.inputs, context)?;
            how.each_frame = library.fuses_frame_by_frame(&fusion, sources.len(), frames.len())?;
            if !how.each_frame {
                sources = frames;
            }
        }
        Ok(library.fuse_to_file_as(sources, fusion, &options, &how, &self.output)?)
    }
}

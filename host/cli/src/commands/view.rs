//! `voxfuse view`.

use std::path::PathBuf;
use std::sync::Arc;

use voxfuse_viewer::Options;

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::strategy::StrategyArgs;
use crate::values::size;

/// Explore, tune and compare fusions in a window
///
/// Two or more scans are fused at once. With no input, the window offers the demo.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scene file, or volumes, meshes and a label table
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The window's width and height
    #[arg(long, value_name = "WxH", value_parser = window_size)]
    window: Option<[f32; 2]>,
    #[command(flatten)]
    strategy: StrategyArgs,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse view
  voxfuse view ct/ pet/ --input 2:suv=true
  voxfuse view ct/ t1.nii.gz -s fill-offset
  voxfuse view T1.mgz aseg.mgz FreeSurferColorLUT.txt
  voxfuse view scene.toml";

fn window_size(text: &str) -> Result<[f32; 2], &'static str> {
    let sides =
        size(text).ok().filter(|sides| sides.iter().all(|side| (100..=8192).contains(side)));
    sides
        .map(|sides| sides.map(|side| side as f32))
        .ok_or("give two numbers from 100 to 8192, as in 1600x1000")
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut options = Options::new(context.registry().as_ref().clone());
        options.strategy = self.strategy.fusion(context)?;
        // A mistake in a scene file is easier to put right from the terminal.
        self.read.scene_file(&self.inputs, options.strategy.is_some())?;
        options.sources = self.read.sources(&self.inputs, context)?;
        options.size = self.window.unwrap_or(options.size);
        options.launcher = Some(Arc::new(super::score::launcher(context)?));
        Ok(voxfuse_viewer::run(options)?)
    }
}

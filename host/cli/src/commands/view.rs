//! `voxfuse view`.

use std::path::PathBuf;
use std::sync::Arc;

use voxfuse_viewer::Options;

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::strategy::StrategyArgs;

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

fn window_size(text: &str) -> Result<[f32; 2], String> {
    let side = |text: &str| text.parse::<u16>().ok().filter(|side| (100..=8192).contains(side));
    let sides =
        text.split_once('x').and_then(|(width, height)| Some([side(width)?, side(height)?]));
    sides
        .map(|sides| sides.map(f32::from))
        .ok_or_else(|| "give two numbers from 100 to 8192, as in 1600x1000".into())
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut options = Options::new(context.registry().as_ref().clone());
        options.strategy = self.strategy.fusion(context)?;
        // A mistake in a scene file is easier to put right from the terminal.
        super::pictures::scene_file(&self.inputs, &self.read, options.strategy.is_some())?;
        options.sources = self.read.sources(&self.inputs, context)?;
        options.size = self.window.unwrap_or(options.size);
        options.launcher = Some(Arc::new(super::score::launcher(context)?));
        Ok(voxfuse_viewer::run(options)?)
    }
}

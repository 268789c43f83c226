//! `voxfuse view`.

use std::path::PathBuf;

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
  voxfuse view ct/ pet/ --input 1:window=lung --input 2:maximum=8
  voxfuse view ct/ t1.nii.gz -s fill-offset
  voxfuse view T1.mgz aseg.mgz FreeSurferColorLUT.txt
  voxfuse view scene.toml";

/// The pixels on a side of the window.
const WINDOW_SIDES: std::ops::RangeInclusive<u32> = 100..=8192;

fn window_size(text: &str) -> Result<[f32; 2], &'static str> {
    match size(text) {
        Ok(sides) if sides.iter().all(|side| WINDOW_SIDES.contains(side)) => {
            Ok(sides.map(|side| side as f32))
        }
        _ => Err("give two numbers from 100 to 8192, as in 1600x1000"),
    }
}

impl Args {
    #[cfg(feature = "viewer")]
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut options = voxfuse_viewer::Options::new(context.registry().as_ref().clone());
        options.strategy = self.strategy.fusion(context)?;
        // A mistake in a scene file is easier to put right from the terminal.
        self.read.scene_file(&self.inputs, options.strategy.is_some())?;
        options.sources = self.read.sources(&self.inputs, context)?;
        options.size = self.window.unwrap_or(options.size);
        options.launcher = Some(std::sync::Arc::new(super::score::launcher(context)?));
        Ok(voxfuse_viewer::run(options)?)
    }

    #[cfg(not(feature = "viewer"))]
    pub fn run(self, _: &Context) -> anyhow::Result<()> {
        anyhow::bail!(
            "this voxfuse was built without its window. In the checkout, `./x run view` builds it \
             with the window; with cargo, leave out `--no-default-features`"
        )
    }
}

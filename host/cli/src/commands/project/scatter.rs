//! `voxfuse scatter`.

use std::path::PathBuf;

use voxfuse_loader::{Kind, Source};
use voxfuse_scene::Scatter;

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::outputs;
use crate::values::{key_value, numbers, size};

/// Plot a volume's values against their gradient magnitudes
///
/// Materials are blobs at the foot of the plot, and the boundaries between them are arches. Read
/// the boxes of the `regions` transfer function off it.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A scalar volume
    input: PathBuf,
    /// The picture to write
    #[arg(short, long, value_name = "OUT.png")]
    output: PathBuf,
    /// The ends of the value axis [default: nearly all values]
    #[arg(long, value_name = "MIN,MAX", value_parser = numbers::<2>, allow_hyphen_values = true)]
    values: Option<[f64; 2]>,
    /// The top of the gradient axis, per millimetre [default: over nearly all gradients]
    #[arg(long, value_name = "MAX")]
    gradient: Option<f64>,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", value_parser = size, default_value = "960x640")]
    size: [u32; 2],
    /// Tint the plot with this transfer function, to see what it makes opaque
    #[arg(short, long, value_name = "PLUGIN")]
    transfer: Option<String>,
    /// A parameter of it; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value, requires = "transfer")]
    params: Vec<(String, String)>,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse scatter ct/ -o plane.png
  voxfuse scatter heart.nii.gz -t boundary --values 0,600 -o plane.png";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        outputs::check(Some(&self.output), &["png"])?;
        if !self.size.iter().all(|side| (160..=8192).contains(side)) {
            return Err(usage("each side of --size must be from 160 to 8192 pixels"));
        }
        voxfuse_formats::ensure_not_input(&self.output, [&self.input])?;
        let transfer = self.transfer.map(|id| {
            let plugin = context.registry().get(Kind::Transfer, &id)?;
            anyhow::Ok((plugin.params_from_text(self.params)?, plugin))
        });
        let transfer = transfer.transpose()?;

        let volume = self.read.volume(&self.input, context)?;
        let scatter = Scatter::of(&volume, self.values, self.gradient, &context.progress)?;
        let source = Source::new(self.input.display().to_string(), volume);
        let layers =
            transfer.map(|(params, plugin)| plugin.transfer(&params, &source, &context.progress));
        let picture =
            scatter.picture(self.size.map(|side| side as usize), layers.transpose()?.as_ref());
        Ok(picture.write(&self.output)?)
    }
}

//! `voxfuse scatter`.

use std::path::PathBuf;

use voxfuse_api::ScatterOptions;
use voxfuse_loader::Kind;

use crate::context::Context;
use crate::inputs::ReadArgs;
use crate::strategy::params_for;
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
        let mut options = ScatterOptions::default();
        options.values = self.values;
        options.gradient = self.gradient;
        options.size = self.size.map(|side| side as usize);
        if let Some(id) = &self.transfer {
            options.params = params_for(&context.registry().get(Kind::Transfer, id)?, &self.params);
        }
        options.transfer = self.transfer;
        let source = self.read.one_source(&self.input, context)?;
        Ok(context.library().scatter_to_file(source, &options, &self.output)?)
    }
}

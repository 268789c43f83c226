//! Commands that score and compare fusions.

mod compare;
mod metrics;

use std::path::PathBuf;

use voxfuse_compare::{Colour, CompareError, Scoring};
use voxfuse_process::metrics::{FusedScale, Range, Variant};

#[cfg(feature = "viewer")]
pub use self::compare::launcher;
use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run several strategies on the same sources, and write a report with scores and pictures
    Compare(Box<compare::Args>),
    /// Score a fused volume or picture against its sources
    Metrics(Box<metrics::Args>),
    /// The child process of `compare`
    #[command(hide = true)]
    CompareWorker,
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let outcome = match self {
            Self::Compare(args) => args.run(context),
            Self::Metrics(args) => args.run(context),
            Self::CompareWorker => compare::serve(context),
        };
        outcome.map_err(|error| match error.downcast::<CompareError>() {
            Ok(error) => voxfuse_api::Error::from(error).into(),
            Err(error) => error,
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Scoring")]
struct ScoringArgs {
    /// Score only where this volume is not 0, or in the regions of this scene file
    #[arg(long, value_name = "M")]
    mask: Option<PathBuf>,
    /// Whose definitions to follow: textbook, or vifb or cddfuse to match those toolkits' tables [default: textbook]
    #[arg(long)]
    variant: Option<Variant>,
    /// Which values become 0 and 255: each image's own range, the one shared by the sources, or LOW,HIGH [default: own]
    #[arg(long, value_name = "own|shared|LOW,HIGH", allow_hyphen_values = true)]
    range: Option<Range>,
    /// What a --fused file holds, where that would be guessed: values in the sources' unit, or tones from BLACK to WHITE
    #[arg(long, value_name = "sources|BLACK,WHITE", allow_hyphen_values = true)]
    fused_scale: Option<FusedScale>,
    /// With `luminance`, score colour pictures by their rounded luminance; `compare` also fuses that, and keeps the chroma [default: channels]
    #[arg(long, value_name = "luminance|channels")]
    colour: Option<Colour>,
    /// Use this metric, built in or a plugin, or `all`; may be repeated [default: the variant's usual ones, and every plugin]
    #[arg(short, long = "metric", value_name = "KEY[:KEY=VALUE,...]")]
    metrics: Vec<String>,
}

impl ScoringArgs {
    /// Changes what the options name, and leaves the rest.
    fn apply(&self, scoring: &mut Scoring) {
        scoring.variant = self.variant.unwrap_or(scoring.variant);
        scoring.range = self.range.unwrap_or(scoring.range);
        scoring.fused_scale = self.fused_scale.or(scoring.fused_scale);
        scoring.colour = self.colour.unwrap_or(scoring.colour);
        if !self.metrics.is_empty() {
            scoring.metrics.clone_from(&self.metrics);
        }
    }
}

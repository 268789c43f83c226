//! `voxfuse metrics`.

use std::path::PathBuf;

use voxfuse_compare::{Column, FileScores, Scoring};

use super::ScoringArgs;
use crate::context::Context;
use crate::inputs::ReadArgs;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse metrics ct/ t1.nii.gz --fused fused.nii.gz
  voxfuse metrics reference.png --fused rendering.png -m mse -m ssim")]
pub struct Args {
    /// The sources, or one reference
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    /// The result to score, on its own grid
    #[arg(long, value_name = "F")]
    fused: PathBuf,
    /// Print the scores as JSON, with what they were made from
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scoring: ScoringArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut scoring = Scoring::default();
        self.scoring.apply(&mut scoring);
        let sources = self.read.sources(&self.sources, context)?;
        let mask = self.scoring.mask.map(|path| context.library().mask_at(&path)).transpose()?;
        let found = context.library().score(sources, self.fused, mask, &scoring)?;
        match self.json {
            true => context.terminal.print_json(&found),
            false => context.terminal.print(table(&found)),
        }
    }
}

fn table(found: &FileScores) -> String {
    let card = &found.scores;
    let width = found.metrics.iter().map(|column| column.key.len()).max().unwrap_or(0);
    let line = |column: &Column| match (&column.key, card.value(&column.key)) {
        (key, Some(value)) => {
            format!("{key:width$} {value:>11.5} {:1} {}\n", column.arrow(), column.title)
        }
        (key, None) => format!("{key:width$} {:>11}   {}\n", "undefined", card.undefined[key]),
    };
    let lines: String = found.metrics.iter().map(line).collect();
    format!(
        "{lines}{} definitions, over {} voxels; the arrow points to better",
        found.variant.name(),
        card.voxels
    )
}

//! `voxfuse metrics`.

use std::path::PathBuf;

use anyhow::bail;
use serde_json::json;
use voxfuse_compare::{Column, Input, Scorer, Scoring};
use voxfuse_process::metrics::Image;
use voxfuse_scene::Scene;
use voxfuse_scene::file::Source;
use voxfuse_volume::Volume;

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
        let scorer = Scorer::new(&scoring, &context.registry())?;
        let mut scene = Scene::of(self.read.sources(&self.sources, context)?, None);
        let (names, fused_name) =
            (scene.view.show.clone(), scene.add_source(Source::new(&self.fused)));
        let mask_name = self.scoring.mask.as_ref().map(|path| {
            let mut mask = Source::new(path);
            mask.like = Some(fused_name.clone());
            scene.add_source(mask)
        });
        let pipeline = context.pipeline();
        let run = pipeline.evaluate(&scene, &context.progress)?;
        let sources = names.iter().map(|name| run.volume(name)).collect::<Result<Vec<_>, _>>()?;
        let (fused, mask) = (
            run.volume(&fused_name)?,
            mask_name.as_ref().map(|name| run.volume(name)).transpose()?,
        );
        for (name, source) in names
            .iter()
            .zip(&sources)
            .filter(|(_, source)| !source.grid().coincides_with(fused.grid()))
        {
            let path = scene.sources[name].path.display();
            if !source.grid().overlaps(fused.grid()) {
                bail!(
                    "{path} does not overlap {}; align them with `voxfuse register`",
                    self.fused.display()
                );
            }
            let message = format!(
                "{path} has another size or position than {}; it is resampled, and only the overlap is scored",
                self.fused.display()
            );
            context.terminal.tell(fused.shape()[2] == 1, message);
        }
        let image = |volume: &Volume| Image {
            volume: volume.clone(),
            ends: scoring.range.ends(volume, &sources),
        };
        let images: Vec<Image> = sources.iter().map(image).collect();
        let card = scorer.score(&images, &image(&fused), mask.as_ref(), &context.progress)?;
        if self.json {
            let volumes = names
                .iter()
                .chain([&fused_name])
                .chain(&mask_name)
                .zip(sources.iter().chain([&fused]).chain(&mask));
            let mut record = json!(card);
            record["variant"] = json!(scoring.variant);
            record["range"] = json!(scoring.range);
            record["voxfuse"] = json!(env!("CARGO_PKG_VERSION"));
            record["plugins"] = json!(scorer.plugins());
            record["inputs"] =
                volumes.map(|(name, volume)| json!(Input::of(name, volume))).collect();
            return context.terminal.print_json(&record);
        }
        let width = scorer.columns().iter().map(|column| column.key.len()).max().unwrap_or(0);
        let line = |column: &Column| match (&column.key, card.value(&column.key)) {
            (key, Some(value)) => {
                format!("{key:width$} {value:>11.5} {:1} {}\n", column.arrow(), column.title)
            }
            (key, None) => format!("{key:width$} {:>11}   {}\n", "undefined", card.undefined[key]),
        };
        let lines: String = scorer.columns().iter().map(line).collect();
        context.terminal.print(format!(
            "{lines}{} definitions, over {} voxels; the arrow points to better",
            scoring.variant.name(),
            card.voxels
        ))
    }
}

//! The built-in metrics as plugins, so that they are listed, checked and replaced like a lab's.
//!
//! They share much of their work. So whoever wants several asks `voxfuse_process::metrics` for all in
//! one pass, and comes here only for one at a time.

use std::sync::Arc;

use voxfuse_loader::{BuiltInError, Declaration, Plugin, Source};
use voxfuse_plugin::Better;
use voxfuse_process::metrics::{self, Image, Metric, Variant};

/// A plugin for each of [`Metric::ALL`], by its textbook definition.
pub(crate) fn plugins() -> impl Iterator<Item = Plugin> {
    Metric::ALL.iter().copied().map(plugin)
}

fn plugin(metric: Metric) -> Plugin {
    let declaration = Declaration::new(metric.key(), metric.title())
        .summary(format!("{}.", metric.title()))
        .version(env!("CARGO_PKG_VERSION"))
        .better(if metric.higher_is_better() { Better::Higher } else { Better::Lower });
    Plugin::built_in_metric(declaration, move |_params, sources, fused, mask, progress| {
        let sources: Vec<Image> = sources.iter().map(image).collect();
        let found =
            metrics::score(&sources, &image(fused), mask, &[metric], Variant::Textbook, progress);
        let found = found.map_err(|error| Arc::new(error) as BuiltInError)?;
        Ok(found.scores.first().and_then(|score| score.value.ok()))
    })
}

/// For a metric, the ends of a source's tone map are those of the common range.
fn image(source: &Source) -> Image {
    let tone = source.tone();
    Image { volume: source.volume().clone(), ends: [tone.min, tone.max].map(f64::from) }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{Grid, Progress, Volume};

    use super::*;

    #[test]
    fn as_a_plugin_a_metric_is_taken_on_the_tones() {
        let grid = Grid::with_spacing([3, 3, 1], [1.0; 3]).unwrap();
        let step_at = |edge: usize, height: f32| {
            Source::new("step", Volume::from_fn(grid, |[i, ..], _| f32::from(i >= edge) * height))
        };
        let mse = plugin(Metric::Mse);
        let params = mse.declaration().defaults();
        let score =
            mse.score(&params, &[step_at(1, 7.0)], &step_at(2, 0.5), None, &Progress::default());
        // A third of the voxels differ, by the whole range.
        assert!((score.unwrap().unwrap() - 255.0 * 255.0 / 3.0).abs() < 0.01);
    }
}

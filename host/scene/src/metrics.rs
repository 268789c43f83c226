//! Metrics as plugins. The built-in ones are listed, checked and replaced like a lab's.
//!
//! They share much of their work, so [`score`] takes all that are wanted, of either sort, at once.

use std::sync::{Arc, LazyLock};

use voxfuse_loader::{BuiltInError, Curve, Declaration, Params, Plugin, Source};
use voxfuse_plugin::{Better, Param};
use voxfuse_process::metrics::{
    Accepts, Image, Metric, MetricError, Parameter, Request, Undefined, Variant, score_requests,
};
use voxfuse_volume::{Progress, Volume};

/// A plugin for each built-in metric.
pub static BUILT_IN: LazyLock<Vec<Plugin>> =
    LazyLock::new(|| Metric::EVERY.iter().copied().map(plugin).collect());

/// Why a metric gave no number.
#[derive(Debug, thiserror::Error)]
pub enum NoScore {
    /// The reason of a built-in one.
    #[error(transparent)]
    Undefined(Undefined),
    /// A plugin gives no reason.
    #[error("the plugin gives no value for these images")]
    Declined,
    /// A plugin failed.
    #[error(transparent)]
    Failed(voxfuse_loader::Error),
}

/// What [`score`] found.
pub struct Scores {
    /// How many voxels counted.
    pub voxels: usize,
    /// In the order asked for.
    pub values: Vec<Result<f64, NoScore>>,
}

/// Scores `fused` by each metric. One that fails leaves the others their values.
pub fn score(
    metrics: &[(&Plugin, &Params)],
    sources: &[Image],
    fused: &Image,
    mask: Option<&Volume>,
    variant: Variant,
    progress: &Progress,
) -> Result<Scores, MetricError> {
    let requests: Vec<Request> = metrics
        .iter()
        .filter_map(|(plugin, params)| Some(request(built_in(plugin)?, params)))
        .collect();
    let together = score_requests(sources, fused, mask, &requests, variant, progress)?;
    let mut found = together.scores.iter();

    let numbered = (1..).zip(sources);
    let sources: Vec<Source> =
        numbered.map(|(n, image)| as_source(format!("source {n}"), image)).collect();
    let fused = as_source("fused".into(), fused);
    let mut values = Vec::new();
    for (plugin, params) in metrics {
        values.push(match built_in(plugin).and_then(|_| found.next()) {
            Some(score) => score.value.map_err(NoScore::Undefined),
            None => match plugin.score(params, &sources, &fused, mask, progress) {
                Ok(value) => value.ok_or(NoScore::Declined),
                Err(error) => Err(NoScore::Failed(error)),
            },
        });
        progress.check()?;
    }
    Ok(Scores { voxels: together.voxels, values })
}

/// The built-in metric that `plugin` is, unless it is a lab's.
pub fn built_in(plugin: &Plugin) -> Option<Metric> {
    Metric::find(plugin.id()).filter(|_| plugin.is_hosts_own())
}

/// Called by itself, it follows the textbook.
fn plugin(metric: Metric) -> Plugin {
    let declaration = Declaration::new(metric.key(), metric.title())
        .summary(format!("{}.", metric.title()))
        .version(env!("CARGO_PKG_VERSION"))
        .better(if metric.higher_is_better() { Better::Higher } else { Better::Lower });
    let declaration = metric.parameters().iter().map(param).fold(declaration, Declaration::param);
    Plugin::built_in_metric(declaration, move |params, sources, fused, mask, progress| {
        let sources: Vec<Image> = sources.iter().map(as_image).collect();
        let requests = [request(metric, params)];
        let found = score_requests(
            &sources,
            &as_image(fused),
            mask,
            &requests,
            Variant::Textbook,
            progress,
        );
        let found = found.map_err(|error| Arc::new(error) as BuiltInError)?;
        Ok(found.scores.first().and_then(|score| score.value.ok()))
    })
}

fn param(parameter: &Parameter) -> Param {
    let Parameter { name, help, accepts, default } = *parameter;
    let param = match accepts {
        Accepts::Choice(words) => {
            Param::choice(name, words.iter().copied()).default_value(words[default as usize])
        }
        Accepts::CountUpTo(most) => Param::integer(name, default as i64).range(1.0, most as f64),
        Accepts::MillimetresUpTo(most) => Param::number(name, default).range(0.0, most).unit("mm"),
    };
    param.help(help)
}

fn request(metric: Metric, params: &Params) -> Request {
    let argument = |parameter: &Parameter| {
        let given = params.get(parameter.name)?;
        let value = match parameter.accepts {
            Accepts::Choice(words) => words.iter().position(|word| given == word)? as f64,
            Accepts::CountUpTo(_) | Accepts::MillimetresUpTo(_) => given.as_f64()?,
        };
        Some((parameter.name, value))
    };
    Request { metric, arguments: metric.parameters().iter().filter_map(argument).collect() }
}

/// For a metric, the ends of a source's tone map are those of the common range.
fn as_image(source: &Source) -> Image {
    let tone = source.tone();
    Image { volume: source.volume().clone(), ends: [tone.min, tone.max].map(f64::from) }
}

fn as_source(name: String, image: &Image) -> Source {
    let [black, white] = image.ends.map(|end| end as f32);
    Source::new(name, image.volume.clone()).with_tone(Curve::linear(black, white))
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::Grid;

    use super::*;

    fn step_at(edge: usize, height: f32) -> Source {
        let grid = Grid::with_spacing([12, 12, 1], [1.0; 3]).unwrap();
        Source::new("step", Volume::from_fn(grid, |[i, ..], _| f32::from(i >= edge) * height))
    }

    #[test]
    fn as_a_plugin_a_metric_is_taken_on_the_tones() {
        let mse = plugin(Metric::Mse);
        let params = mse.declaration().defaults();
        let score =
            mse.score(&params, &[step_at(4, 7.0)], &step_at(8, 0.5), None, &Progress::default());
        // A third of the voxels differ, by the whole range.
        assert!((score.unwrap().unwrap() - 255.0 * 255.0 / 3.0).abs() < 0.01);
    }

    #[test]
    fn as_a_plugin_a_metric_heeds_its_parameters() {
        let ms_ssim = plugin(Metric::MsSsim);
        let at_scales = |count: &str| {
            let params = ms_ssim.params_from_text([("scales", count)]).unwrap();
            let step = [step_at(4, 1.0)];
            ms_ssim.score(&params, &step, &step[0], None, &Progress::default()).unwrap()
        };
        assert!((at_scales("1").unwrap() - 1.0).abs() < 1e-12);
        assert_eq!(at_scales("2"), None);
    }
}

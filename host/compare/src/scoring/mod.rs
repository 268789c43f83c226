//! Built-in metrics and metric plugins, side by side.

mod assembly;
mod assess;
mod candidate;
mod files;
mod references;
mod stored;

use std::collections::BTreeMap;
use std::path::Path;

pub(crate) use assembly::ensure_fusible;
pub use assess::Assessment;
pub use candidate::{Candidate, Region};
pub use files::FileScores;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use voxfuse_loader::{Curve, Kind, Params, Plugin, Registry, Source};
use voxfuse_plugin::Better;
use voxfuse_plugin::host::did_you_mean;
use voxfuse_process::metrics::{self, FusedScale, Image, Metric, Range, Variant};
use voxfuse_scene::PluginRecord;
use voxfuse_volume::{Progress, Volume};

use crate::pictures::Colour;
use crate::privacy::{Redactor, names_a_file};
use crate::provenance::{Call, Use};
use crate::{CompareError, Result, strategy};

/// Keys that stand beside the metrics' in JSON and CSV.
const RESERVED: [&str; 17] = [
    "variant",
    "range",
    "ranges",
    "voxels",
    "undefined",
    "voxfuse",
    "plugins",
    "inputs",
    "subject",
    "strategy",
    "plugin",
    "plugin_version",
    "stage",
    "params",
    "scored_on",
    "seconds",
    "error",
];

/// What to score by.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scoring {
    /// Whose definitions the built-in metrics follow.
    pub variant: Variant,
    /// How physical values are brought to 0..255.
    pub range: Range,
    /// Keys of built-in metrics, and plugins as `ID[:KEY=VALUE,...]`. With none, all are used.
    pub metrics: Vec<String>,
    /// What the values mean in files that were fused elsewhere, in place of a guess.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fused_scale: Option<FusedScale>,
    /// Whether colours are scored by channel or by luminance. A comparison also fuses them so.
    #[serde(skip_serializing_if = "Colour::is_default")]
    pub colour: Colour,
}

/// A metric, as a table's heading needs it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Column {
    /// Its name in JSON and CSV.
    pub key: String,
    /// Its short name.
    pub symbol: String,
    /// Its name in full.
    pub title: String,
    /// Which way is better, if either.
    pub better: Option<Better>,
}

impl Column {
    /// `↑` if higher is better, `↓` if lower is, and otherwise nothing.
    pub fn arrow(&self) -> &'static str {
        self.way(["↑", "↓"])
    }

    /// The first of two texts if higher is better, the second if lower is, and otherwise nothing.
    pub(crate) fn way(&self, [higher, lower]: [&'static str; 2]) -> &'static str {
        self.better.map_or("", |better| if better == Better::Higher { higher } else { lower })
    }
}

/// The scores of one fusion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scorecard {
    /// By key, a number or null.
    #[serde(flatten)]
    pub values: Map<String, Value>,
    /// Why each null is one.
    pub undefined: BTreeMap<String, String>,
    /// How many voxels counted.
    pub voxels: usize,
    /// The physical values that became 0 and 255: of each source, then of the fusion.
    pub ranges: Vec<[Option<f64>; 2]>,
}

impl Scorecard {
    /// A metric's value, if it is defined.
    pub fn value(&self, key: &str) -> Option<f64> {
        self.values.get(key)?.as_f64()
    }

    pub(crate) fn redact(&mut self, redactor: &Redactor) {
        // The built-in metrics' reasons are fixed sentences.
        let of_plugins = self.undefined.iter_mut().filter(|(key, _)| Metric::find(key).is_none());
        of_plugins.for_each(|(_, why)| redactor.text(why));
    }
}

enum Measure {
    BuiltIn(Metric),
    Plugin(Plugin, Params),
}

/// A [`Scoring`] with its metrics found.
pub struct Scorer {
    variant: Variant,
    range: Range,
    fused_scale: Option<FusedScale>,
    colour: Colour,
    columns: Vec<Column>,
    measures: Vec<Measure>,
    /// What would choose each again.
    choices: Vec<String>,
}

impl Scorer {
    /// Fails on an unknown metric or parameter.
    pub fn new(scoring: &Scoring, registry: &Registry) -> Result<Self> {
        let mut choices = scoring.metrics.clone();
        let installed: Vec<String> = registry
            .plugins()
            .into_iter()
            .filter(|plugin| plugin.kind() == Kind::Metric && !plugin.is_hosts_own())
            .map(key_of)
            .filter(|key| Metric::find(key).is_none())
            .collect();
        let known = || {
            Metric::ALL
                .iter()
                .map(|metric| metric.key())
                .chain(installed.iter().map(String::as_str))
        };
        if choices.is_empty() {
            choices.extend(known().map(String::from));
        }
        let mut scorer = Self {
            variant: scoring.variant,
            range: scoring.range,
            fused_scale: scoring.fused_scale,
            colour: scoring.colour,
            columns: Vec::new(),
            measures: Vec::new(),
            choices,
        };
        let mut files = Vec::new();
        for choice in &scorer.choices {
            let (id, pairs) = strategy::split(choice)?;
            let plugin = registry.get(Kind::Metric, id);
            let is_plugin = plugin.as_ref().is_ok_and(|plugin| !plugin.is_hosts_own());
            let (column, measure) = match built_in_meant(id, plugin.as_ref().ok()) {
                Some(metric) if pairs.is_empty() => (built_in(metric), Measure::BuiltIn(metric)),
                Some(_) => {
                    return Err(CompareError::Usage(format!(
                        "the metric `{id}` has no parameters"
                    )));
                }
                None if is_plugin || id.contains('/') => {
                    let plugin = plugin?;
                    let settings = settings_in_key(choice, &pairs, &mut files);
                    let params = plugin.params_from_text(pairs)?;
                    (of_plugin(&plugin, &settings), Measure::Plugin(plugin.clone(), params))
                }
                None => {
                    let (hint, all) =
                        (did_you_mean(id, known()), known().collect::<Vec<_>>().join(", "));
                    return Err(CompareError::Usage(format!(
                        "there is no metric `{id}`.{hint} There are {all}"
                    )));
                }
            };
            if !scorer.columns.contains(&column) {
                scorer.columns.push(column);
                scorer.measures.push(measure);
            }
        }
        Ok(scorer)
    }

    /// The metrics, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The metric plugins that are used.
    pub fn plugins(&self) -> Vec<PluginRecord> {
        self.uses().iter().map(Use::record).collect()
    }

    pub(crate) fn uses(&self) -> Vec<Use> {
        let of_plugin = |(measure, column): (&Measure, &Column)| match measure {
            Measure::BuiltIn(_) => None,
            Measure::Plugin(plugin, params) => {
                Some(Call::new(plugin, params).serving(&column.key, &[]))
            }
        };
        self.measures.iter().zip(&self.columns).filter_map(of_plugin).collect()
    }

    pub(crate) fn choices(&self) -> &[String] {
        &self.choices
    }

    /// Scores `fused` on its own grid, with each image's ends as given; [`Scorer::assess`] chooses
    /// them. A metric plugin that fails leaves its value undefined.
    pub fn score(
        &self,
        sources: &[Image],
        fused: &Image,
        mask: Option<&Volume>,
        progress: &Progress,
    ) -> Result<Scorecard> {
        let built_in = self.measures.iter().filter_map(|measure| match measure {
            Measure::BuiltIn(metric) => Some(*metric),
            Measure::Plugin(..) => None,
        });
        let found = metrics::score(
            sources,
            fused,
            mask,
            &built_in.collect::<Vec<_>>(),
            self.variant,
            progress,
        )?;
        let ranges = sources.iter().chain([fused]).map(|image| finite_ends(image.ends)).collect();
        let mut card = Scorecard { voxels: found.voxels, ranges, ..Scorecard::default() };
        let mut built_in =
            found.scores.iter().map(|score| score.value.map_err(|why| why.to_string()));
        let source = |name: String, Image { volume, ends: [low, high] }: &Image| {
            Source::new(name, volume.clone()).with_tone(Curve::linear(*low as f32, *high as f32))
        };
        for (column, measure) in self.columns.iter().zip(&self.measures) {
            let value = match measure {
                Measure::BuiltIn(_) => built_in.next().unwrap_or(Ok(f64::NAN)),
                Measure::Plugin(plugin, params) => {
                    let sources: Vec<_> = (1..)
                        .zip(sources)
                        .map(|(n, image)| source(format!("source {n}"), image))
                        .collect();
                    match plugin.score(
                        params,
                        &sources,
                        &source("fused".into(), fused),
                        mask,
                        progress,
                    ) {
                        Ok(value) => {
                            value.ok_or_else(|| "the plugin gives no value for these images".into())
                        }
                        Err(error) => progress.check().map(|()| Err(error.to_string()))?,
                    }
                }
            };
            card.values.insert(column.key.clone(), value.as_ref().ok().copied().into());
            card.undefined.extend(value.err().map(|why| (column.key.clone(), why)));
        }
        Ok(card)
    }
}

fn finite_ends(ends: [f64; 2]) -> [Option<f64>; 2] {
    ends.map(|end| end.is_finite().then_some(end))
}

/// Has a picture with a palette give its indices. Other files may be masks without being labels.
pub(crate) fn as_mask(source: &mut voxfuse_scene::file::Source) {
    if stored::keeps_no_position(&source.path)
        && !voxfuse_formats::has_ending(&source.path, &["npy"])
    {
        source.look.labels.get_or_insert_default();
    }
}

/// The built-in metric that `id` means, given the `plugin` that the registry has under that name.
fn built_in_meant(id: &str, plugin: Option<&Plugin>) -> Option<Metric> {
    match plugin {
        Some(plugin) if plugin.is_hosts_own() => Metric::find(plugin.id()),
        Some(plugin) if plugin.declaration().replaces_built_in => None,
        _ => Metric::find(id),
    }
}

/// A plugin's id, or its full name where the id means something else already.
fn key_of(plugin: &Plugin) -> String {
    let id = plugin.id();
    let is_taken = built_in_meant(id, Some(plugin)).is_some() || RESERVED.contains(&id);
    if is_taken { plugin.name() } else { id.into() }
}

fn built_in(metric: Metric) -> Column {
    let better = Some(if metric.higher_is_better() { Better::Higher } else { Better::Lower });
    Column {
        key: metric.key().into(),
        symbol: metric.symbol().into(),
        title: metric.title().into(),
        better,
    }
}

/// What follows the id in `choice`, with each path replaced by its number among `files`.
fn settings_in_key(choice: &str, pairs: &[(&str, &str)], files: &mut Vec<String>) -> String {
    let mut settings = choice.find(':').map_or("", |colon| &choice[colon..]).to_owned();
    for (_, path) in pairs.iter().filter(|(_, value)| names_a_file(value, Path::new(""))) {
        let index = files.iter().position(|known| known == path).unwrap_or(files.len());
        if index == files.len() {
            files.push((*path).to_owned());
        }
        settings = settings.replace(path, &format!("<file {}>", index + 1));
    }
    settings
}

fn of_plugin(plugin: &Plugin, settings: &str) -> Column {
    let key = key_of(plugin) + settings;
    let declaration = plugin.declaration();
    Column {
        symbol: key.clone(),
        key,
        title: declaration.title.clone(),
        better: declaration.better,
    }
}

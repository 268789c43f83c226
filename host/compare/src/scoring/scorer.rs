//! From the names of metrics to their plugins, their columns and their values.
//!
//! Every metric is a plugin of the registry, where a lab's hides the built-in one of the same id.
//! Scripts rely on the keys of the default table, so there it does so only if it asks to.

use std::path::Path;

use voxfuse_loader::{Kind, Params, Plugin, Registry};
use voxfuse_plugin::host::did_you_mean;
use voxfuse_process::metrics::{FusedScale, Image, Metric, Range, Variant};
use voxfuse_scene::{PluginRecord, metrics};
use voxfuse_volume::{Progress, Volume};

use super::{Column, Scorecard, Scoring, finite_ends};
use crate::error::{CompareError, Result};
use crate::pictures::Colour;
use crate::privacy::names_a_file;
use crate::provenance::{Call, Use};
use crate::strategy;

/// The choice of every metric that there is.
const ALL: &str = "all";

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

/// A metric with checked parameters.
struct Measure {
    plugin: Plugin,
    params: Params,
}

/// A [`Scoring`] with its metrics found.
pub struct Scorer {
    variant: Variant,
    pub(super) range: Range,
    pub(super) fused_scale: Option<FusedScale>,
    pub(super) colour: Colour,
    columns: Vec<Column>,
    /// One for each column.
    measures: Vec<Measure>,
    /// What would choose each again.
    choices: Vec<String>,
}

impl Scorer {
    /// Fails on an unknown metric or parameter.
    pub fn new(scoring: &Scoring, registry: &Registry) -> Result<Self> {
        // A registry that was not made by `load_plugins` lacks the built-in metrics.
        let registry = &registry.clone().with(metrics::BUILT_IN.iter().cloned());
        let choices = choices(scoring, registry);
        let mut columns = Vec::new();
        let mut measures = Vec::new();
        let mut files = Vec::new();
        for choice in &choices {
            let (name, pairs) = strategy::split(choice)?;
            let plugin = find(name, registry)?;
            let has_no_parameters = plugin.declaration().params.is_empty();
            if metrics::built_in(&plugin).is_some() && has_no_parameters && !pairs.is_empty() {
                return Err(CompareError::Usage(format!("the metric `{name}` has no parameters")));
            }
            let column = column(&plugin, name, &settings_in_key(choice, &pairs, &mut files));
            let params = plugin.params_from_text(pairs)?;
            if !columns.contains(&column) {
                columns.push(column);
                measures.push(Measure { plugin, params });
            }
        }
        Ok(Self {
            variant: scoring.variant,
            range: scoring.range,
            fused_scale: scoring.fused_scale,
            colour: scoring.colour,
            columns,
            measures,
            choices,
        })
    }

    /// The metrics, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The metric plugins that are used, other than the built-in ones.
    pub fn plugins(&self) -> Vec<PluginRecord> {
        self.uses().iter().map(Use::record).collect()
    }

    pub(crate) fn uses(&self) -> Vec<Use> {
        let use_of = |(Measure { plugin, params }, column): (&Measure, &Column)| {
            Call::new(plugin, params).serving(&column.key, &[])
        };
        self.of_labs().map(use_of).collect()
    }

    fn of_labs(&self) -> impl Iterator<Item = (&Measure, &Column)> {
        let all = self.measures.iter().zip(&self.columns);
        all.filter(|(measure, _)| metrics::built_in(&measure.plugin).is_none())
    }

    /// Says which columns of the usual table do not hold what their keys usually mean.
    pub(super) fn notes(&self) -> Vec<String> {
        let keys = self.of_labs().map(|(_, column)| column.key.as_str());
        let note =
            |key| format!("`{key}` is scored by a plugin, which replaces the built-in metric");
        keys.filter(|key| is_usual(key, self.variant)).map(note).collect()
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
        let calls: Vec<_> =
            self.measures.iter().map(|measure| (&measure.plugin, &measure.params)).collect();
        let found = metrics::score(&calls, sources, fused, mask, self.variant, progress)?;
        let ranges = sources.iter().chain([fused]).map(|image| finite_ends(image.ends)).collect();
        let mut card = Scorecard { voxels: found.voxels, ranges, ..Scorecard::default() };
        for (column, value) in self.columns.iter().zip(found.values) {
            card.values.insert(column.key.clone(), value.as_ref().ok().copied().into());
            card.undefined.extend(value.err().map(|why| (column.key.clone(), why.to_string())));
        }
        Ok(card)
    }
}

/// The metrics that `scoring` names, or else those to report.
fn choices(scoring: &Scoring, registry: &Registry) -> Vec<String> {
    if scoring.metrics.is_empty() {
        return with_labs(Metric::defaults(scoring.variant), registry);
    }
    let expand = |choice: &String| match choice == ALL && registry.get(Kind::Metric, ALL).is_err() {
        true => with_labs(Metric::EVERY, registry),
        false => vec![choice.clone()],
    };
    scoring.metrics.iter().flat_map(expand).collect()
}

/// The keys of `built_in`, and then those of a lab's metrics.
fn with_labs(built_in: &[Metric], registry: &Registry) -> Vec<String> {
    let mut keys: Vec<String> = built_in.iter().map(|metric| metric.key().into()).collect();
    for plugin in registry.plugins() {
        let is_labs = plugin.kind() == Kind::Metric && metrics::built_in(plugin).is_none();
        if is_labs && !keys.contains(&own_key(plugin)) {
            keys.push(own_key(plugin));
        }
    }
    keys
}

fn find(name: &str, registry: &Registry) -> Result<Plugin> {
    match registry.get(Kind::Metric, name) {
        Err(_) if !name.contains('/') => {
            let known = with_labs(Metric::EVERY, registry);
            let hint = did_you_mean(name, known.iter().map(String::as_str));
            let all = known.join(", ");
            Err(CompareError::Usage(format!("there is no metric `{name}`.{hint} There are {all}")))
        }
        Ok(plugin) if !name.contains('/') && stands_beside(&plugin) => {
            let built_in = metrics::BUILT_IN.iter().find(|built_in| built_in.id() == plugin.id());
            Ok(built_in.cloned().unwrap_or(plugin))
        }
        found => Ok(found?),
    }
}

fn is_usual(key: &str, variant: Variant) -> bool {
    Metric::defaults(variant).iter().any(|metric| metric.key() == key)
}

/// Whether it has the id of a metric in the default table, and leaves that one its place.
fn stands_beside(plugin: &Plugin) -> bool {
    is_usual(plugin.id(), Variant::Textbook) && !plugin.declaration().replaces_built_in
}

/// The key of a lab's metric: its id, or its full name where the table has that key without it.
fn own_key(plugin: &Plugin) -> String {
    let id = plugin.id();
    let is_taken = stands_beside(plugin) || RESERVED.contains(&id);
    if is_taken { plugin.name() } else { id.into() }
}

/// The column of `plugin`, which was asked for by `name`.
fn column(plugin: &Plugin, name: &str, settings: &str) -> Column {
    let built_in = metrics::built_in(plugin);
    let key = match built_in.or(Metric::find(name)) {
        Some(metric) => metric.key().into(),
        None => own_key(plugin),
    };
    let declaration = plugin.declaration();
    Column {
        symbol: format!("{}{settings}", built_in.map_or(key.as_str(), |metric| metric.symbol())),
        key: key + settings,
        title: declaration.title.clone(),
        better: declaration.better,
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

//! A comparison whose plugins and metrics have been found, and what tells its results from others'.

use std::collections::{BTreeMap, BTreeSet};

use voxfuse_loader::{Kind, Plugin, Purpose, Registry};
use voxfuse_process::metrics::Metric;
use voxfuse_scene::PluginRecord;

use super::setup;
use crate::cohort::Roster;
use crate::comparison::Comparison;
use crate::error::Result;
use crate::escape;
use crate::privacy::Redactor;
use crate::provenance::{
    Call, Use, plugin_contents, plugin_files, reader_uses, scene_calls, step_uses,
};
use crate::report::Gallery;
use crate::results::{Results, Row, Subject};
use crate::scoring::{Scorer, Scoring};

/// Raised whenever the same inputs come to be scored differently, so that no old score is reused.
const SCORING_RULE: u32 = 2;
/// What an input's key among the recorded hashes starts with.
const INPUT: &str = "the input ";

pub(crate) struct Plan {
    /// With its metrics spelled out, and the versions and hashes of this run.
    pub comparison: Comparison,
    /// The subjects, if it has a cohort.
    pub roster: Roster,
    scorer: Scorer,
    /// The uses of plugins that the results name, in their order there.
    uses: Vec<Use>,
    /// Every use of a plugin that a score may depend on.
    calls: Vec<Call>,
}

impl Plan {
    /// Finds every mistake that can be found without reading a scan.
    pub fn new(comparison: &Comparison, registry: &Registry) -> Result<Self> {
        comparison.check()?;
        let mut comparison = comparison.clone();
        if comparison.scoring.metrics.is_empty() {
            comparison.scoring.metrics = default_metrics(&comparison.scoring, registry)?;
        }
        let scorer = Scorer::new(&comparison.scoring, registry)?;

        let mut uses = Vec::new();
        for strategy in &comparison.strategies {
            let Some(id) = &strategy.plugin else { continue };
            let call = Call::of(registry.get(Kind::Fusion, id)?, &strategy.params)?;
            uses.push(call.serving(&strategy.name, &comparison.sources));
        }
        for name in &comparison.sources {
            let tone = comparison.scene.sources[name].look.tone.as_ref();
            uses.push(
                Call::chosen(registry, Kind::ToneMap, tone, Purpose::Data)?.serving(name, &[]),
            );
        }
        uses.extend(scorer.uses());
        comparison.recorded = uses.iter().map(|one| version_of(&one.record())).collect();
        comparison.recorded.insert("voxfuse".into(), env!("CARGO_PKG_VERSION").into());
        uses.extend(step_uses(&comparison.scene, registry)?);
        let roster = comparison.roster()?;
        comparison.check_figure(&roster.members)?;
        let of_members = roster.members.iter().flat_map(|member| member.files.values().cloned());
        uses.extend(reader_uses(comparison.inputs().into_iter().chain(of_members), registry));

        let mut calls = scene_calls(&comparison.scene, registry, comparison.scores_views())?;
        calls.extend(uses.iter().map(|one| one.call.clone()));
        comparison.plugin_contents = plugin_contents(&calls);
        Ok(Self { comparison, roster, scorer, uses, calls })
    }

    /// Whether the `kept` subjects are one study of this comparison under the earlier rule. If so, the
    /// plan goes by the versions in `saved`, the comparison that lies with them.
    ///
    /// Their hashes of the settings cannot be made again, since a scene has gained keys. So they must
    /// agree with each other and with the strategies, and `saved` with this comparison.
    pub fn adopt_older_study(
        &mut self,
        saved: Option<Comparison>,
        kept: &[Option<Subject>],
    ) -> bool {
        let Some(saved) = saved else { return false };
        let Some(first) = kept.iter().flatten().next() else { return false };
        let mut adopted = self.comparison.clone();
        adopted.recorded.clone_from(&saved.recorded);
        adopted.plugin_contents.clone_from(&saved.plugin_contents);
        let is_planned = |row: &Row| saved.strategies.iter().any(|one| one.name == row.strategy);
        let belongs = |subject: &Subject| {
            subject.methods.is_empty()
                && subject.settings == first.settings
                && subject.rows.iter().all(is_planned)
        };
        if settings_of(&adopted) != settings_of(&saved) || !kept.iter().flatten().all(belongs) {
            return false;
        }
        self.comparison = adopted;
        true
    }

    /// Every plugin that a score may depend on.
    pub fn plugins(&self) -> impl Iterator<Item = &Plugin> {
        self.calls.iter().map(|call| &call.plugin)
    }

    /// A hash of what the comparison asks for.
    pub fn settings(&self) -> String {
        settings_of(&self.comparison)
    }

    /// A hash of the scoring rule and of all that the plugins read.
    pub fn methods(&self) -> String {
        hash(&serde_json::json!([SCORING_RULE, self.comparison.plugin_contents]))
    }

    /// A hash for each file that the plugins are known to read by now.
    pub fn plugin_files(&self) -> BTreeSet<String> {
        plugin_files(&self.calls)
    }

    /// Whether a plugin, or something that one reads, has changed since the plan was made.
    pub fn is_outdated(&self) -> bool {
        self.calls.iter().any(Call::is_rewritten)
            || plugin_contents(&self.calls) != self.comparison.plugin_contents
    }

    /// A line for each plugin and input that is not as it was when `saved` was last run.
    pub fn changes_since(&self, saved: &Comparison) -> Vec<String> {
        let now = &self.comparison;
        let mut changed = differing(&saved.recorded, &now.recorded);
        for plugin in differing(&saved.plugin_contents, &now.plugin_contents) {
            if !changed.contains(&plugin) {
                changed.push(plugin);
            }
        }
        let redactor = now.redactor();
        let line = |what: &String| {
            let what = match what.strip_prefix(INPUT) {
                Some(name) => format!("{INPUT}{}", redactor.name(name)),
                None => what.clone(),
            };
            format!("{what} has changed since this comparison was saved, so the numbers may differ")
        };
        changed.into_iter().map(line).collect()
    }

    /// Notes the hashes of what was read for a single subject, for the next run to hold against its own.
    pub fn record_inputs(&mut self, subject: &Subject) {
        for input in &subject.inputs {
            self.comparison.recorded.insert(format!("{INPUT}{}", input.name), input.blake3.clone());
        }
    }

    /// The plugins are recorded now, when what they read is best known.
    pub fn results(&self, mut subjects: Vec<Subject>) -> Results {
        let comparison = &self.comparison;
        for subject in &mut subjects {
            // The plugins' records list these once for all subjects.
            subject.plugin_files.clear();
            // An earlier run may have wanted them.
            subject.references.retain(|_| comparison.references);
        }
        let redactor = comparison.redactor();
        let mut plugins: Vec<PluginRecord> = self.uses.iter().map(Use::record).collect();
        plugins.iter_mut().for_each(|record| redactor.plugin(record));
        let mut strategies = comparison.strategies.clone();
        strategies.iter_mut().for_each(|strategy| redactor.params(&mut strategy.params));
        let mut results = Results {
            voxfuse: env!("CARGO_PKG_VERSION"),
            variant: comparison.scoring.variant,
            range: comparison.scoring.range,
            colour: comparison.scoring.colour,
            masked: comparison.mask.is_some(),
            metrics: self.scorer.columns().to_vec(),
            strategies,
            plugins,
            subjects,
            summary: Vec::new(),
            reference_summary: Vec::new(),
            tests: Vec::new(),
            ours: comparison.ours.clone(),
            unmatched: self.roster.unmatched.clone(),
            setup: setup::describe(comparison),
            decimals: comparison.decimals,
            page_of: None,
        };
        if results.is_cohort() {
            results.analyse();
        }
        results
    }

    /// The results for the page of one subject of the cohort.
    pub fn results_for_page(&self, mut subject: Subject) -> Results {
        let page_of = subject.subject.take();
        Results { page_of, unmatched: Vec::new(), ..self.results(vec![subject]) }
    }

    /// Takes the paths of `alone`, the comparison on this subject, out of what is written.
    pub fn redact(&self, alone: &Comparison, subject: &mut Subject, gallery: Option<&mut Gallery>) {
        let redactor = Redactor::new(&alone.scene, self.comparison.aliases());
        subject.redact(&redactor);
        for shots in gallery.into_iter().flat_map(|gallery| &mut gallery.items) {
            if shots.source {
                shots.name = redactor.name(&shots.name);
            }
            shots.name = escape::one_line(&shots.name);
        }
    }
}

/// Leaves out what only shapes the tables, so that changing that runs no subject again.
fn settings_of(comparison: &Comparison) -> String {
    hash(&serde_json::json!([
        comparison.sources,
        comparison.mask,
        comparison.grid,
        comparison.interp,
        comparison.keep_levels,
        comparison.save_fused,
        comparison.slices,
        comparison.scoring,
        comparison.strategies,
        comparison.scene,
        comparison.recorded
    ]))
}

/// A plugin's name, and its version with its file's hash.
fn version_of(record: &PluginRecord) -> (String, String) {
    let version = match &record.blake3 {
        Some(hash) => format!("{} {hash}", record.version),
        None => record.version.clone(),
    };
    (record.plugin.clone(), version)
}

/// The usual ones, but for MSE where RMSE says the same.
fn default_metrics(scoring: &Scoring, registry: &Registry) -> Result<Vec<String>> {
    let mut keys = Scorer::new(scoring, registry)?.choices().to_vec();
    if keys.iter().any(|key| key == Metric::Rmse.key()) {
        keys.retain(|key| key != Metric::Mse.key());
    }
    Ok(keys)
}

fn hash(value: &serde_json::Value) -> String {
    blake3::hash(value.to_string().as_bytes()).to_string()
}

/// The keys that both have, with different values.
fn differing<'a>(
    before: &BTreeMap<String, String>,
    now: &'a BTreeMap<String, String>,
) -> Vec<&'a String> {
    now.keys().filter(|key| before.get(*key).is_some_and(|old| *old != now[*key])).collect()
}

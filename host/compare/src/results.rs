//! What a comparison found; `results.json` is this, as it stands.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use voxfuse_process::metrics::{Range, Variant};
use voxfuse_scene::PluginRecord;
use voxfuse_scene::file::Stage;

use crate::{Column, Input, Paired, Scorecard, Strategy, Summary};

/// Scores, and what they were made from.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of voxfuse.
    pub voxfuse: &'static str,
    /// Whose definitions the built-in metrics follow.
    pub variant: Variant,
    /// How physical values were brought to 0..255.
    pub range: Range,
    /// Whether volumes were scored only within a mask.
    pub masked: bool,
    /// The metrics.
    pub metrics: Vec<Column>,
    /// The strategies.
    pub strategies: Vec<Strategy>,
    /// Each use of a plugin, with its version, citation and all its parameters.
    pub plugins: Vec<PluginRecord>,
    /// One subject without a name, or those of a cohort.
    pub subjects: Vec<Subject>,
    /// For a cohort, each strategy's mean and spread on each metric.
    pub summary: Vec<Summary>,
    /// For a cohort, tests between each two strategies on each metric.
    pub tests: Vec<Paired>,
}

impl Results {
    /// Every row of every subject.
    pub fn rows(&self) -> impl Iterator<Item = (&Subject, &Row)> {
        self.subjects.iter().flat_map(|subject| subject.rows.iter().map(move |row| (subject, row)))
    }

    /// The scores as tables of plain text: for a cohort, the means.
    pub fn to_text(&self) -> String {
        crate::report::text(self)
    }

    /// The results with the inputs' paths in their messages: for whoever ran them, not for sharing.
    #[must_use]
    pub fn with_paths(&self) -> Self {
        let verbatim = |subject: &Subject| subject.verbatim.as_deref().unwrap_or(subject).clone();
        Self { subjects: self.subjects.iter().map(verbatim).collect(), ..self.clone() }
    }

    /// What a reader should know about the subjects.
    pub fn notes(&self) -> Vec<String> {
        self.of_each_subject(|subject| &subject.notes)
    }

    /// Why some scores may not be what was wanted.
    pub fn warnings(&self) -> Vec<String> {
        self.of_each_subject(|subject| &subject.warnings)
    }

    fn of_each_subject(&self, lines: fn(&Subject) -> &Vec<String>) -> Vec<String> {
        let named = self.subjects.iter().flat_map(|subject| {
            lines(subject).iter().map(move |line| format!("{}{line}", subject.prefix()))
        });
        named.collect()
    }

    /// A line for each subject and strategy that failed.
    pub fn failures(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for subject in &self.subjects {
            let who = subject.prefix();
            lines.extend(subject.error.iter().map(|error| format!("{who}{error}")));
            let failed =
                |row: &Row| Some(format!("{who}{} failed: {}", row.strategy, row.error.as_ref()?));
            lines.extend(subject.rows.iter().filter_map(failed));
        }
        lines.dedup();
        lines
    }

    /// The plugin of a strategy, unless it was fused elsewhere.
    pub(crate) fn plugin_of(&self, strategy: &str) -> Option<&PluginRecord> {
        self.plugins.iter().find(|record| record.name == strategy && !record.sources.is_empty())
    }

    pub(crate) fn is_cohort(&self) -> bool {
        self.subjects.iter().any(|subject| subject.subject.is_some())
    }

    /// The strategies that were scored on `basis`, or that failed to be.
    pub(crate) fn scored_on(&self, basis: Basis) -> Vec<&str> {
        let names = self.strategies.iter().map(|strategy| strategy.name.as_str());
        names
            .filter(|name| self.subjects.iter().any(|subject| subject.row(basis, name).is_some()))
            .collect()
    }
}

/// What was found for one set of sources.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subject {
    /// Its name in the cohort file.
    pub subject: Option<String>,
    /// Why it has no rows.
    pub error: Option<String>,
    /// What was read.
    pub inputs: Vec<Input>,
    /// In a cohort, hashes of the settings, of the files' bytes, and of the scoring rule with all
    /// that the plugins read. They tell whether a kept result still applies.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) settings: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) files: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) methods: String,
    /// A hash for each file that the plugins were known to read once it had run. `methods` leaves out
    /// those that were only seen to be read, and what was seen is noted for one user on one machine.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(crate) plugin_files: BTreeSet<String>,
    /// The common grid's voxels along i, j and k.
    pub shape: [usize; 3],
    /// The common grid's spacing in millimetres.
    pub spacing: [f64; 3],
    /// What a reader should know, such as that slices were unevenly spaced.
    pub notes: Vec<String>,
    /// Why the scores may not be what was wanted, such as that a PET could not be given in SUV.
    pub warnings: Vec<String>,
    /// Whether a process was stopped from outside, so that another try may do better.
    pub interrupted: bool,
    /// The scores.
    pub rows: Vec<Row>,
    /// The same with the paths still in its messages, if it has just been run.
    #[serde(skip)]
    pub(crate) verbatim: Option<Box<Self>>,
}

impl Subject {
    /// What a message about it starts with.
    pub(crate) fn prefix(&self) -> String {
        self.subject.as_ref().map(|name| format!("subject {name}: ")).unwrap_or_default()
    }

    pub(crate) fn row(&self, basis: Basis, strategy: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.scored_on == basis && row.strategy == strategy)
    }

    pub(crate) fn value(&self, basis: Basis, strategy: &str, metric: &str) -> Option<f64> {
        self.row(basis, strategy)?.scores.as_ref()?.value(metric)
    }
}

/// What is scored. Scores on one basis cannot be compared with those on the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Basis {
    /// The fused voxels, against the sources'.
    Volume,
    /// The 3D view, against the same view of each source. The sample and image stages make no volume.
    View,
}

impl Basis {
    pub(crate) const ALL: [Self; 2] = [Self::Volume, Self::View];
}

/// One strategy's scores on one basis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The strategy's name.
    pub strategy: String,
    /// Its plugin; none for a volume fused elsewhere.
    pub plugin: Option<String>,
    /// When it fused.
    pub stage: Stage,
    /// What was scored.
    pub scored_on: Basis,
    /// The time to fuse, or for a view to fuse and draw.
    pub seconds: Option<f64>,
    /// Why there are no scores.
    pub error: Option<String>,
    /// The scores.
    pub scores: Option<Scorecard>,
}

impl Row {
    pub(crate) fn new(
        strategy: &Strategy,
        scored_on: Basis,
        seconds: Option<f64>,
        scores: Result<Scorecard, String>,
    ) -> Self {
        let (plugin, stage, error) =
            (strategy.plugin.clone(), strategy.stage, scores.as_ref().err().cloned());
        let seconds = seconds.filter(|_| error.is_none());
        Self {
            strategy: strategy.name.clone(),
            plugin,
            stage,
            scored_on,
            seconds,
            error,
            scores: scores.ok(),
        }
    }
}

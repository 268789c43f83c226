//! What was found for one subject.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use voxfuse_scene::document::Stage;

use crate::privacy::Redactor;
use crate::provenance::Input;
use crate::scoring::Scorecard;
use crate::strategy::{Basis, Strategy};

/// What was found for one set of sources.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subject {
    /// Its name in the cohort.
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
    /// The scores of each source alone and of the sources' mean, if they were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub references: Vec<Row>,
    /// The fusions that were saved, by their paths from the report's folder.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub fused_files: Vec<PathBuf>,
    /// The link from a cohort's page to its own, if it has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) page: Option<String>,
    /// The same with the paths still in its messages, if it has just been run.
    #[serde(skip)]
    pub(crate) verbatim: Option<Box<Self>>,
}

impl Subject {
    pub(crate) fn failed(why: impl Display) -> Self {
        Self { error: Some(why.to_string()), ..Self::default() }
    }

    /// What a message about it starts with.
    pub(crate) fn prefix(&self) -> String {
        self.subject.as_ref().map(|name| format!("subject {name}: ")).unwrap_or_default()
    }

    pub(crate) fn row(&self, basis: Basis, strategy: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.scored_on == basis && row.strategy == strategy)
    }

    pub(crate) fn reference(&self, name: &str) -> Option<&Row> {
        self.references.iter().find(|row| row.strategy == name)
    }

    pub(crate) fn value(&self, basis: Basis, strategy: &str, metric: &str) -> Option<f64> {
        self.row(basis, strategy)?.value(metric)
    }

    pub(crate) fn has_scores(&self) -> bool {
        self.rows.iter().any(|row| row.scores.is_some())
    }

    /// Adds a warning that holds no path.
    pub(crate) fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.into());
        if let Some(verbatim) = &mut self.verbatim {
            verbatim.warn(warning);
        }
    }

    /// Takes the paths out of all that is written, and keeps a copy that has them.
    pub(crate) fn redact(&mut self, redactor: &Redactor) {
        self.verbatim = Some(Box::new(self.clone()));
        for input in &mut self.inputs {
            input.name = redactor.name(&input.name);
        }
        for text in self.notes.iter_mut().chain(&mut self.warnings).chain(&mut self.error) {
            redactor.text(text);
        }
        for row in self.rows.iter_mut().chain(&mut self.references) {
            row.error.iter_mut().for_each(|text| redactor.text(text));
            row.scores.iter_mut().for_each(|scores| scores.redact(redactor));
        }
    }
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
    pub(crate) fn scored(
        strategy: &Strategy,
        basis: Basis,
        seconds: Option<f64>,
        scores: Scorecard,
    ) -> Self {
        Self { seconds, scores: Some(scores), ..Self::blank(strategy, basis) }
    }

    pub(crate) fn failed(strategy: &Strategy, basis: Basis, why: impl Display) -> Self {
        Self { error: Some(why.to_string()), ..Self::blank(strategy, basis) }
    }

    fn blank(strategy: &Strategy, scored_on: Basis) -> Self {
        Self {
            strategy: strategy.name.clone(),
            plugin: strategy.plugin.clone(),
            stage: strategy.stage,
            scored_on,
            seconds: None,
            error: None,
            scores: None,
        }
    }

    pub(crate) fn value(&self, metric: &str) -> Option<f64> {
        self.scores.as_ref()?.value(metric)
    }
}

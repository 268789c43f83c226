//! What a comparison found; `results.json` is this, as it stands.

mod analysis;
mod subject;

use serde::Serialize;
use voxfuse_process::metrics::{Range, Variant};
use voxfuse_scene::PluginRecord;

use self::analysis::Sample;
pub use self::analysis::{Paired, Summary};
pub use self::subject::{Row, Subject};
use crate::pictures::Colour;
use crate::scoring::Column;
use crate::strategy::{Basis, Strategy};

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
    /// How colour was fused and scored.
    pub colour: Colour,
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
    /// The same for the reference rows.
    pub reference_summary: Vec<Summary>,
    /// For a cohort, tests on each metric: of `ours` against each other strategy, or of every pair.
    pub tests: Vec<Paired>,
    /// The strategy that the tables are about.
    pub ours: Option<String>,
    /// A sentence for each file that has no partner, and each subject that lacks a file.
    pub unmatched: Vec<String>,
    /// How it was set up, in words and without paths: a term and what it was.
    pub setup: Vec<[String; 2]>,
    #[serde(skip)]
    pub(crate) decimals: Option<u8>,
    /// On the page of one subject of a cohort, its name. `subjects` is then that one, without a name.
    #[serde(skip)]
    pub(crate) page_of: Option<String>,
}

impl Results {
    /// Every row of every subject. The reference rows are not among them.
    pub fn rows(&self) -> impl Iterator<Item = (&Subject, &Row)> {
        self.subjects.iter().flat_map(|subject| subject.rows.iter().map(move |row| (subject, row)))
    }

    /// The results with the inputs' paths in their messages: for whoever ran them, not for sharing.
    #[must_use]
    pub fn with_paths(&self) -> Self {
        let verbatim = |subject: &Subject| subject.verbatim.as_deref().unwrap_or(subject).clone();
        Self { subjects: self.subjects.iter().map(verbatim).collect(), ..self.clone() }
    }

    /// What a reader should know about the subjects. What holds for several is said once.
    pub fn notes(&self) -> Vec<String> {
        let mut notes: Vec<(&String, Vec<&Subject>)> = Vec::new();
        for subject in &self.subjects {
            for note in &subject.notes {
                match notes.iter_mut().find(|(known, _)| *known == note) {
                    Some((_, subjects)) => subjects.push(subject),
                    None => notes.push((note, vec![subject])),
                }
            }
        }
        let line = |(note, subjects): (&String, Vec<&Subject>)| self.prefix_for(&subjects) + note;
        notes.into_iter().map(line).collect()
    }

    fn prefix_for(&self, subjects: &[&Subject]) -> String {
        if let [only] = subjects {
            return only.prefix();
        }
        if subjects.len() == self.subjects.iter().filter(|one| one.error.is_none()).count() {
            return "every subject: ".into();
        }
        let names: Vec<&str> = subjects.iter().filter_map(|one| one.subject.as_deref()).collect();
        format!("subjects {}: ", names.join(", "))
    }

    /// Why some scores may not be what was wanted.
    pub fn warnings(&self) -> Vec<String> {
        let mut lines = self.unmatched.clone();
        for subject in &self.subjects {
            lines.extend(subject.warnings.iter().map(|warning| subject.prefix() + warning));
        }
        lines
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

    /// How many subjects the tables rest on, and how many more failed.
    pub(crate) fn subject_count(&self) -> String {
        let scored = self.subjects.iter().filter(|subject| subject.has_scores()).count();
        let noun = if scored == 1 { "subject" } else { "subjects" };
        match self.subjects.len() - scored {
            0 => format!("{scored} {noun}"),
            failed => format!("{scored} {noun} ({failed} more could not be scored)"),
        }
    }

    /// The command that runs it again, from the folder of its page.
    pub(crate) fn command(&self) -> String {
        match &self.page_of {
            Some(subject) => {
                let choice = voxfuse_formats::shell_word(format!("--subject={subject}").as_ref());
                format!("voxfuse compare ../../comparison.toml {choice} -o again")
            }
            None => "voxfuse compare comparison.toml -o again".into(),
        }
    }

    /// The strategies that were scored on `basis`, or that failed to be.
    pub(crate) fn scored_on(&self, basis: Basis) -> Vec<&str> {
        let has_row = |name: &&str| self.subjects.iter().any(|one| one.row(basis, name).is_some());
        self.strategies.iter().map(|strategy| strategy.name.as_str()).filter(has_row).collect()
    }

    /// The names of the reference rows, which are the same for all subjects that have any.
    pub(crate) fn reference_names(&self) -> Vec<&str> {
        let subject = self.subjects.iter().find(|subject| !subject.references.is_empty());
        let rows = subject.into_iter().flat_map(|subject| &subject.references);
        rows.map(|row| row.strategy.as_str()).collect()
    }

    /// Fills in a cohort's summaries and tests.
    pub(crate) fn analyse(&mut self) {
        let mut summary = Vec::new();
        let mut reference_summary = Vec::new();
        let mut tests = Vec::new();
        for basis in Basis::ALL {
            let names = self.scored_on(basis);
            for Column { key: metric, .. } in &self.metrics {
                let samples = self.samples(basis, metric, &names, |one, name| one.row(basis, name));
                if samples.iter().flat_map(|sample| &sample.values).all(Option::is_none) {
                    continue;
                }
                summary.extend(samples.iter().map(Summary::of));
                tests.extend(Paired::family(&samples, self.ours.as_deref()));
                if basis == Basis::Volume {
                    let names = self.reference_names();
                    let samples = self.samples(basis, metric, &names, Subject::reference);
                    reference_summary.extend(samples.iter().map(Summary::of));
                }
            }
        }
        self.summary = summary;
        self.reference_summary = reference_summary;
        self.tests = tests;
    }

    fn samples<'a>(
        &'a self,
        basis: Basis,
        metric: &'a str,
        names: &[&'a str],
        row_of: impl Fn(&'a Subject, &str) -> Option<&'a Row>,
    ) -> Vec<Sample<'a>> {
        let sample = |&strategy: &&'a str| {
            let values = self.subjects.iter().map(|one| row_of(one, strategy)?.value(metric));
            Sample { basis, metric, strategy, values: values.collect() }
        };
        names.iter().map(sample).collect()
    }
}

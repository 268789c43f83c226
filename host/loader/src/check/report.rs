//! What the trials find, and how the child tells its parent.

use std::fmt::Display;

use serde::{Deserialize, Serialize};

use crate::text::{ERROR_LENGTH, shortened};

/// The trial that every plugin starts with.
pub(super) const DECLARATION: &str = "declaration";

/// How the messages start that the host writes about a fault, as against a plugin's own refusal.
/// Both cross a plugin's boundary as plain text, so there is nothing else to tell them by.
const FAULTS: &[&str] = &[
    "its WGSL loops",
    "it panicked",
    "it breaks a rule",
    "it raised",
    "it reads",
    "it writes",
    "it maps",
    "it gave no sign",
    "its Python process",
    "its step returned",
    "its result cannot be read",
];

pub(super) fn is_fault(message: &str) -> bool {
    FAULTS.iter().any(|fault| message.starts_with(fault))
}

/// How a trial ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// All is well.
    Passed,
    /// It passed, with something worth knowing.
    Noted,
    /// It could not be tried.
    Skipped,
    /// The plugin is at fault.
    Failed,
}

/// The result of one trial.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was tried, such as `determinism`.
    pub trial: String,
    /// How it ended.
    pub verdict: Verdict,
    /// What was seen.
    pub message: String,
}

/// The findings on one plugin, or on a file that did not load.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The plugin as `kind/id`, or the file.
    pub plugin: String,
    /// The findings, in the order tried.
    pub findings: Vec<Finding>,
}

impl Report {
    /// The findings that are failures.
    pub fn failures(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().filter(|finding| finding.verdict == Verdict::Failed)
    }
}

/// What a plugin did wrong in a trial.
pub(super) struct Failure(String);

impl Failure {
    pub fn new(what: impl Display) -> Self {
        Self(what.to_string())
    }

    /// A failure on the input that `case` describes, as in "on one voxel".
    pub fn on(case: &str, what: impl Display) -> Self {
        Self(format!("{case}, {what}"))
    }

    pub fn in_trial(self, trial: &str) -> Finding {
        let message = shortened(&self.0, ERROR_LENGTH);
        Finding { trial: trial.into(), verdict: Verdict::Failed, message }
    }
}

/// A verdict other than failure with its message, or the failure.
pub(super) type Judgement = Result<(Verdict, String), Failure>;

pub(super) fn passed(message: impl Into<String>) -> Judgement {
    Ok((Verdict::Passed, message.into()))
}

/// What the child reports.
#[derive(Serialize, Deserialize)]
pub(super) enum Event {
    /// The findings that follow are about this plugin, which is number `index` of `count`.
    Subject {
        plugin: String,
        index: usize,
        count: usize,
    },
    /// A run starts. Should the child crash or hang now, this is what it was doing.
    Running {
        trial: String,
        input: String,
    },
    Found(Finding),
    Finished,
}

impl Event {
    pub fn send(&self) {
        crate::child::report(self);
    }
}

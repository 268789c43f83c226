//! Tries a plugin on ordinary and awkward inputs, and reports in plain words.
//!
//! The trials run in a child process, so that a crash or an endless loop fails the check and not
//! the caller. The child is the caller's own program: [`Check::run`] starts a command that must
//! call [`serve`], and tells it what to do on its standard input.

mod cases;
mod inputs;
mod outcome;
mod reader;
mod trials;

use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use voxfuse_volume::Progress;

pub(crate) use cases::cases_file;

use crate::child::{Child, MARK};
use crate::settings::TIMEOUT_VARIABLE;
use crate::text::{ERROR_LENGTH, shortened};
use crate::{Plugin, Problem, Registry, Result};

const DECLARATION: &str = "declaration";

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

/// What to check.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Target {
    /// Every plugin in a file.
    File(PathBuf),
    /// A plugin of the child's registry, as [`Registry::find`] names it.
    Name(String),
}

/// A check to run.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// What to check.
    pub target: Target,
    /// Values to use in place of the defaults, as typed after `-p`.
    pub params: Vec<(String, String)>,
    /// A folder to look for `ID.cases.toml` in, before the plugin's own.
    pub cases: Option<PathBuf>,
    /// How long one run on a few thousand voxels may take before it counts as endless.
    pub timeout: Duration,
    /// Whether to stop once it has loaded.
    pub only_load: bool,
    /// How many plugins an earlier child, which then crashed, got to.
    done: usize,
}

/// What the child reports.
#[derive(Serialize, Deserialize)]
enum Event {
    /// The findings that follow are about this plugin, the nth of so many.
    Subject(String, usize, usize),
    /// A run starts, within this trial and on this input.
    Running(String, String),
    Found(Finding),
    Finished,
}

impl Event {
    fn send(&self) {
        let line = format!("{MARK}{}\n", serde_json::to_string(self).unwrap_or_default());
        // With the parent gone there is nobody to report to.
        let _ = std::io::stdout().write_all(line.as_bytes());
    }
}

fn failure(trial: &str, message: impl ToString) -> Finding {
    let message = shortened(&message.to_string(), ERROR_LENGTH);
    Finding { trial: trial.into(), verdict: Verdict::Failed, message }
}

impl Check {
    /// Every trial, with the default parameters and 30 seconds for each run.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            params: Vec::new(),
            cases: None,
            timeout: Duration::from_secs(30),
            only_load: false,
            done: 0,
        }
    }

    fn label(&self) -> String {
        match &self.target {
            Target::File(path) => path.display().to_string(),
            Target::Name(name) => name.clone(),
        }
    }

    /// Runs the check in processes started by `command`, and reports on each plugin.
    pub fn run(&self, command: &mut Command, progress: &Progress) -> Result<Vec<Report>> {
        // A Python worker is stopped a little sooner, by the child, which can say where it hung.
        command.env(TIMEOUT_VARIABLE, (self.timeout.as_secs_f64() * 0.8).to_string());
        let (mut reports, mut rest) = (Vec::new(), self.clone());
        while rest.watch(command, &mut reports, progress)? {}
        Ok(reports)
    }

    /// Follows one child, and says whether it left plugins for another.
    fn watch(
        &mut self,
        command: &mut Command,
        reports: &mut Vec<Report>,
        progress: &Progress,
    ) -> Result<bool> {
        let label = self.label();
        let unable = |error: &dyn std::fmt::Display| {
            Problem::new(&label, format!("cannot start the check: {error}"))
        };
        let mut child = Child::start(command, |_| true).map_err(|error| unable(&error))?;
        child.send(&serde_json::to_value(&*self).map_err(|error| unable(&error))?);
        let (mut running, mut heard) =
            ((DECLARATION.to_owned(), "while loading".to_owned()), Instant::now());
        let (mut report, mut more) =
            (Report { plugin: label.clone(), findings: Vec::new() }, false);
        let fault = loop {
            progress.check()?;
            let line = match child.receive(Duration::from_millis(100)) {
                Ok(Some(line)) => line,
                Ok(None) if heard.elapsed() < self.timeout => continue,
                Ok(None) => {
                    break Some(format!(
                        "it did not finish in {} s: an endless loop?",
                        self.timeout.as_secs_f64()
                    ));
                }
                Err(how) => break Some(format!("it {how}")),
            };
            heard = Instant::now();
            match serde_json::from_str(&line) {
                Ok(Event::Subject(plugin, index, count)) => {
                    let next = Report { plugin, findings: Vec::new() };
                    reports.extend(
                        Some(std::mem::replace(&mut report, next))
                            .filter(|done| !done.findings.is_empty()),
                    );
                    (self.done, more) = (index + 1, index + 1 < count);
                    progress.report("Checking", index as f64 / count as f64)?;
                }
                Ok(Event::Running(trial, input)) => running = (trial, input),
                Ok(Event::Found(finding)) => report.findings.push(finding),
                Ok(Event::Finished) => break None,
                Err(error) => break Some(format!("it garbled the report of the check ({error})")),
            }
        };
        report.findings.extend(
            fault.iter().map(|fault| failure(&running.0, format!("{}, {fault}", running.1))),
        );
        reports.push(report);
        Ok(more && fault.is_some())
    }
}

/// The child's side of [`Check::run`]. `registry` is called only for a [`Target::Name`].
pub fn serve(registry: impl FnOnce() -> Registry) -> std::io::Result<()> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line)?;
    let check: Check = serde_json::from_str(&line)?;
    // The parent holds the pipe open, so its end means that nobody will stop an endless loop.
    std::thread::spawn(move || {
        let _ = std::io::stdin().read_line(&mut line);
        std::process::exit(1);
    });
    let (plugins, problems): (Vec<Plugin>, Vec<String>) = match &check.target {
        Target::File(path) => {
            let registry = Registry::of_file(path);
            let problems =
                registry.problems().chain(registry.passed_over()).map(ToString::to_string);
            (registry.plugins().into_iter().cloned().collect(), problems.collect())
        }
        Target::Name(name) => match registry().find(name) {
            Ok(plugin) => (vec![plugin], Vec::new()),
            Err(error) => (Vec::new(), vec![format!("there is no such file, and {error}")]),
        },
    };
    if plugins.is_empty() && problems.is_empty() {
        Event::Found(failure(DECLARATION, "the library holds no plugins")).send();
    }
    for problem in problems.into_iter().filter(|_| check.done == 0) {
        Event::Found(failure(DECLARATION, problem)).send();
    }
    for (index, plugin) in plugins.iter().enumerate().skip(check.done) {
        Event::Subject(plugin.name(), index, plugins.len()).send();
        trials::run(plugin, &check);
    }
    Event::Finished.send();
    Ok(())
}

//! Tries a plugin on ordinary and awkward inputs, and reports in plain words.
//!
//! The trials run in a child process, so that a crash or an endless loop fails the check and not
//! the caller. The child is the caller's own program: [`Check::run`] starts a command that must
//! call [`serve`], and tells it what to do on its standard input.

mod cases;
mod inputs;
mod outcome;
mod reader;
mod report;
mod trials;

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use voxfuse_volume::Progress;

pub(crate) use cases::cases_file;

use report::{DECLARATION, Event, Failure};
pub use report::{Finding, Report, Verdict};

use crate::child::{self, Child};
use crate::interpreter::TIMEOUT_VARIABLE;
use crate::{Plugin, Problem, Registry, Result};

/// How long the parent waits for a report before it looks for cancellation again.
const POLL: Duration = Duration::from_millis(100);
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);
/// The share of the time limit that a Python worker gets. Stopped that much sooner, by the child,
/// it can say where it hung.
const WORKERS_SHARE: f64 = 0.8;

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
    /// Values to use in place of the defaults, as text.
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

impl Check {
    /// Every trial, with the default parameters and 30 seconds for each run.
    pub fn new(target: Target) -> Self {
        Self {
            target,
            params: Vec::new(),
            cases: None,
            timeout: DEFAULT_TIMEOUT,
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
        command.env(TIMEOUT_VARIABLE, (self.timeout.as_secs_f64() * WORKERS_SHARE).to_string());
        let mut reports = Vec::new();
        let mut rest = self.clone();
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
        let mut current_trial = DECLARATION.to_owned();
        let mut current_input = "while loading".to_owned();
        let mut report = Report { plugin: label.clone(), findings: Vec::new() };
        let mut has_more = false;
        let mut heard = Instant::now();
        let fault = loop {
            progress.check()?;
            let line = match child.receive(POLL) {
                Ok(Some(line)) => line,
                Ok(None) if heard.elapsed() < self.timeout => continue,
                Ok(None) => {
                    let seconds = self.timeout.as_secs_f64();
                    break format!("it did not finish in {seconds} s: an endless loop?");
                }
                Err(how) => break format!("it {how}"),
            };
            heard = Instant::now();
            match serde_json::from_str(&line) {
                Ok(Event::Subject { plugin, index, count }) => {
                    if !report.findings.is_empty() {
                        reports.push(report);
                    }
                    report = Report { plugin, findings: Vec::new() };
                    self.done = index + 1;
                    has_more = self.done < count;
                    progress.report("Checking", index as f64 / count as f64)?;
                }
                Ok(Event::Running { trial, input }) => {
                    current_trial = trial;
                    current_input = input;
                }
                Ok(Event::Found(finding)) => report.findings.push(finding),
                Ok(Event::Finished) => {
                    reports.push(report);
                    return Ok(false);
                }
                Err(error) => break format!("it garbled the report of the check ({error})"),
            }
        };
        report.findings.push(Failure::on(&current_input, fault).in_trial(&current_trial));
        reports.push(report);
        Ok(has_more)
    }
}

/// The child's side of [`Check::run`]. `registry` is called only for a [`Target::Name`].
pub fn serve(registry: impl FnOnce() -> Registry) -> std::io::Result<()> {
    let check: Check = child::take_request()?;
    let mut plugins: Vec<Plugin> = Vec::new();
    let mut failures = Vec::new();
    match &check.target {
        Target::File(path) => {
            let registry = Registry::of_file(path);
            plugins.extend(registry.plugins().into_iter().cloned());
            failures.extend(registry.problems().chain(registry.passed_over()).map(Failure::new));
        }
        Target::Name(name) => match registry().find(name) {
            Ok(plugin) => plugins.push(plugin),
            Err(error) => {
                failures.push(Failure::new(format!("there is no such file, and {error}")))
            }
        },
    }
    if plugins.is_empty() && failures.is_empty() {
        failures.push(Failure::new("the library holds no plugins"));
    }
    // A child that takes over from one that crashed does not report them again.
    if check.done == 0 {
        for failure in failures {
            Event::Found(failure.in_trial(DECLARATION)).send();
        }
    }
    let options = trials::Options {
        params: &check.params,
        cases: check.cases.as_deref(),
        only_load: check.only_load,
    };
    for (index, plugin) in plugins.iter().enumerate().skip(check.done) {
        Event::Subject { plugin: plugin.name(), index, count: plugins.len() }.send();
        trials::run(plugin, &options);
    }
    Event::Finished.send();
    Ok(())
}

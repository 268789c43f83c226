//! Having a worker run one subject's strategies, and replacing it when it dies.

use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use voxfuse_loader::Registry;
use voxfuse_loader::child::Child;
use voxfuse_scene::Pipeline;
use voxfuse_volume::Progress;

use super::messages::{Activity, Assignment, Report, TrialOutcome};
use super::worker;
use crate::comparison::Comparison;
use crate::error::{Result, at, in_file};
use crate::report::{CaseTiles, Gallery, SubjectPictures};
use crate::results::{Row, Subject};
use crate::strategy::{Basis, Strategy};

/// How often a silent worker's time limit, and the caller's wish to stop, are looked at.
const POLL: Duration = Duration::from_millis(50);
const NO_RESULT: &str = "the worker process left no result";

/// Gives the command that starts a worker.
pub(super) type Launcher = Box<dyn Fn() -> Command + Send + Sync>;

pub(super) struct Supervisor {
    pub registry: Arc<Registry>,
    /// With none, the worker runs in this process.
    pub launcher: Option<Launcher>,
    /// For each strategy in a child process.
    pub timeout: Option<Duration>,
}

/// Why a worker stopped early.
struct Death {
    cause: String,
    /// It was stopped from outside, through no fault of the strategy.
    is_interruption: bool,
}

impl Supervisor {
    /// Runs every strategy on one subject. The sources are read once, and again after each crash.
    pub fn run(
        &self,
        mut assignment: Assignment,
        task: &str,
        progress: &Progress,
    ) -> Result<(Subject, SubjectPictures)> {
        let mut heard = Heard::new(assignment.trial_count());
        let Some(launcher) = &self.launcher else {
            let pipeline = Pipeline::new(self.registry.clone());
            worker::run(&assignment, pipeline, &progress.unreported(), &mut |report| {
                heard.take(report);
                // The worker sees a cancellation for itself.
                let _ = progress.report(task, heard.share_done());
            })?;
            return Ok(heard.into_result(&assignment.comparison));
        };
        while assignment.first_strategy < heard.trials.len() {
            let Some(death) = self.watch(launcher(), &assignment, &mut heard, task, progress)?
            else {
                break;
            };
            assignment.first_strategy = heard.blame(&death, assignment.first_strategy);
        }
        Ok(heard.into_result(&assignment.comparison))
    }

    /// Starts a worker, and listens until it has finished or died.
    fn watch(
        &self,
        mut command: Command,
        assignment: &Assignment,
        heard: &mut Heard,
        task: &str,
        progress: &Progress,
    ) -> Result<Option<Death>> {
        let request =
            serde_json::to_value(assignment).map_err(|error| in_file(&assignment.folder, error))?;
        let program = PathBuf::from(command.get_program());
        let mut child = Child::start_in_terminal(&mut command).map_err(at(&program))?;
        child.send(&request);
        loop {
            progress.report(task, heard.share_done())?;
            let line = match child.receive(POLL) {
                Ok(line) => line,
                Err(ending) => {
                    let cause = format!("the process {ending}");
                    return Ok(Some(Death { cause, is_interruption: ending.is_interruption() }));
                }
            };
            // A report is cut short only by the worker's death, which comes next.
            match line.and_then(|line| serde_json::from_str(&line).ok()) {
                Some(Report::Finished) => {
                    child.finish();
                    return Ok(None);
                }
                Some(report) => heard.take(report),
                None => {}
            }
            if let Some(timeout) = self.timeout.filter(|timeout| heard.is_overdue(*timeout)) {
                let cause = format!("it was stopped after {} s", timeout.as_secs_f64());
                return Ok(Some(Death { cause, is_interruption: true }));
            }
        }
    }
}

/// What the workers on one subject have reported.
struct Heard {
    activity: Activity,
    strategy_started: Instant,
    prepared: Option<(Subject, Option<Gallery>)>,
    tiles: CaseTiles,
    trials: Vec<HeardTrial>,
    is_interrupted: bool,
}

#[derive(Clone, Default)]
struct HeardTrial {
    outcome: TrialOutcome,
    cause_of_death: Option<String>,
}

impl Heard {
    fn new(trial_count: usize) -> Self {
        Self {
            activity: Activity::default(),
            strategy_started: Instant::now(),
            prepared: None,
            tiles: CaseTiles::default(),
            trials: vec![HeardTrial::default(); trial_count],
            is_interrupted: false,
        }
    }

    fn take(&mut self, report: Report) {
        match report {
            Report::Doing(activity) => {
                if activity.strategy != self.activity.strategy {
                    self.strategy_started = Instant::now();
                }
                self.activity = activity;
            }
            Report::Prepared(subject, gallery) => self.prepared = Some((*subject, gallery)),
            Report::Cut(tiles) if tiles.sources.is_empty() => {
                self.tiles.results.extend(tiles.results)
            }
            Report::Cut(tiles) => self.tiles = *tiles,
            Report::Tried(index, outcome) => self.trials[index].outcome = *outcome,
            Report::Finished => {}
        }
    }

    /// Preparing the sources counts as much as one strategy.
    fn share_done(&self) -> f64 {
        let done = self.activity.strategy.map_or(0, |index| index + 1);
        done as f64 / (self.trials.len() + 1) as f64
    }

    fn is_overdue(&self, timeout: Duration) -> bool {
        self.activity.strategy.is_some() && self.strategy_started.elapsed() > timeout
    }

    /// Notes the death of a worker that began with the strategy `first`, and gives the next one's.
    fn blame(&mut self, death: &Death, first: usize) -> usize {
        let Activity { strategy, doing } = std::mem::take(&mut self.activity);
        self.is_interrupted |= death.is_interruption;
        // What the sources did to this worker, they would do to the next.
        let lost = strategy.map_or(first..self.trials.len(), |index| index..index + 1);
        for trial in &mut self.trials[lost.clone()] {
            trial.cause_of_death = Some(format!("{} while {doing}", death.cause));
        }
        lost.end
    }

    fn into_result(self, comparison: &Comparison) -> (Subject, SubjectPictures) {
        let Some((mut subject, mut gallery)) = self.prepared else {
            let cause = self.trials.into_iter().find_map(|trial| trial.cause_of_death);
            return (
                Subject::failed(cause.unwrap_or(NO_RESULT.into())),
                SubjectPictures::default(),
            );
        };
        subject.interrupted = self.is_interrupted;
        if subject.error.is_some() {
            return (subject, SubjectPictures::default());
        }
        let mut trials = self.trials.into_iter();
        for (strategy, trial) in comparison.strategies.iter().zip(&mut trials) {
            let outcome = trial.completed(comparison, strategy);
            subject.rows.extend(outcome.rows);
            subject.inputs.extend(outcome.input);
            add_new(&mut subject.notes, outcome.notes);
            add_new(&mut subject.warnings, outcome.warnings);
            if let Some(gallery) = &mut gallery {
                gallery.items.extend(outcome.shots);
            }
        }
        if let Some(HeardTrial { outcome, cause_of_death }) = trials.next() {
            subject.references = outcome.rows;
            subject.notes.extend(outcome.notes);
            subject.notes.extend(
                cause_of_death.map(|cause| format!("there are no reference rows: {cause}")),
            );
        }
        subject.notes.extend(uneven_regions(&subject));
        (subject, SubjectPictures { gallery, tiles: self.tiles })
    }
}

impl HeardTrial {
    /// Its outcome, with a failed row for each that the worker did not get to.
    fn completed(self, comparison: &Comparison, strategy: &Strategy) -> TrialOutcome {
        let Self { mut outcome, cause_of_death } = self;
        let is_missing = |basis: &Basis| outcome.rows.iter().all(|row| row.scored_on != *basis);
        let missing: Vec<Basis> = comparison.bases(strategy).filter(is_missing).collect();
        if let Some(cause) = &cause_of_death
            && missing.is_empty()
        {
            outcome.notes.push(format!("{} has no pictures: {cause}", strategy.name));
        }
        let cause = cause_of_death.as_deref().unwrap_or(NO_RESULT);
        outcome.rows.extend(missing.into_iter().map(|basis| Row::failed(strategy, basis, cause)));
        outcome
    }
}

/// What is said of a source or of the mask comes again with each strategy.
fn add_new(known: &mut Vec<String>, lines: Vec<String>) {
    for line in lines {
        if !known.contains(&line) {
            known.push(line);
        }
    }
}

/// A strategy that leaves voxels missing is scored on fewer, which the reader must know.
fn uneven_regions(subject: &Subject) -> Vec<String> {
    let volumes = subject.rows.iter().filter(|row| row.scored_on == Basis::Volume);
    let counts = volumes.filter_map(|row| Some((&row.strategy, row.scores.as_ref()?.voxels)));
    let most = counts.clone().map(|(_, voxels)| voxels).max().unwrap_or(0);
    let note = |(name, voxels): (&String, usize)| {
        format!(
            "{name} has values in only {voxels} of the {most} voxels on which others were scored"
        )
    };
    counts.filter(|(_, voxels)| *voxels < most).map(note).collect()
}

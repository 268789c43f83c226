//! Watching the process that runs one subject's strategies, and replacing it when it dies.

use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use voxfuse_formats::Scratch;
use voxfuse_volume::Progress;

use super::Runner;
use super::mailbox::{DONE, Job, Mailbox, Outcome, Setup, Status, read_json, write_json};
use crate::error::at;
use crate::report::Gallery;
use crate::{Basis, Comparison, Result, Row, Subject};

/// Why a worker stopped early.
struct Death {
    cause: String,
    /// It was stopped from outside, through no fault of the strategy.
    interrupted: bool,
}

/// Ends the worker however its supervisor leaves.
struct Worker(Child);

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

impl Runner {
    /// Runs every strategy on one subject. The sources are read once, and again after each crash.
    pub(super) fn supervise(
        &self,
        comparison: &Comparison,
        who: &str,
        progress: &Progress,
    ) -> Result<(Subject, Option<Gallery>)> {
        let temporary = std::env::temp_dir();
        let folder = Scratch::folder_in(&temporary).map_err(at(&temporary))?;
        let mailbox = Mailbox(folder.path());
        let mut job = Job {
            comparison: comparison.clone(),
            folder: comparison.scene.folder.clone(),
            first: 0,
        };
        let (mut causes, mut interrupted) = (vec![None; comparison.strategies.len()], false);
        while job.first < causes.len() {
            write_json(&mailbox.job(), &job)?;
            mailbox.set_status(&Status::default())?;
            let Some(death) = self.watch(&mailbox, comparison, who, progress)? else { break };
            let Status { strategy, doing } = read_json(&mailbox.status()).unwrap_or_default();
            let cause = format!(
                "{} while {}",
                death.cause,
                if doing.is_empty() { "starting" } else { &doing }
            );
            interrupted |= death.interrupted;
            let Some(strategy) = strategy else {
                causes[job.first..].fill(Some(cause));
                break;
            };
            (causes[strategy], job.first) = (Some(cause), strategy + 1);
        }
        let Some(Setup { mut subject, mut gallery }) = read_json(&mailbox.setup()) else {
            let error = causes.swap_remove(0).or(Some("the worker process left no result".into()));
            return Ok((Subject { error, ..Subject::default() }, None));
        };
        subject.interrupted = interrupted;
        for (index, cause) in causes.into_iter().enumerate().filter(|_| subject.error.is_none()) {
            let strategy = &comparison.strategies[index];
            let mut outcome: Outcome = read_json(&mailbox.outcome(index)).unwrap_or_default();
            let missing: Vec<Basis> = comparison
                .bases(strategy)
                .filter(|basis| outcome.rows.iter().all(|row| row.scored_on != *basis))
                .collect();
            if let Some(cause) = cause.as_ref().filter(|_| missing.is_empty()) {
                outcome.notes.push(format!("{} has no pictures: {cause}", strategy.name));
            }
            let cause = cause.unwrap_or("the worker process left no result".into());
            outcome.rows.extend(
                missing
                    .into_iter()
                    .map(|basis| Row::new(strategy, basis, None, Err(cause.clone()))),
            );
            subject.rows.extend(outcome.rows);
            subject.inputs.extend(outcome.input);
            add_new(&mut subject.notes, outcome.notes);
            add_new(&mut subject.warnings, outcome.warnings);
            if let Some(gallery) = &mut gallery {
                gallery.items.extend(outcome.shots);
            }
        }
        subject.notes.extend(uneven_regions(&subject));
        Ok((subject, gallery))
    }

    /// Starts a worker and waits for its end.
    fn watch(
        &self,
        mailbox: &Mailbox,
        comparison: &Comparison,
        who: &str,
        progress: &Progress,
    ) -> Result<Option<Death>> {
        let mut command = (self.launch)(mailbox.0);
        let program = std::path::PathBuf::from(command.get_program());
        // The worker ends itself when this pipe closes, so it cannot outlive a supervisor that is killed.
        let mut worker = Worker(command.stdin(Stdio::piped()).spawn().map_err(at(&program))?);
        let (mut current, mut since) = (None, Instant::now());
        let task = format!("{who}Comparing");
        loop {
            if let Some(status) = worker.0.try_wait().map_err(at(&program))? {
                let finished = read_json::<Status>(&mailbox.status())
                    .is_some_and(|status| status.doing == DONE);
                return Ok((!finished).then(|| death(status)));
            }
            let strategy =
                read_json::<Status>(&mailbox.status()).and_then(|status| status.strategy);
            if strategy != current {
                (current, since) = (strategy, Instant::now());
            }
            if let Some(timeout) =
                self.timeout.filter(|timeout| current.is_some() && since.elapsed() > *timeout)
            {
                return Ok(Some(Death {
                    cause: format!("it was stopped after {} s", timeout.as_secs_f64()),
                    interrupted: true,
                }));
            }
            progress.report(
                &task,
                current.map_or(0, |n| n + 1) as f64 / (comparison.strategies.len() + 1) as f64,
            )?;
            std::thread::sleep(Duration::from_millis(10));
        }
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

fn death(status: ExitStatus) -> Death {
    #[cfg(unix)]
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    #[cfg(not(unix))]
    let signal: Option<i32> = None;
    // Hang-up, interrupt, kill and terminate.
    let interrupted = matches!(signal, Some(1 | 2 | 9 | 15));
    let how = if interrupted {
        "was stopped from outside, perhaps for want of memory"
    } else {
        "crashed"
    };
    Death { cause: format!("the process {how} ({status})"), interrupted }
}

/// A strategy that leaves voxels missing is scored on fewer, which the reader must know.
fn uneven_regions(subject: &Subject) -> Vec<String> {
    let volumes = subject.rows.iter().filter(|row| row.scored_on == Basis::Volume);
    let counts = volumes.filter_map(|row| Some((&row.strategy, row.scores.as_ref()?.voxels)));
    let most = counts.clone().map(|(_, voxels)| voxels).max().unwrap_or(0);
    let fewer = counts.filter(|(_, voxels)| *voxels < most);
    fewer.map(|(name, voxels)| format!("{name} has values in only {voxels} of the {most} voxels on which others were scored")).collect()
}

//! Commands that register and filter scans.

mod filter;
mod head;
mod register;

use std::path::Path;

use voxfuse_scene::steps::{Outcome, StepError};
use voxfuse_volume::Volume;

use crate::context::Context;
use crate::exit::{doubtful, usage};

#[derive(clap::Subcommand)]
pub enum Command {
    Register(Box<register::Args>),
    Filter(Box<filter::Args>),
    Head(Box<head::Args>),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Register(args) => args.run(context),
            Self::Filter(args) => args.run(context),
            Self::Head(args) => args.run(context),
        }
    }
}

/// A step's failure as wrong usage, or as a failure of `work`, which names the files.
fn explain(error: StepError, work: impl FnOnce() -> String) -> anyhow::Error {
    if error.is_usage() { usage(error) } else { anyhow::Error::new(error).context(work()) }
}

/// Passes a step's notices on.
fn tell(outcome: &Outcome, context: &Context) {
    if outcome.cached && context.verbose {
        context.terminal.notice("the result comes from the cache");
    }
    outcome.notices.iter().for_each(|notice| context.terminal.notice(notice));
}

/// Refuses, before any work, an output with another ending or in a folder that is not there.
fn check_output(path: Option<&Path>, endings: &[&str]) -> anyhow::Result<()> {
    let Some(path) = path else { return Ok(()) };
    if !path.extension().is_some_and(|own| endings.iter().any(|end| own.eq_ignore_ascii_case(end)))
    {
        return Err(usage(format!("{} must end in .{}", path.display(), endings.join(" or ."))));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    anyhow::ensure!(
        folder.is_none_or(Path::is_dir),
        "{}: its folder does not exist",
        path.display()
    );
    Ok(())
}

/// Writes a volume, with the writer's notices going to the terminal.
fn write(path: &Path, volume: &Volume, context: &Context) -> anyhow::Result<()> {
    for notice in voxfuse_scene::write_volume(path, volume, &context.progress)? {
        context.terminal.tell(notice.is_warning(), format_args!("{}: {notice}", path.display()));
    }
    Ok(())
}

/// Exit code 3 if there are doubts about what was written.
fn conclude(doubts: &[String], advice: &str) -> anyhow::Result<()> {
    if doubts.is_empty() {
        Ok(())
    } else {
        Err(doubtful(format!("{}. {advice}", doubts.join("; "))))
    }
}

//! Commands that register and filter scans.

mod filter;
mod head;
mod register;

use voxfuse_scene::steps::{Outcome, StepError};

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

/// Exit code 3 if there are doubts about what was written.
fn conclude(doubts: &[String], advice: &str) -> anyhow::Result<()> {
    if doubts.is_empty() {
        Ok(())
    } else {
        Err(doubtful(format!("{}. {advice}", doubts.join("; "))))
    }
}

//! Commands that register and filter scans.

mod align;
mod filter;
mod head;
mod register;

use crate::context::Context;
use crate::exit::doubtful;

#[derive(clap::Subcommand)]
pub enum Command {
    Register(Box<register::Args>),
    Align(Box<align::Args>),
    Filter(Box<filter::Args>),
    Head(Box<head::Args>),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Register(args) => args.run(context),
            Self::Align(args) => args.run(context),
            Self::Filter(args) => args.run(context),
            Self::Head(args) => args.run(context),
        }
    }
}

/// Exit code 3 if there are doubts about what was written.
fn conclude(doubts: &[String], advice: &str) -> anyhow::Result<()> {
    if doubts.is_empty() {
        Ok(())
    } else {
        Err(doubtful(format!("{}. {advice}", doubts.join("; "))))
    }
}

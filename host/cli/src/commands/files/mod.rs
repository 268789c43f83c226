//! Commands that describe, measure and convert files.

mod convert;
mod info;
mod measure;
mod table;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Info(info::Args),
    Measure(Box<measure::Args>),
    Convert(convert::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Info(args) => args.run(context),
            Self::Measure(args) => args.run(context),
            Self::Convert(args) => args.run(context),
        }
    }
}

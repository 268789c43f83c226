//! Commands that describe and convert files.

mod convert;
mod info;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Info(info::Args),
    Convert(convert::Args),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Info(args) => args.run(context),
            Self::Convert(args) => args.run(context),
        }
    }
}

//! Commands that project and plot a volume.

mod projections;
mod scatter;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    Project(Box<projections::Args>),
    Scatter(Box<scatter::Args>),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Project(args) => args.run(context),
            Self::Scatter(args) => args.run(context),
        }
    }
}

//! The commands, in groups. Each parses its arguments, calls a library and prints the result.

mod files;
mod manual;
mod pictures;
mod plugin;
mod prepare;
mod project;
mod score;
mod surface;
mod view;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(flatten)]
    Pictures(pictures::Command),
    View(Box<view::Args>),
    #[command(flatten)]
    Score(score::Command),
    #[command(flatten)]
    Files(files::Command),
    #[command(flatten)]
    Prepare(prepare::Command),
    #[command(flatten)]
    Project(project::Command),
    #[command(flatten)]
    Surface(surface::Command),
    #[command(flatten)]
    Plugin(plugin::Command),
    #[command(flatten)]
    Manual(manual::Command),
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        match self {
            Self::Pictures(command) => command.run(context),
            Self::View(args) => args.run(context),
            Self::Score(command) => command.run(context),
            Self::Files(command) => command.run(context),
            Self::Prepare(command) => command.run(context),
            Self::Project(command) => command.run(context),
            Self::Surface(command) => command.run(context),
            Self::Plugin(command) => command.run(context),
            Self::Manual(command) => command.run(context),
        }
    }
}

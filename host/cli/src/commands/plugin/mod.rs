//! Commands that list, create and check plugins.

mod check;
mod create;
mod describe;
mod values;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub enum Command {
    /// List, describe, write, check and install plugins
    #[command(subcommand, after_help = EXAMPLES)]
    Plugin(Action),
}

const EXAMPLES: &str = "\
Examples:
  voxfuse plugin list
  voxfuse plugin show weighted-average
  voxfuse plugin new my-blend --lang python
  voxfuse plugin check my-blend
  voxfuse plugin install my-blend";

#[derive(clap::Subcommand)]
pub enum Action {
    List(describe::List),
    Show(describe::Show),
    New(create::New),
    Check(check::Check),
    Install(create::Install),
    /// The child process of `check` and `install`
    #[command(hide = true)]
    Trials,
}

impl Command {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let Self::Plugin(action) = self;
        match action {
            Action::List(list) => list.run(context),
            Action::Show(show) => show.run(context),
            Action::New(new) => new.run(context),
            Action::Check(check) => check.run(context),
            Action::Install(install) => install.run(context),
            Action::Trials => Ok(voxfuse_api::plugins::check_in_child(&context.plugin_folders)?),
        }
    }
}

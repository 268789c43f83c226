//! The `voxfuse` command, as a library so that the Python wheel can hold it too.
//!
//! This interface is internal. Programs should use `voxfuse-api`, which every command here calls.

mod allocator;
mod commands;
mod context;
mod exit;
mod inputs;
mod outputs;
mod program;
mod signals;
mod strategy;
mod terminal;
mod trace;
mod values;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser};

pub use allocator::Allocator;
use context::{Context, GlobalArgs};
pub use program::Program;

/// Fuse, render and compare medical volumes through plugins. For research, not diagnosis.
#[derive(Parser)]
#[command(name = "voxfuse", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    global: GlobalArgs,
}

impl Cli {
    fn of(arguments: impl IntoIterator<Item = OsString>) -> Result<Self, clap::Error> {
        let matches = Self::command().try_get_matches_from(arguments)?;
        let mut cli = Self::from_arg_matches(&matches)?;
        cli.global.plugins.splice(..0, strategy::networks_named(&matches));
        Ok(cli)
    }
}

const EXAMPLES: &str = "\
Examples:
  voxfuse demo
  voxfuse render ct/ t1.nii.gz -s fill-offset -o head.png
  voxfuse fuse ct/ t1.nii.gz -s weighted-average -p weight=0.3 -o fused.nii.gz
  voxfuse plugin list";

/// Runs the command with these arguments, of which the first is its name, and returns its exit code.
///
/// It takes over the process's signals, so the process should end after it.
pub fn run(arguments: impl IntoIterator<Item = OsString>, program: Program) -> u8 {
    let cli = match Cli::of(arguments) {
        Ok(cli) => cli,
        Err(help_or_mistake) => {
            // If the terminal is closed there is nobody left to tell.
            let _ = help_or_mistake.print();
            return if help_or_mistake.use_stderr() { exit::WRONG_USAGE } else { exit::SUCCESS };
        }
    };
    signals::clean_up_when_interrupted();
    let context = Context::new(cli.global, program);
    if context.verbose {
        trace::to_stderr();
    }
    let outcome = cli.command.run(&context);
    context.terminal.clear();
    match outcome {
        Ok(()) => exit::SUCCESS,
        Err(error) => exit::report(&error),
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    /// Two arguments of one name would take each other's values.
    #[test]
    fn no_command_has_two_arguments_of_one_name() {
        let mut pending = vec![super::Cli::command()];
        while let Some(command) = pending.pop() {
            let mut seen = std::collections::HashSet::new();
            for argument in command.get_arguments() {
                assert!(seen.insert(argument.get_id()), "{command}: {}", argument.get_id());
            }
            pending.extend(command.get_subcommands().cloned());
        }
    }
}

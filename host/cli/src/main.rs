//! The `voxfuse` command.

mod allocator;
mod commands;
mod context;
mod exit;
mod inputs;
mod outputs;
mod signals;
mod strategy;
mod terminal;
mod trace;
mod values;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use voxfuse_gpu::MemoryBudget;

/// Fuse, render and compare medical volumes through plugins. For research, not diagnosis.
#[derive(Parser)]
#[command(name = "voxfuse", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Look for plugins in this folder first; may be repeated
    #[arg(long, global = true, value_name = "DIR", help_heading = "Global options")]
    plugins: Vec<PathBuf>,
    /// Show no progress bars or notices
    #[arg(short, long, global = true, help_heading = "Global options")]
    quiet: bool,
    /// Show technical detail with problems, and the time that each result takes
    #[arg(short, long, global = true, help_heading = "Global options")]
    verbose: bool,
    /// The most graphics memory to use, as in 512M or 2G; larger volumes are drawn in bricks
    #[arg(long, global = true, value_name = "SIZE", help_heading = "Global options")]
    gpu_memory: Option<MemoryBudget>,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse demo
  voxfuse render ct/ t1.nii.gz -s fill-offset -o head.png
  voxfuse fuse ct/ t1.nii.gz -s weighted-average -p weight=0.3 -o fused.nii.gz
  voxfuse plugin list";

fn main() -> ExitCode {
    silence_mesa();
    let cli = Cli::parse();
    signals::clean_up_when_interrupted();
    if cli.verbose {
        trace::to_stderr();
    }
    let context = context::Context::new(cli.plugins, cli.quiet, cli.verbose, cli.gpu_memory);
    let outcome = cli.command.run(&context);
    context.terminal.clear();
    outcome.map_or_else(|error| exit::report(&error), |()| ExitCode::SUCCESS)
}

/// Mesa's device-selection layer prints an error about `XDG_RUNTIME_DIR` on machines with no desktop.
#[allow(unsafe_code)]
fn silence_mesa() {
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: called first in `main`, while there is no other thread to read the environment.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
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

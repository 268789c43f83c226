//! `plugin check`, and the child process that runs its trials.

use std::fmt::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use voxfuse_api::plugins::{self, CheckOptions, Report, Verdict};

use crate::context::Context;
use crate::values::key_value;

/// Try a plugin on ordinary and awkward inputs, in a process of its own
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse plugin check my-blend/
  voxfuse plugin check screen.wgsl -p gain=0.5
  voxfuse plugin check fusion/fill-offset")]
pub struct Check {
    /// A plugin's file, its project's folder, or the id of one that is loaded
    path: PathBuf,
    /// Use this value in place of a default; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value)]
    params: Vec<(String, String)>,
    /// How long one small run may take before it counts as an endless loop
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    timeout: Duration,
    /// Print an array of reports
    #[arg(long)]
    json: bool,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|duration| !duration.is_zero()).ok_or("give a number of seconds above 0")
}

/// The command that starts this program as the child of a check.
pub fn child(context: &Context) -> anyhow::Result<Command> {
    let mut command = context.this_program()?();
    command.args(["plugin", "trials"]);
    Ok(command)
}

fn tabulate(reports: &[Report]) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    for report in reports {
        writeln!(text, "{}", report.plugin)?;
        for finding in &report.findings {
            let verdict = match finding.verdict {
                Verdict::Passed => "ok",
                Verdict::Noted => "note",
                Verdict::Skipped => "skip",
                _ => "FAIL",
            };
            let message = finding.message.replace('\n', &format!("\n{:28}", ""));
            writeln!(text, "  {verdict:4}  {:18}  {message}", finding.trial)?;
        }
        text.push('\n');
    }
    Ok(text)
}

impl Check {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let mut options = CheckOptions::default();
        options.params = self.params;
        options.timeout = Some(self.timeout);
        let reports =
            plugins::check(&self.path, &options, &mut child(context)?, &context.progress)?;
        match self.json {
            true => context.terminal.print_json(&reports)?,
            false => context.terminal.print(tabulate(&reports)?.trim_end())?,
        }
        let failed = reports.iter().filter_map(|report| {
            let trials: Vec<&str> =
                report.failures().map(|finding| finding.trial.as_str()).collect();
            (!trials.is_empty()).then(|| format!("{} ({})", report.plugin, trials.join(", ")))
        });
        let failed: Vec<String> = failed.collect();
        anyhow::ensure!(failed.is_empty(), "the check failed for {}", failed.join("; "));
        Ok(())
    }
}

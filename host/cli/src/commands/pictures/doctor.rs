//! `voxfuse doctor`.

use std::fmt::Display;

use serde::Serialize;

use crate::context::Context;

/// Show the graphics adapter, its limits and the plugin folders, and say what to install
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse doctor\n  voxfuse doctor --test\n  VOXFUSE_ADAPTER=llvmpipe voxfuse doctor --json"
)]
pub struct Args {
    /// Draw scenes whose pictures are known, and print a report on the adapter that you can send us
    #[arg(long)]
    test: bool,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

impl Args {
    /// Fails, after the report, if nothing can be rendered, or with `test` not all.
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let library = context.library();
        if self.test {
            let report = library.test_graphics()?;
            self.print(&report, context)?;
            return Ok(report.check()?);
        }
        self.print(&library.installation(), context)?;
        Ok(library.check_graphics()?)
    }

    fn print(&self, report: &(impl Display + Serialize), context: &Context) -> anyhow::Result<()> {
        match self.json {
            true => context.terminal.print_json(report)?,
            false => context.terminal.print(report)?,
        }
        Ok(())
    }
}

//! `voxfuse doctor`.

use crate::context::Context;

/// Show the graphics adapter, its limits and the plugin folders, and say what to install
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse doctor\n  VOXFUSE_ADAPTER=llvmpipe voxfuse doctor --json"
)]
pub struct Args {
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

impl Args {
    /// Fails, after the report, if nothing can be rendered.
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let library = context.library();
        let installation = library.installation();
        if self.json {
            context.terminal.print_json(&installation)?;
        } else {
            context.terminal.print(installation)?;
        }
        Ok(library.check_graphics()?)
    }
}

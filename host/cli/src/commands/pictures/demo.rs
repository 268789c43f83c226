//! `voxfuse demo`.

use std::path::PathBuf;

use crate::context::Context;

/// Compute a head phantom, fuse it three ways and render the results side by side
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse demo\n  voxfuse render voxfuse-demo/fill-offset.toml -o head.png"
)]
pub struct Args {
    /// The folder for the picture, the volumes and the scenes; scenes already there are kept
    #[arg(short, long, value_name = "DIR", default_value = "voxfuse-demo")]
    output: PathBuf,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let written = context.library().write_demo(&self.output)?;
        context.terminal.print(written.picture.display())?;
        context.terminal.notice(format_args!(
            "its volumes and scenes are beside it. Change one, then: voxfuse render {} -o head.png",
            written.scenes[0].display()
        ));
        Ok(())
    }
}

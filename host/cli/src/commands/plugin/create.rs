//! `plugin new` and `plugin install`.

use std::path::PathBuf;

use voxfuse_api::plugins::{self, Kind, Language};
use voxfuse_formats::shell_word;

use super::{check, values};
use crate::context::Context;

/// Write a working plugin, with a test, in a new folder
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse plugin new my-blend --lang wgsl
  voxfuse plugin new edge-score --lang python --kind metric")]
pub struct New {
    /// The folder to make; its name is the plugin's id
    name: PathBuf,
    /// The language; WGSL makes fusions and projections, and the others every kind
    #[arg(long, value_parser = values::language())]
    lang: Language,
    /// The kind of plugin
    #[arg(long, default_value = "fusion", value_parser = values::kind())]
    kind: Kind,
}

impl New {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let project = plugins::new_project(&self.name, self.lang, self.kind)?;
        let folder = shell_word(&self.name);
        let id = &project.id;
        let usage = match self.kind {
            Kind::Fusion => format!("render A B -s {id} -o out.png"),
            Kind::Projection => format!("project A -s {id} -o out.png"),
            Kind::Metric => "metrics A B --fused F".into(),
            Kind::Filter => format!("filter {id} IN OUT"),
            Kind::Reader => format!("info {}", shell_word(&self.name.join("sample.lab"))),
            kind => format!("plugin show {kind}/{id}"),
        };
        let build =
            project.build.map(|build| format!("  (cd {folder} && {build})\n")).unwrap_or_default();
        context.terminal.print(format_args!(
            "Wrote {}. Edit it, then:\n{build}  voxfuse plugin check {folder}\n  voxfuse --plugins {} {usage}\n  voxfuse plugin install {folder}",
            project.source.display(),
            shell_word(&project.plugins),
        ))
    }
}

/// Copy a plugin to your own folder, where every command finds it
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse plugin install screen.py\n  voxfuse plugin install my-blend/"
)]
pub struct Install {
    /// A plugin's file, or its project's folder
    path: PathBuf,
}

impl Install {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let installed =
            plugins::install(&self.path, &mut check::child(context)?, &context.progress)?;
        for copy in &installed {
            let names = copy.plugins.join(", ");
            context.terminal.print(format_args!("Installed {names} as {}", copy.path.display()))?;
            let companions = context.library().review_installed(copy)?;
            if !companions.is_empty() {
                context.terminal.print(format_args!("  It reads {}", companions.join(", ")))?;
            }
        }
        Ok(())
    }
}

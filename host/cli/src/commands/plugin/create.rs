//! `plugin new` and `plugin install`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::Context as _;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use voxfuse_formats::shell_word;
use voxfuse_loader::check::{Check, Target};
use voxfuse_loader::{Kind, Language, Registry};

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
    #[arg(long, value_parser = language_parser())]
    lang: Language,
    /// The kind of plugin
    #[arg(long, default_value = "fusion", value_parser = super::kind_parser())]
    kind: Kind,
}

fn language_parser() -> impl TypedValueParser<Value = Language> {
    let names = PossibleValuesParser::new(Language::ALL.iter().map(|language| language.name()));
    names.try_map(|name| {
        Language::ALL
            .iter()
            .copied()
            .find(|language| language.name() == name)
            .ok_or("not a language")
    })
}

impl New {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let project = voxfuse_loader::new_project(&self.name, self.lang, self.kind)?;
        let (folder, id) = (shell_word(&self.name), &project.id);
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
        let folder = voxfuse_loader::user_folder()
            .context("you have no data folder; set XDG_DATA_HOME to one")?;
        // A library that crashes as it loads would stop every later command, so all are tried first.
        let mut files = Vec::new();
        for file in voxfuse_loader::plugin_files(&self.path)? {
            let mut check = Check::new(Target::File(file.clone()));
            check.only_load = true;
            let reports = super::check::in_child(&check, context)?;
            if let Some(failure) = reports.iter().flat_map(|report| report.failures()).next() {
                anyhow::bail!(
                    "nothing was installed, since {} does not load: {}",
                    file.display(),
                    failure.message
                );
            }
            files.push((file, reports.into_iter().map(|report| report.plugin).collect::<Vec<_>>()));
        }
        let mut installed = Vec::new();
        for (file, names) in files {
            let copy = voxfuse_loader::install(&file, &folder)?;
            context.terminal.print(format_args!(
                "Installed {} as {}",
                names.join(", "),
                copy.display()
            ))?;
            installed.push(copy);
        }
        let registry = context.registry();
        for copy in &installed {
            list_companions(copy, &registry, context)?;
        }
        let is_new = |plugin: &voxfuse_loader::Plugin| {
            installed.iter().any(|copy| plugin.path() == Some(copy))
        };
        for hidden in registry.hidden() {
            let winner = registry.get(hidden.kind(), hidden.id())?;
            if is_new(hidden) {
                context.terminal.warn(format_args!(
                    "{} will not be used while {} comes first",
                    hidden.name(),
                    winner.origin()
                ));
            } else if is_new(&winner) {
                context.terminal.notice(format_args!("it takes the place of {hidden:?}"));
            }
        }
        Ok(())
    }
}

/// Names the files that the installed `copy` reads, so that a missing one is seen at once.
fn list_companions(copy: &Path, registry: &Registry, context: &Context) -> anyhow::Result<()> {
    let mut names = BTreeSet::new();
    for plugin in registry.plugins().into_iter().filter(|plugin| plugin.path() == Some(copy)) {
        let files = plugin.dependencies(&plugin.declaration().defaults()).files;
        names.extend(files.into_iter().map(|file| file.name));
    }
    if names.is_empty() {
        return Ok(());
    }
    context.terminal.print(format_args!("  It reads {}", Vec::from_iter(names).join(", ")))
}

//! `plugin list` and `plugin show`.

use std::fmt::Write;

use voxfuse_api::plugins::{Declaration, Description, Kind};
use voxfuse_loader::Place;
use voxfuse_plugin::{Better, Neighbourhood, OutputKind, Role, SourceKind};

use crate::context::Context;
use crate::strategy::describe_params;

/// List the plugins that loaded, and where each came from
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse plugin list\n  voxfuse plugin list --kind tone-map --json"
)]
pub struct List {
    /// Only plugins of this kind
    #[arg(long, value_parser = super::values::kind())]
    kind: Option<Kind>,
    /// Print an array of declarations
    #[arg(long)]
    json: bool,
}

/// Describe a plugin: its sources, parameters and citation
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse plugin show fill-offset\n  voxfuse plugin show projection/maximum"
)]
pub struct Show {
    /// The plugin's id, or KIND/ID where several kinds share it
    id: String,
    /// Print its declaration
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        self.tell_of_unused(context)?;
        let mut plugins = context.library().describe_plugins();
        plugins.retain(|plugin| self.wants(plugin.declaration.kind));
        if self.json {
            context.terminal.print_json(&plugins)
        } else if plugins.is_empty() {
            context.terminal.print("There are none; `voxfuse plugin new` writes one.")
        } else {
            context.terminal.print(tabulate(&plugins)?.trim_end())
        }
    }

    fn wants(&self, kind: Kind) -> bool {
        self.kind.is_none_or(|wanted| wanted == kind)
    }

    fn tell_of_unused(&self, context: &Context) -> anyhow::Result<()> {
        let registry = context.registry();
        for plugin in registry.hidden() {
            // Every library of the standard plugins hides the built-in ones, which is no news.
            let is_news = !matches!(plugin.origin().place, Place::BuiltIn | Place::BesideProgram);
            if self.wants(plugin.kind()) && (is_news || context.verbose) {
                let winner = registry.get(plugin.kind(), plugin.id())?;
                let place = winner.origin();
                context.terminal.notice(format_args!("{plugin:?} is hidden by the one in {place}"));
            }
        }
        for file in registry.passed_over().filter(|_| context.verbose) {
            context.terminal.notice(format_args!("passed over {file}"));
        }
        Ok(())
    }
}

/// The plugins by kind, each with the number of a footnote that gives its file.
fn tabulate(plugins: &[Description]) -> Result<String, std::fmt::Error> {
    let width = plugins.iter().map(|plugin| plugin.declaration.id.len()).max().unwrap_or(0);
    let mut text = String::new();
    let mut footnotes = Vec::new();
    for group in plugins.chunk_by(|a, b| a.declaration.kind == b.declaration.kind) {
        writeln!(text, "{}", group[0].declaration.kind)?;
        for plugin in group {
            let footnote = provenance(plugin);
            let number = 1 + footnotes.iter().take_while(|earlier| **earlier != footnote).count();
            if number > footnotes.len() {
                footnotes.push(footnote);
            }
            let Declaration { id, summary, title, .. } = &plugin.declaration;
            let about = if summary.is_empty() { title } else { summary };
            writeln!(text, "  {id:width$}  [{number}]  {about}")?;
        }
        text.push('\n');
    }
    for (number, footnote) in (1..).zip(footnotes) {
        writeln!(text, "[{number}] {footnote}")?;
    }
    Ok(text)
}

fn provenance(plugin: &Description) -> String {
    format!("{} ({})", plugin.origin, plugin.language.name())
}

impl Show {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let plugin = context.library().describe_plugin(&self.id)?;
        match self.json {
            true => context.terminal.print_json(&plugin),
            false => context.terminal.print(describe(&plugin)?.trim_end()),
        }
    }
}

fn role(role: &Role) -> String {
    let kind = match role.kind {
        SourceKind::Colour => "colour",
        SourceKind::Label => "labels",
        _ => "scalar",
    };
    let how_many = match (role.repeats, role.optional) {
        (true, _) => ", any number",
        (_, true) => ", optional",
        _ => "",
    };
    format!("{} ({kind}{how_many})", role.name)
}

fn describe(plugin: &Description) -> Result<String, std::fmt::Error> {
    let declaration = &plugin.declaration;
    let Declaration { kind, id, version, title, .. } = declaration;
    let mut text = format!("{kind}/{id} {version}: {title}\n");
    for paragraph in
        [&declaration.summary, &declaration.description].into_iter().filter(|text| !text.is_empty())
    {
        writeln!(text, "\n{}", paragraph.trim())?;
    }
    let output = match (&declaration.colour_when, declaration.output) {
        (Some(when), _) => format!("scalar, or colour with {} = {}", when.param, when.value),
        (None, OutputKind::Colour) => "colour".into(),
        (None, _) => "scalar".into(),
    };
    let reach = match declaration.neighbourhood {
        Neighbourhood::Radius([k, j, i]) => {
            format!("{i}, {j} and {k} voxels around, along i, j and k")
        }
        Neighbourhood::Whole => "the whole grid at once".into(),
        _ => String::new(),
    };
    let better = declaration
        .better
        .map_or("", |better| if better == Better::Higher { "higher" } else { "lower" });
    let patterns: Vec<_> = declaration.extensions.iter().map(|it| format!("*.{it}")).collect();
    let facts = [
        ("Sources", declaration.sources.iter().map(role).collect::<Vec<_>>().join(", ")),
        ("Output", if *kind == Kind::Fusion { output } else { String::new() }),
        ("Reads", reach),
        ("Opens", patterns.join(", ")),
        ("Files", declaration.files.join(", ")),
        ("Results", if declaration.cached { "kept in the cache".into() } else { String::new() }),
        ("Stages", plugin.stages.join(", ")),
        ("Better", better.into()),
        ("Cite", declaration.citation.clone()),
        ("From", provenance(plugin)),
    ];
    text.push('\n');
    for (label, fact) in facts.iter().filter(|(_, fact)| !fact.is_empty()) {
        writeln!(text, "{label:8} {fact}")?;
    }
    if !declaration.params.is_empty() {
        writeln!(text, "\nParameters")?;
        text += &describe_params(&declaration.params, 2);
    }
    Ok(text)
}

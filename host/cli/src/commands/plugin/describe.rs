//! `plugin list` and `plugin show`.

use std::fmt::Write;

use serde::Serialize;
use voxfuse_loader::{Declaration, Kind, Language, Neighbourhood, OutputKind, Place, Plugin};
use voxfuse_plugin::{Better, Role, SourceKind};

use crate::context::Context;
use crate::strategy::describe_params;

/// List the plugins that loaded, and where each came from
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse plugin list\n  voxfuse plugin list --kind tone-map --json"
)]
pub struct List {
    /// Only plugins of this kind
    #[arg(long, value_parser = super::kind_parser())]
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

#[derive(Serialize)]
struct Described<'a> {
    #[serde(flatten)]
    declaration: &'a Declaration,
    stages: &'static [&'static str],
    language: Language,
    place: Place,
    /// Its file, or "built in".
    origin: String,
    digest: Option<&'a str>,
}

impl<'a> Described<'a> {
    fn of(plugin: &'a Plugin) -> Self {
        let (declaration, origin) = (plugin.declaration(), plugin.origin());
        let stages: &[&str] = match plugin.kind() {
            Kind::Fusion if declaration.wgsl.is_some() || declaration.colour_wgsl.is_some() => {
                &["voxel", "sample", "image"]
            }
            Kind::Fusion => &["voxel", "image"],
            _ => &[],
        };
        let (language, place, digest) = (origin.language, origin.place, origin.digest.as_deref());
        Self { declaration, stages, language, place, origin: origin.to_string(), digest }
    }
}

impl List {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let registry = context.registry();
        let wanted = |plugin: &&Plugin| self.kind.is_none_or(|kind| plugin.kind() == kind);
        let plugins: Vec<_> = registry.plugins().into_iter().filter(wanted).collect();
        // Every library of the standard plugins hides the built-in ones, which is no news.
        let hidden = registry.hidden().into_iter().filter(wanted);
        for plugin in hidden.filter(|plugin| {
            context.verbose
                || !matches!(plugin.origin().place, Place::BuiltIn | Place::BesideProgram)
        }) {
            let winner = registry.get(plugin.kind(), plugin.id())?;
            context
                .terminal
                .notice(format_args!("{plugin:?} is hidden by the one in {}", winner.origin()));
        }
        for file in registry.passed_over().filter(|_| context.verbose) {
            context.terminal.notice(format_args!("passed over {file}"));
        }
        if self.json {
            return context
                .terminal
                .print_json(&plugins.into_iter().map(Described::of).collect::<Vec<_>>());
        }
        let width = plugins.iter().map(|plugin| plugin.id().len()).max().unwrap_or(0);
        let (mut text, mut origins) = (String::new(), Vec::new());
        for group in plugins.chunk_by(|a, b| a.kind() == b.kind()) {
            writeln!(text, "{}", group[0].kind())?;
            for plugin in group {
                if !origins.contains(&plugin.origin()) {
                    origins.push(plugin.origin());
                }
                let number =
                    1 + origins.iter().take_while(|origin| **origin != plugin.origin()).count();
                let Declaration { summary, title, .. } = plugin.declaration();
                let about = if summary.is_empty() { title } else { summary };
                writeln!(text, "  {:width$}  [{number}]  {about}", plugin.id())?;
            }
            text.push('\n');
        }
        for (index, origin) in origins.iter().enumerate() {
            writeln!(text, "[{}] {origin} ({})", index + 1, origin.language.name())?;
        }
        match text.is_empty() {
            true => context.terminal.print("There are none; `voxfuse plugin new` writes one."),
            false => context.terminal.print(text.trim_end()),
        }
    }
}

impl Show {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let registry = context.registry();
        let named: Vec<_> =
            registry.plugins().into_iter().filter(|plugin| plugin.id() == self.id).collect();
        let plugin = match named[..] {
            // Fusions come first, and are what is usually meant.
            [first, ref others @ ..] => {
                others.iter().for_each(|other| {
                    context.terminal.notice(format_args!("there is also {}", other.name()))
                });
                first.clone()
            }
            [] => registry.find(&self.id)?,
        };
        match self.json {
            true => context.terminal.print_json(&Described::of(&plugin)),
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

fn describe(plugin: &Plugin) -> Result<String, std::fmt::Error> {
    let (declaration, mut text) = (plugin.declaration(), String::new());
    writeln!(text, "{} {}: {}", plugin.name(), declaration.version, declaration.title)?;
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
    let facts = [
        ("Sources", declaration.sources.iter().map(role).collect::<Vec<_>>().join(", ")),
        ("Output", if plugin.kind() == Kind::Fusion { output } else { String::new() }),
        ("Reads", reach),
        (
            "Opens",
            declaration
                .extensions
                .iter()
                .map(|it| format!("*.{it}"))
                .collect::<Vec<_>>()
                .join(", "),
        ),
        ("Files", declaration.files.join(", ")),
        ("Results", if declaration.cached { "kept in the cache".into() } else { String::new() }),
        ("Stages", Described::of(plugin).stages.join(", ")),
        ("Better", better.into()),
        ("Cite", declaration.citation.clone()),
        ("From", format!("{} ({})", plugin.origin(), plugin.origin().language.name())),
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

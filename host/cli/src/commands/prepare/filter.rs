//! `voxfuse filter`.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use voxfuse_api::Step;
use voxfuse_scene::steps::Filter;

use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;
use crate::strategy::describe_params;
use crate::values::key_value;

/// Denoise, crop, mask or segment a volume
///
/// Each filter is also a step in a scene. `voxfuse filter NAME --help` describes its parameters.
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    override_usage = "voxfuse filter <NAME> <IN> <OUT> [-p KEY=VALUE]... [OPTIONS]",
    after_help = listing(Filter::built_in())
)]
pub struct Args {
    /// One of the filters below, a filter plugin, or a fusion plugin that takes one source
    #[arg(required_unless_present = "help")]
    name: Option<String>,
    /// The volume to read
    #[arg(value_name = "IN", required_unless_present = "help")]
    source: Option<PathBuf>,
    /// The volume to write, in the format of its extension
    #[arg(value_name = "OUT", required_unless_present = "help")]
    output: Option<PathBuf>,
    /// A parameter of the filter; may be repeated
    #[arg(short, long = "param", value_name = "KEY=VALUE", value_parser = key_value)]
    params: Vec<(String, String)>,
    /// Print what the filter measured, such as the tissues' volumes, as JSON
    #[arg(long)]
    json: bool,
    /// Print help; after a filter's name, its parameters
    #[arg(short, long)]
    help: bool,
    #[command(flatten)]
    read: ReadArgs,
}

const EXAMPLES: &str = "\
Examples:
  voxfuse filter median mri/ smooth.nii.gz -p size=5
  voxfuse filter skull-strip t1.nii.gz brain.nii.gz
  voxfuse filter tissues brain.nii.gz labels.nii.gz --json
  voxfuse filter crop ct/ liver.nii.gz -p mask=organs.nii.gz -p labels=5 -p margin_mm=10";

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let Some(name) = &self.name else { return context.terminal.print(general_help(context)) };
        let filter = Filter::find(name, &context.registry()).map_err(usage)?;
        match (&self.source, &self.output) {
            (Some(source), Some(output)) if !self.help => {
                self.apply(&filter, source, output, context)
            }
            _ => context.terminal.print(help_for(&filter)),
        }
    }

    fn apply(
        &self,
        filter: &Filter,
        source: &Path,
        output: &Path,
        context: &Context,
    ) -> anyhow::Result<()> {
        let params = filter.params_from_text(self.params.iter().cloned()).map_err(usage)?;
        let name = filter.plugin().map_or(filter.name().into(), |plugin| plugin.name());
        let step = Step::new(name, params.values().clone());
        let source = self.read.one_source(source, context)?;
        let outcome = context.library().filter_to_file(source, &step, output)?;
        if outcome.cached && context.verbose {
            context.terminal.notice("the result comes from the cache");
        }
        if self.json {
            context.terminal.print_json(&outcome.report)?;
        }
        super::conclude(&outcome.doubts, "It was written all the same; look at it before using it.")
    }
}

/// The command's help, with the plugins that can serve as filters added to its list.
fn general_help(context: &Context) -> String {
    let mut program = crate::Cli::command();
    program.build();
    let own = program.find_subcommand("filter").cloned().unwrap_or(program);
    let listing = listing(Filter::all(&context.registry()).into_iter());
    own.after_help(listing).render_help().to_string().trim_end().to_owned()
}

fn listing(filters: impl Iterator<Item = Filter>) -> String {
    let line =
        |filter: Filter| format!("  {:<19} {}\n", filter.name(), filter.declaration().summary);
    let lines: String = filters.map(line).collect();
    format!("Filters (`voxfuse filter NAME --help` describes one):\n{lines}\n{EXAMPLES}")
}

fn help_for(filter: &Filter) -> String {
    let declaration = filter.declaration();
    let mut help = format!(
        "{}\n\nUsage: voxfuse filter {} <IN> <OUT> [-p KEY=VALUE]...\n\n",
        declaration.summary,
        filter.name()
    );
    help += if declaration.params.is_empty() { "It has no parameters." } else { "Parameters:\n" };
    (help + &describe_params(&declaration.params, 2)).trim_end().to_owned()
}

//! `voxfuse compare`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use voxfuse_api::{CohortPart, Comparing, Comparison, Strategy};
use voxfuse_scene::file::{GridChoice, Source, Stage};
use voxfuse_volume::Interpolation;

use super::ScoringArgs;
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse compare ct/ t1.nii.gz -s maximum -s weighted-average:weight=0:1:0.25 -o report
  voxfuse compare ct/ t1.nii.gz -s maximum --stage voxel,sample --fused theirs=net.nii.gz -o report
  voxfuse compare --cohort subjects.csv -s maximum -s guided-filter -o study
  voxfuse compare report/comparison.toml -o again")]
pub struct Args {
    /// The sources, or the comparison.toml of an earlier run
    #[arg(value_name = "SOURCE", required_unless_present = "cohort", conflicts_with = "cohort")]
    sources: Vec<PathBuf>,
    /// A strategy; may be repeated. Sweep a number with FROM:TO:STEP, and any value with A|B
    #[arg(short, long = "strategy", value_name = "PLUGIN[:KEY=VALUE,...]")]
    strategies: Vec<String>,
    /// A volume fused by another program; may be repeated
    #[arg(long, value_name = "[NAME=]PATH", conflicts_with = "cohort")]
    fused: Vec<String>,
    /// The folder to write the report into
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Run each strategy at these stages: voxel, sample, image [default: voxel]
    #[arg(long = "stage", value_name = "STAGE,...", value_delimiter = ',')]
    stages: Vec<Stage>,
    /// The common grid: first, finest, union, or the path of a volume [default: finest]
    #[arg(long)]
    grid: Option<GridChoice>,
    /// How sources are brought to it: nearest, linear or cubic [default: linear]
    #[arg(long)]
    interp: Option<Interpolation>,
    /// Slices in each plane of the report; 0 leaves out all pictures [default: 15, and 0 for a cohort]
    #[arg(long, value_name = "N")]
    slices: Option<usize>,
    /// Give up on a strategy after this long
    #[arg(long, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(1..))]
    timeout: Option<u64>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// A CSV file with a column `subject` and a column of paths for each source
    #[arg(long, value_name = "CSV", help_heading = "Cohorts")]
    cohort: Option<PathBuf>,
    /// The sources' columns, in order [default: all that hold paths]
    #[arg(
        long,
        value_name = "A,B,...",
        value_delimiter = ',',
        requires = "cohort",
        help_heading = "Cohorts"
    )]
    columns: Vec<String>,
    /// Run only this subject, and keep its result for --merge
    #[arg(
        long,
        value_name = "NAME",
        group = "part",
        allow_hyphen_values = true,
        help_heading = "Cohorts"
    )]
    subject: Option<String>,
    /// Write the report from the subjects that have been run
    #[arg(long, group = "part", help_heading = "Cohorts")]
    merge: bool,
    /// Print each subject's files and where its result goes, as JSON, and run nothing
    #[arg(long, group = "part", help_heading = "Cohorts")]
    list: bool,
    #[command(flatten)]
    scoring: ScoringArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let comparison = self.comparison(context)?;
        let folder = &self.output;
        if comparison.cohort().is_none() && (self.list || self.merge || self.subject.is_some()) {
            return Err(usage(
                "--subject, --merge and --list need a cohort; give one with --cohort",
            ));
        }
        let library = context.library();
        let mut how = Comparing::new(launcher(context)?);
        how.timeout = self.timeout.map(Duration::from_secs);
        how.part = match &self.subject {
            Some(subject) => CohortPart::Subject(subject.clone()),
            None if self.merge => CohortPart::Merge,
            None => CohortPart::Whole,
        };
        if self.list {
            return context.terminal.print_json(&library.list_cohort(&comparison, folder, &how)?);
        }
        if comparison.cohort().is_some() {
            context
                .terminal
                .notice(format!("the sources are the columns {}", comparison.sources.join(", ")));
        }
        let results = library.compare(&comparison, folder, &how)?;
        if self.json {
            context.terminal.print_json(&results)?;
        }
        if results.rows().all(|(_, row)| row.scores.is_none()) {
            bail!("nothing could be scored");
        }
        if !self.json {
            context.terminal.print(results.to_text())?;
        }
        if self.subject.is_none() {
            context
                .terminal
                .notice(format!("the report is {}", folder.join("report.html").display()));
        }
        Ok(())
    }

    fn comparison(&self, context: &Context) -> anyhow::Result<Comparison> {
        let mut comparison = match (&self.cohort, &self.sources[..]) {
            (Some(cohort), _) => {
                let mut comparison = Comparison::of_cohort(cohort, &self.columns)?;
                let blanks = vec![PathBuf::new(); comparison.sources.len()];
                comparison.scene.sources.extend(
                    comparison.sources.iter().cloned().zip(self.read.sources(&blanks, context)?),
                );
                comparison
            }
            (_, [saved]) if voxfuse_formats::has_ending(saved, &["toml"]) => {
                if self.read.is_given() {
                    return Err(usage(
                        "a saved comparison says how its sources are read; change that in the file",
                    ));
                }
                Comparison::load(saved)?
            }
            (_, paths) => Comparison::new(self.read.sources(paths, context)?),
        };
        // The paths in a saved comparison start from its folder, and those typed here do not.
        let saved = !comparison.scene.folder.as_os_str().is_empty();
        let typed =
            |path: &Path| if saved { std::path::absolute(path) } else { Ok(path.to_owned()) };
        for text in &self.strategies {
            Strategy::parse(text, &self.stages, &context.registry())?
                .into_iter()
                .for_each(|strategy| comparison.add(strategy));
        }
        for text in &self.fused {
            let named = text.rsplit_once('=').filter(|_| !Path::new(text).exists());
            let unused = comparison.unused_name();
            let (name, path) = named.unwrap_or((&unused, text));
            if named.is_none() {
                context.terminal.notice(format!("{path} is called `{name}`; NAME={path} names it"));
            }
            comparison.add_outside(name, Source::new(typed(path.as_ref())?))?;
        }
        if let Some(mask) = &self.scoring.mask {
            comparison.set_mask(Source::new(typed(mask)?))?;
        }
        match self.grid.clone() {
            Some(GridChoice::Like(path)) if Path::new(&path).exists() => comparison
                .set_grid(GridChoice::Like(typed(path.as_ref())?.to_string_lossy().into())),
            Some(grid) => comparison.set_grid(grid),
            None => {}
        }
        comparison.interp = self.interp.unwrap_or(comparison.interp);
        comparison.slices = self.slices.unwrap_or(comparison.slices);
        self.scoring.apply(&mut comparison.scoring);
        Ok(comparison)
    }
}

/// What starts this program again as the child process of a comparison.
pub fn launcher(
    context: &Context,
) -> anyhow::Result<impl Fn(&Path) -> Command + Send + Sync + use<>> {
    let this_program = context.this_program()?;
    Ok(move |folder: &Path| {
        let mut command = this_program();
        // What a plugin prints must not get among the results.
        command.arg("compare-worker").arg(folder).stdout(std::io::stderr());
        command
    })
}

pub fn work(folder: &Path, context: &Context) -> anyhow::Result<()> {
    // Not the context's registry: the parent has warned already of the plugins that do not load.
    let (registry, terminal) =
        (voxfuse_scene::load_plugins(&context.plugin_folders), context.terminal.clone());
    registry.on_message(move |message| terminal.tell(message.warning, message));
    Ok(voxfuse_api::compare_in_child(folder, Arc::new(registry))?)
}

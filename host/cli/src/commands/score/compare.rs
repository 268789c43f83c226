//! `voxfuse compare`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use anyhow::bail;
use voxfuse_api::outputs::check_output;
use voxfuse_api::{BundleScans, CohortPart, Comparing, Comparison, Strategy};
use voxfuse_loader::key_value;
use voxfuse_scene::document::{GridChoice, Source, Stage};
use voxfuse_volume::Interpolation;

use super::ScoringArgs;
use crate::commands::pictures::CompareFigureArgs;
use crate::context::Context;
use crate::exit::usage;
use crate::inputs::ReadArgs;

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  voxfuse compare ct/ t1.nii.gz -s maximum -s weighted-average:weight=0:1:0.25 -o report
  voxfuse compare ct/ t1.nii.gz -s maximum --stage voxel,sample --fused theirs=net.nii.gz -o report
  voxfuse compare --cohort subjects.csv -s maximum -s guided-filter -o study
  voxfuse compare --pairs MRI/ PET/ -s laplacian-pyramid --fused net=results/ --colour luminance --ours net -o paper
  voxfuse compare --bids dataset/ T1w,T2w -s maximum -s pca -o study
  voxfuse compare report/comparison.toml -o again")]
pub struct Args {
    /// The sources, or the comparison.toml of an earlier run; with --pairs their folders, and with --bids their suffixes
    #[arg(value_name = "SOURCE", required_unless_present = "cohort", conflicts_with = "cohort")]
    sources: Vec<PathBuf>,
    /// A strategy; may be repeated. Sweep a number with FROM:TO:STEP, and any value with A|B
    #[arg(short, long = "strategy", value_name = "PLUGIN[:KEY=VALUE,...]")]
    strategies: Vec<String>,
    /// A volume fused by another program, or with --pairs or --bids a folder of them; may be repeated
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
    /// Also write a zip file from which a co-author can run it again; it names no patient
    #[arg(long, value_name = "OUT.zip", conflicts_with_all = ["subject", "list"])]
    bundle: Option<PathBuf>,
    /// Put the scans into the bundle too, without their headers
    #[arg(long, requires = "bundle")]
    bundle_scans: bool,
    /// Test this strategy against each other one, and mark the tables
    #[arg(long, value_name = "NAME", help_heading = "Tables")]
    ours: Option<String>,
    /// Decimals of the scores in printed tables [default: what gives four digits]
    #[arg(long, value_name = "N", help_heading = "Tables")]
    decimals: Option<u8>,
    /// Leave out the reference rows: each source alone, and their mean
    #[arg(long, help_heading = "Tables")]
    no_references: bool,
    /// The sources are folders, whose files of one name are fused; 8-bit pictures are taken as they are
    #[arg(long, group = "subjects", help_heading = "Cohorts")]
    pairs: bool,
    /// Take the subjects from a BIDS folder; the sources are suffixes, as in T1w,T2w
    #[arg(long, value_name = "DIR", group = "subjects", help_heading = "Cohorts")]
    bids: Option<PathBuf>,
    /// A CSV file with a column `subject` and a column of paths for each source
    #[arg(long, value_name = "CSV", group = "subjects", help_heading = "Cohorts")]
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
    figure: CompareFigureArgs,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let comparison = self.comparison(context)?;
        let folder = &self.output;
        let library = context.library();
        if self.list {
            return context.terminal.print_json(&library.list_cohort(&comparison, folder)?);
        }
        if let Some(zip) = &self.bundle {
            // The report's folder may not exist yet.
            let to_check = zip.strip_prefix(folder).unwrap_or(zip);
            check_output(to_check, &["zip"])?;
        }
        let mut how = Comparing::in_child(worker_command(context)?);
        how.timeout = self.timeout.map(Duration::from_secs);
        how.part = match &self.subject {
            Some(subject) => CohortPart::Subject(subject.clone()),
            None if self.merge => CohortPart::Merge,
            None => CohortPart::Whole,
        };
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
        if let Some(zip) = &self.bundle {
            let scans =
                if self.bundle_scans { BundleScans::Included } else { BundleScans::LeftOut };
            library.bundle(&comparison, &results, zip, scans)?;
        }
        if self.subject.is_none() {
            context
                .terminal
                .notice(format!("the report is {}", folder.join("report.html").display()));
        }
        Ok(())
    }

    fn comparison(&self, context: &Context) -> anyhow::Result<Comparison> {
        let mut comparison = self.subjects(context)?;
        // The paths in a saved comparison start from its folder, and those typed here do not.
        let is_saved = !comparison.scene.folder.as_os_str().is_empty();
        let typed =
            |path: &Path| if is_saved { std::path::absolute(path) } else { Ok(path.to_owned()) };
        for text in &self.strategies {
            for strategy in Strategy::parse(text, &self.stages, &context.registry())? {
                comparison.add(strategy);
            }
        }
        for text in &self.fused {
            let (given_name, path) = key_value::named_path(text);
            let name = given_name.map_or_else(|| comparison.unused_name(), String::from);
            if given_name.is_none() {
                context.terminal.notice(format!("{text} is called `{name}`; NAME={text} names it"));
            }
            comparison.add_outside(&name, Source::new(typed(path)?))?;
        }
        if let Some(mask) = &self.scoring.mask {
            comparison.set_mask(context.library().mask_at(&typed(mask)?)?)?;
        }
        match self.grid.clone() {
            Some(GridChoice::Like(path)) if Path::new(&path).exists() => {
                let path = typed(path.as_ref())?;
                comparison.set_grid(GridChoice::Like(path.to_string_lossy().into()));
            }
            Some(grid) => comparison.set_grid(grid),
            None => {}
        }
        comparison.interp = self.interp.unwrap_or(comparison.interp);
        comparison.slices = self.slices.unwrap_or(comparison.slices);
        comparison.ours = self.ours.clone().or(comparison.ours);
        comparison.decimals = self.decimals.or(comparison.decimals);
        comparison.references &= !self.no_references;
        self.scoring.apply(&mut comparison.scoring);
        self.figure.apply(&mut comparison.figure);
        Ok(comparison)
    }

    /// A comparison on the subjects that the arguments give, with their reading options.
    fn subjects(&self, context: &Context) -> anyhow::Result<Comparison> {
        let mut cohort = if let Some(file) = &self.cohort {
            Comparison::of_cohort(file, &self.columns)?
        } else if let Some(folder) = &self.bids {
            let lists = self.sources.iter().map(|list| list.to_string_lossy());
            let suffixes = lists.collect::<Vec<_>>().join(",");
            let suffixes: Vec<String> = suffixes.split(',').map(|one| one.trim().into()).collect();
            Comparison::of_bids(folder, &suffixes)?
        } else if self.pairs {
            Comparison::of_pairs(&self.sources)?
        } else {
            return self.saved_or_one_subject(context);
        };
        let blank_paths = vec![PathBuf::new(); cohort.sources.len()];
        cohort.read_like(self.read.sources(&blank_paths, context)?);
        Ok(cohort)
    }

    fn saved_or_one_subject(&self, context: &Context) -> anyhow::Result<Comparison> {
        match &self.sources[..] {
            [saved] if voxfuse_formats::has_ending(saved, &["toml"]) => {
                if self.read.is_given() {
                    return Err(usage(
                        "a saved comparison says how its sources are read; change that in the file",
                    ));
                }
                Ok(Comparison::load(saved)?)
            }
            paths => Ok(Comparison::new(self.read.sources(paths, context)?)),
        }
    }
}

/// What starts this program again as the child process of a comparison.
fn worker_command(context: &Context) -> anyhow::Result<impl Fn() -> Command + Send + Sync + use<>> {
    let this_program = context.this_program()?;
    Ok(move || {
        let mut command = this_program();
        command.arg("compare-worker");
        command
    })
}

/// The same, in the form that the viewer's options take.
#[cfg(feature = "viewer")]
pub fn launcher(
    context: &Context,
) -> anyhow::Result<impl Fn(&Path) -> Command + Send + Sync + use<>> {
    let worker_command = worker_command(context)?;
    Ok(move |_: &Path| worker_command())
}

pub fn serve(context: &Context) -> anyhow::Result<()> {
    // Not the context's registry: the parent has warned already of the plugins that do not load.
    let registry = voxfuse_scene::load_plugins(&context.plugin_folders);
    let terminal = context.terminal.clone();
    registry.on_message(move |message| terminal.tell(message.warning, message));
    Ok(voxfuse_api::serve_comparison(Arc::new(registry))?)
}

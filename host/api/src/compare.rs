//! Comparing strategies on one subject or a cohort, into a report's folder.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use voxfuse_compare::{BundleScans, Comparison, Listing, Results, Runner};
use voxfuse_formats::Scratch;
use voxfuse_scene::Notice;
use voxfuse_volume::Setting;

use crate::outputs::check_output;
use crate::{Error, Library, Result};

/// Where and how a comparison's strategies run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Comparing {
    /// With none, they run in this process.
    launch: Option<Arc<dyn Fn() -> Command + Send + Sync>>,
    /// How long one strategy may take. Only a child process can be stopped so.
    pub timeout: Option<Duration>,
    /// How much of a cohort to do.
    pub part: CohortPart,
}

impl Comparing {
    /// In a child process, so that a strategy that crashes costs one row. `launch` gives any command
    /// that calls [`serve_comparison`] with the same plugins; `voxfuse compare-worker` is one.
    ///
    /// Sources in memory pass through temporary files.
    pub fn in_child(launch: impl Fn() -> Command + Send + Sync + 'static) -> Self {
        Self { launch: Some(Arc::new(launch)), ..Self::in_process() }
    }

    /// In this process, with the library's own plugins and on volumes where they lie in memory. A
    /// strategy that fails costs one row, but one that crashes ends the process.
    pub fn in_process() -> Self {
        Self { launch: None, timeout: None, part: CohortPart::Whole }
    }
}

/// How much of a cohort one call does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CohortPart {
    /// Every subject whose kept result no longer applies, and then the report.
    Whole,
    /// This subject alone. Any number may run at once.
    Subject(String),
    /// The report, from the subjects that have been run.
    Merge,
}

/// Does the work of a comparison's child process, which then should end. It takes over standard input
/// and output.
pub fn serve_comparison(plugins: Arc<voxfuse_loader::Registry>) -> Result<()> {
    Ok(voxfuse_compare::serve(voxfuse_scene::Pipeline::new(plugins))?)
}

impl Library {
    /// Runs `comparison` and writes its report into `folder`. A strategy or a subject that fails is
    /// no error, but a marked row and a warning.
    ///
    /// The saved comparison cannot find sources again that were in memory.
    pub fn compare(
        &self,
        comparison: &Comparison,
        folder: &Path,
        how: &Comparing,
    ) -> Result<Results> {
        self.run_comparison(comparison, how, |runner, comparison| match &how.part {
            CohortPart::Whole => runner.run(comparison, folder, &self.progress),
            CohortPart::Subject(name) => {
                runner.run_subject(comparison, name, folder, &self.progress)
            }
            CohortPart::Merge => runner.merge(comparison, folder),
        })
    }

    /// As [`Library::compare`], for the scores alone: no report is written.
    pub fn compare_scores(&self, comparison: &Comparison, how: &Comparing) -> Result<Results> {
        if how.part != CohortPart::Whole {
            return Err(Error::usage("subjects are kept and merged in a folder; give one"));
        }
        self.run_comparison(comparison, how, |runner, comparison| {
            runner.scores(comparison, &self.progress)
        })
    }

    /// The subjects of a cohort as jobs for a scheduler. Nothing is run or written.
    pub fn list_cohort(&self, comparison: &Comparison, folder: &Path) -> Result<Vec<Listing>> {
        require_cohort(comparison)?;
        Ok(Runner::in_process(self.plugins()).list(comparison, folder)?)
    }

    /// Writes a zip file with all that is needed to run `comparison` again elsewhere, and with the
    /// `results` that it gave. Subjects are numbered, and no path or header is kept.
    pub fn bundle(
        &self,
        comparison: &Comparison,
        results: &Results,
        path: &Path,
        scans: BundleScans,
    ) -> Result<()> {
        check_output(path, &["zip"])?;
        // Not our own pipeline: running the comparison has given the scans' notices already.
        let pipeline = voxfuse_scene::Pipeline::new(self.plugins());
        let warnings = comparison.bundle(results, path, scans, &pipeline, &self.progress)?;
        self.tell_all(Vec::new(), warnings);
        Ok(())
    }

    fn run_comparison(
        &self,
        comparison: &Comparison,
        how: &Comparing,
        run: impl FnOnce(&Runner, &Comparison) -> voxfuse_compare::Result<Results>,
    ) -> Result<Results> {
        if how.part != CohortPart::Whole {
            require_cohort(comparison)?;
        }
        let runner = self.runner(how)?;
        if let Some(hint) = comparison.hint() {
            self.tell(&Notice::warning(hint));
        }
        let mut comparison = comparison.clone();
        let _scratch =
            if how.launch.is_some() { self.move_to_files(&mut comparison)? } else { None };
        let results = run(&runner, &comparison)?;
        let told = results.with_paths();
        self.tell_all(told.notes(), [told.warnings(), told.failures()].concat());
        Ok(results)
    }

    fn runner(&self, how: &Comparing) -> Result<Runner> {
        let runner = match how.launch.clone() {
            Some(launch) => Runner::in_child(self.plugins(), move || launch()),
            None if how.timeout.is_some() => {
                return Err(Error::usage(format!(
                    "a strategy that runs in this process cannot be stopped; leave out {}",
                    Setting::new("timeout")
                )));
            }
            None => Runner::in_process(self.plugins()),
        };
        let library = self.clone();
        Ok(runner
            .with_timeout(how.timeout)
            .on_subject(move |news| library.tell(&Notice::note(news))))
    }

    /// Puts the sources that are in memory where a child process can read them.
    fn move_to_files(&self, comparison: &mut Comparison) -> Result<Option<Scratch>> {
        if comparison.scene.sources.values().all(|source| source.memory.is_none()) {
            return Ok(None);
        }
        let temporary = std::env::temp_dir();
        let scratch = Scratch::folder_in(&temporary)
            .map_err(|error| voxfuse_formats::Error::new(&temporary, error))?;
        for (number, source) in comparison.scene.sources.values_mut().enumerate() {
            let Some(memory) = source.memory.take() else { continue };
            // NRRD holds any grid, and colours of any depth.
            source.path = scratch.path().join(format!("in-memory-{number}.nrrd"));
            self.write(&source.path, memory.volume())?;
        }
        Ok(Some(scratch))
    }
}

fn require_cohort(comparison: &Comparison) -> Result<()> {
    if comparison.is_cohort() {
        return Ok(());
    }
    let [cohort, pairs, bids] = ["cohort", "pairs", "bids"].map(Setting::new);
    Err(Error::usage(format!(
        "only a cohort has subjects to list, to run one by one or to merge; give {cohort}, {pairs} or {bids}"
    )))
}

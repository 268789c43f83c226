//! Comparing strategies on one subject or a cohort, into a report's folder.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use voxfuse_compare::{Comparison, Listing, Results, Runner};
use voxfuse_formats::Scratch;
use voxfuse_scene::Notice;

use crate::{Error, Library, Result};

/// How a comparison is run. Strategies run in a child process, so that one that crashes costs one row.
#[derive(Clone)]
#[non_exhaustive]
pub struct Comparing {
    launch: Arc<dyn Fn(&Path) -> Command + Send + Sync>,
    /// How long one strategy may take.
    pub timeout: Option<Duration>,
    /// How much of a cohort to do.
    pub part: CohortPart,
}

impl Comparing {
    /// `launch` is given a folder, and gives a command that calls [`compare_in_child`] on it with the
    /// same plugins. `voxfuse compare-worker FOLDER` is one.
    pub fn new(launch: impl Fn(&Path) -> Command + Send + Sync + 'static) -> Self {
        Self { launch: Arc::new(launch), timeout: None, part: CohortPart::Whole }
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

/// Does the work of a comparison's child process, which then should end.
pub fn compare_in_child(folder: &Path, plugins: Arc<voxfuse_loader::Registry>) -> Result<()> {
    Ok(voxfuse_compare::work(folder, voxfuse_scene::Pipeline::new(plugins))?)
}

impl Library {
    /// Runs `comparison` and writes its report into `folder`. A strategy or a subject that fails is
    /// no error, but a marked row and a warning.
    ///
    /// Sources in memory pass through temporary files, so the saved comparison cannot find them again.
    pub fn compare(
        &self,
        comparison: &Comparison,
        folder: &Path,
        how: &Comparing,
    ) -> Result<Results> {
        if how.part != CohortPart::Whole && comparison.cohort().is_none() {
            return Err(Error::usage(
                "only a cohort is run subject by subject; give a cohort file",
            ));
        }
        let mut comparison = comparison.clone();
        let _scratch = self.move_to_files(&mut comparison)?;
        let runner = self.runner(how);
        let results = match &how.part {
            CohortPart::Whole => runner.run(&comparison, folder, &self.progress)?,
            CohortPart::Subject(name) => {
                runner.run_subject(&comparison, name, folder, &self.progress)?
            }
            CohortPart::Merge => runner.merge(&comparison, folder)?,
        };
        let told = results.with_paths();
        self.tell_all(told.notes(), [told.warnings(), told.failures()].concat());
        Ok(results)
    }

    /// The subjects of a cohort as jobs for a scheduler. Nothing is run or written.
    pub fn list_cohort(
        &self,
        comparison: &Comparison,
        folder: &Path,
        how: &Comparing,
    ) -> Result<Vec<Listing>> {
        Ok(self.runner(how).list(comparison, folder)?)
    }

    fn runner(&self, how: &Comparing) -> Runner {
        let launch = how.launch.clone();
        let library = self.clone();
        Runner::new(self.plugins(), move |folder| launch(folder))
            .with_timeout(how.timeout)
            .on_subject(move |news| library.tell(&Notice::note(news.to_owned())))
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

//! The ways to run a comparison.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use voxfuse_loader::Registry;
use voxfuse_plugin::host::did_you_mean;
use voxfuse_volume::Progress;

use super::folder::{Access, ReportFolder};
use super::kept;
use super::listing::{self, Listing};
use super::messages::Assignment;
use super::plan::Plan;
use super::supervisor::{Launcher, Supervisor};
use crate::cohort::Member;
use crate::comparison::Comparison;
use crate::error::{CompareError, Result};
use crate::provenance::hash_files;
use crate::report::{CaseTiles, SubjectPictures};
use crate::results::{Results, Subject};

/// Runs comparisons, and writes their results into a folder.
pub struct Runner {
    supervisor: Supervisor,
    listener: Box<dyn Fn(&str) + Send + Sync>,
}

impl Runner {
    /// Runs each subject in a child process. `launch` gives any command that calls
    /// [`serve`](crate::serve) with the same plugins.
    pub fn in_child(
        registry: Arc<Registry>,
        launch: impl Fn() -> Command + Send + Sync + 'static,
    ) -> Self {
        Self::with_launcher(registry, Some(Box::new(launch)))
    }

    /// Runs everything in this process, for plugins and volumes that exist nowhere else. A plugin
    /// that crashes then takes the process with it, none can be timed out, and no kept result is
    /// used again.
    pub fn in_process(registry: Arc<Registry>) -> Self {
        Self::with_launcher(registry, None)
    }

    fn with_launcher(registry: Arc<Registry>, launcher: Option<Launcher>) -> Self {
        let supervisor = Supervisor { registry, launcher, timeout: None };
        Self { supervisor, listener: Box::new(|_| {}) }
    }

    /// Gives up on a strategy that takes longer than this in a child process.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Option<Duration>) -> Self {
        self.supervisor.timeout = timeout;
        self
    }

    /// Tells `listener` how each subject of a cohort went, as soon as it is known.
    #[must_use]
    pub fn on_subject(self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Runs the whole comparison and writes its report. Subjects of a cohort whose results are in
    /// `folder` already, from the same settings, plugins and files, are not run again.
    pub fn run(
        &self,
        comparison: &Comparison,
        folder: &Path,
        progress: &Progress,
    ) -> Result<Results> {
        let folder = ReportFolder(folder);
        let mut plan = self.plan(comparison, folder)?;
        if !comparison.is_cohort() {
            let (results, pictures) = self.run_alone(&mut plan, comparison, progress)?;
            let _lock = folder.lock(Access::Exclusive, progress)?;
            folder.publish(&plan.comparison, &results, Some(pictures), &[])?;
            return Ok(results);
        }
        let _lock = folder.lock(Access::Exclusive, progress)?;
        // An earlier report stays whole until this one is.
        if !folder.has_report() {
            folder.begin(&plan.comparison)?;
        }
        plan.changes_since(comparison).iter().for_each(|change| (self.listener)(change));
        plan.comparison.figure_warning().iter().for_each(|warning| (self.listener)(warning));
        let members = &plan.roster.members;
        let subjects = members.iter().map(|member| self.resume(&plan, member, folder, progress));
        let results = plan.results(subjects.collect::<Result<_>>()?);
        folder.publish(&plan.comparison, &results, None, members)?;
        Ok(results)
    }

    /// Runs the whole comparison for its scores alone: nothing is written, and no slice is cut.
    pub fn scores(&self, comparison: &Comparison, progress: &Progress) -> Result<Results> {
        let mut plan = Plan::new(comparison, self.registry())?;
        plan.comparison.slices = 0;
        plan.comparison.figure = Default::default();
        if !comparison.is_cohort() {
            return Ok(self.run_alone(&mut plan, comparison, progress)?.0);
        }
        let mut subjects = Vec::new();
        for member in &plan.roster.members {
            subjects.push(self.run_member(&plan, member, Vec::new(), false, progress)?.0);
        }
        Ok(plan.results(subjects))
    }

    /// Runs one subject of a cohort and keeps its result for [`Runner::merge`]. Any number of these
    /// may run at once on one folder.
    pub fn run_subject(
        &self,
        comparison: &Comparison,
        subject: &str,
        folder: &Path,
        progress: &Progress,
    ) -> Result<Results> {
        let members = comparison.members()?;
        let Some(member) = members.iter().find(|member| member.subject == subject) else {
            let hint = did_you_mean(subject, members.iter().map(|member| member.subject.as_str()));
            return Err(CompareError::Usage(format!(
                "the cohort has no subject `{subject}`.{hint}"
            )));
        };
        let folder = ReportFolder(folder);
        let plan = self.plan(comparison, folder)?;
        let _lock = folder.lock(Access::Shared, progress)?;
        folder.begin(&plan.comparison)?;
        let subject = self.resume(&plan, member, folder, progress)?;
        Ok(plan.results(vec![subject]))
    }

    /// Writes the report of a cohort from the results in `folder`, without decoding a scan. A subject
    /// that has none, or one from other settings, plugins or files, is marked.
    pub fn merge(&self, comparison: &Comparison, folder: &Path) -> Result<Results> {
        let folder = ReportFolder(folder);
        let mut plan = self.plan(comparison, folder)?;
        let members = plan.roster.members.clone();
        let _lock = folder.lock(Access::Exclusive, &Progress::default())?;
        let kept: Vec<_> = members.iter().map(|member| folder.kept(member)).collect();
        // A study that was finished under the older rule still opens, but two rules never mix.
        let is_older_study = plan.adopt_older_study(folder.saved(), &kept);
        let mut subjects = Vec::new();
        for (member, kept) in members.iter().zip(kept) {
            let usable = kept::for_merge(&plan, self.registry(), member, kept, is_older_study);
            let mut subject = usable.unwrap_or_else(Subject::failed);
            subject.subject = Some(member.subject.clone());
            subjects.push(subject);
        }
        let results = plan.results(subjects);
        folder.publish(&plan.comparison, &results, None, &members)?;
        Ok(results)
    }

    /// The subjects of a cohort whose results go into `folder`. Nothing is run or written.
    pub fn list(&self, comparison: &Comparison, folder: &Path) -> Result<Vec<Listing>> {
        listing::of(comparison, folder, self.registry())
    }

    fn registry(&self) -> &Registry {
        &self.supervisor.registry
    }

    fn plan(&self, comparison: &Comparison, folder: ReportFolder) -> Result<Plan> {
        let mut plan = Plan::new(comparison, self.registry())?;
        folder.check(comparison)?;
        if comparison.is_cohort() {
            folder.make_for_cohort()?;
            // With the paths as they are saved, so that a run from that file has the same settings.
            plan.comparison = plan.comparison.moved_to(folder.0);
        }
        Ok(plan)
    }

    /// Runs a comparison that has no cohort. `saved` is as it was given, with its earlier hashes.
    fn run_alone(
        &self,
        plan: &mut Plan,
        saved: &Comparison,
        progress: &Progress,
    ) -> Result<(Results, SubjectPictures)> {
        let mut assignment = assignment(plan, plan.comparison.clone(), Vec::new());
        assignment.cuts_tiles = plan.comparison.has_figure();
        let (mut subject, mut pictures) = self.supervisor.run(assignment, "Comparing", progress)?;
        if let Some(error) = subject.error {
            return Err(CompareError::Sources(error));
        }
        plan.record_inputs(&subject);
        subject.notes.extend(plan.changes_since(saved));
        subject.warnings.extend(plan.comparison.figure_warning());
        plan.redact(&plan.comparison, &mut subject, pictures.gallery.as_mut());
        Ok((plan.results(vec![subject]), pictures))
    }

    /// One member's result: the one that is kept if it still applies, or else a new one.
    fn resume(
        &self,
        plan: &Plan,
        member: &Member,
        folder: ReportFolder,
        progress: &Progress,
    ) -> Result<Subject> {
        let inputs = plan.comparison.of_member(member).inputs();
        let files = hash_files(&inputs, self.registry());
        let earlier = folder.kept(member);
        // Nothing tells whether a function of the calling program is still the same.
        let may_reuse = self.supervisor.launcher.is_some();
        let cases = plan.comparison.figure_cases(&plan.roster.members);
        let is_in_figure = cases.iter().any(|case| case.subject == member.subject);
        if let Some(kept) = earlier.as_ref().filter(|_| may_reuse)
            && kept::is_current(plan, kept, &files)
            && folder.has_fused_files(kept)
            && (!is_in_figure || CaseTiles::kept(&plan.comparison, member, folder.0).is_some())
        {
            (self.listener)(&format!("subject {}: done already", member.subject));
            return Ok(kept.clone());
        }
        if let Some(earlier) = &earlier {
            folder.remove_fused_files(earlier, &inputs);
        }

        let stems = folder.fused_stems(&plan.comparison, member);
        let cuts_tiles = is_in_figure || plan.comparison.slices > 0;
        let (mut subject, pictures) =
            self.run_member(plan, member, stems.clone(), cuts_tiles, progress)?;
        if plan.is_outdated() || hash_files(&inputs, self.registry()) != files {
            // Nobody can tell which version these scores are of, so they are not used again.
            subject.interrupted = true;
            subject.warn("a plugin or a file changed during the run; run it again");
        }
        let for_page = plan.results_for_page(subject.clone());
        subject.page = Some(member.page());
        subject.fused_files = folder.fused_files(&plan.comparison, &stems, &subject);
        subject.settings = plan.settings();
        subject.files = files;
        subject.methods = plan.methods();
        subject.plugin_files = plan.plugin_files();
        folder.keep(&plan.comparison, member, &subject, &for_page, pictures)?;
        Ok(subject)
    }

    fn run_member(
        &self,
        plan: &Plan,
        member: &Member,
        fused_stems: Vec<PathBuf>,
        cuts_tiles: bool,
        progress: &Progress,
    ) -> Result<(Subject, SubjectPictures)> {
        let name = &member.subject;
        let alone = plan.comparison.of_member(member);
        let mut assignment = assignment(plan, alone.clone(), fused_stems);
        assignment.cuts_tiles = cuts_tiles;
        // An inset that misses one subject's slice is a mistake in the figure, and costs no scores.
        assignment.comparison.figure.style = alone.figure.style.for_whole_pictures();
        let task = format!("{name}: Comparing");
        let (mut subject, mut pictures) = self.supervisor.run(assignment, &task, progress)?;
        subject.subject = Some(name.clone());
        plan.redact(&alone, &mut subject, pictures.gallery.as_mut());
        let how = if subject.error.is_some() { "failed" } else { "done" };
        (self.listener)(&format!("subject {name}: {how}"));
        Ok((subject, pictures))
    }
}

/// `alone` is the plan's comparison on one subject.
fn assignment(plan: &Plan, alone: Comparison, fused_stems: Vec<PathBuf>) -> Assignment {
    Assignment {
        folder: alone.scene.folder.clone(),
        comparison: alone,
        source_titles: plan.comparison.source_titles(),
        fused_stems,
        cuts_tiles: false,
        first_strategy: 0,
    }
}

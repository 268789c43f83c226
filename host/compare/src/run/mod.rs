//! Running a comparison: on one subject, on a cohort, or on a cohort piece by piece.

mod folder;
mod listing;
mod mailbox;
mod plan;
mod supervisor;
mod worker;

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

pub use listing::Listing;
use voxfuse_loader::Registry;
use voxfuse_volume::Progress;
pub use worker::work;

use self::folder::{Access, Folder};
use self::mailbox::read_json;
use self::plan::Plan;
use crate::privacy::Redactor;
use crate::provenance::hash_files;
use crate::report::Gallery;
use crate::{CompareError, Comparison, Member, Result, Results, Subject};

const OLDER_RULE: &str = "it was scored by an earlier rule, under which a strategy and a file of the same picture could differ";

/// Runs comparisons, and writes their results into a folder.
pub struct Runner {
    registry: Arc<Registry>,
    launch: Box<dyn Fn(&Path) -> Command + Send + Sync>,
    timeout: Option<Duration>,
    listener: Box<dyn Fn(&str) + Send + Sync>,
}

impl Runner {
    /// `launch` gives a command that calls [`work`] with the same folder and the same plugins.
    pub fn new(
        registry: Arc<Registry>,
        launch: impl Fn(&Path) -> Command + Send + Sync + 'static,
    ) -> Self {
        Self { registry, launch: Box::new(launch), timeout: None, listener: Box::new(|_| {}) }
    }

    /// Gives up on a strategy that takes longer than this.
    #[must_use]
    pub fn with_timeout(self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self }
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
        let folder = Folder(folder);
        let plan = self.plan(comparison, folder)?;
        if comparison.cohort().is_none() {
            return self.run_alone(plan, comparison, folder, progress);
        }
        let members = comparison.members()?;
        let _lock = folder.lock(Access::Exclusive, progress)?;
        // An earlier report stays whole until this one is.
        if !folder.has_report() {
            folder.begin(&plan.comparison)?;
        }
        plan.changes_since(comparison).iter().for_each(|change| (self.listener)(change));
        let subjects = members.iter().map(|member| self.member(&plan, member, folder, progress));
        let results = plan.results(subjects.collect::<Result<_>>()?);
        folder.publish(&plan.comparison, &results, None, &members)?;
        Ok(results)
    }

    fn run_alone(
        &self,
        mut plan: Plan,
        saved: &Comparison,
        folder: Folder,
        progress: &Progress,
    ) -> Result<Results> {
        let (mut subject, mut gallery) = self.supervise(&plan.comparison, "", progress)?;
        if let Some(error) = subject.error {
            return Err(CompareError::Sources(error));
        }
        plan.record_inputs(&subject);
        subject.notes.extend(plan.changes_since(saved));
        redact(&plan, &plan.comparison, &mut subject, gallery.as_mut());
        let results = plan.results(vec![subject]);
        let _lock = folder.lock(Access::Exclusive, progress)?;
        folder.publish(&plan.comparison, &results, gallery, &[])?;
        Ok(results)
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
        let member = members.iter().find(|member| member.subject == subject).ok_or_else(|| {
            let hint = voxfuse_plugin::host::did_you_mean(
                subject,
                members.iter().map(|member| member.subject.as_str()),
            );
            CompareError::Usage(format!("the cohort has no subject `{subject}`.{hint}"))
        })?;
        let folder = Folder(folder);
        let plan = self.plan(comparison, folder)?;
        let _lock = folder.lock(Access::Shared, progress)?;
        folder.begin(&plan.comparison)?;
        let subject = self.member(&plan, member, folder, progress)?;
        Ok(plan.results(vec![subject]))
    }

    /// Writes the report of a cohort from the results in `folder`, without decoding a scan. A subject
    /// that has none, or one from other settings, plugins or files, is marked.
    pub fn merge(&self, comparison: &Comparison, folder: &Path) -> Result<Results> {
        let folder = Folder(folder);
        let mut plan = self.plan(comparison, folder)?;
        let members = comparison.members()?;
        let _lock = folder.lock(Access::Exclusive, &Progress::default())?;
        let kept: Vec<Option<Subject>> =
            members.iter().map(|member| read_json(&member.result_in(folder.0))).collect();
        // A study that was finished under the older rule still opens, but two rules never mix.
        let is_older_study = plan.adopt_older_study(folder.saved(), &kept);
        let subject = |(member, kept): (&Member, Option<Subject>)| {
            merged(&plan, &self.registry, member, kept, is_older_study).unwrap_or_else(|why| {
                Subject {
                    subject: Some(member.subject.clone()),
                    error: Some(why),
                    ..Subject::default()
                }
            })
        };
        let results = plan.results(members.iter().zip(kept).map(subject).collect());
        folder.publish(&plan.comparison, &results, None, &members)?;
        Ok(results)
    }

    fn plan(&self, comparison: &Comparison, folder: Folder) -> Result<Plan> {
        let mut plan = Plan::new(comparison, &self.registry)?;
        folder.check(comparison)?;
        if comparison.cohort().is_some() {
            folder.make_for_cohort()?;
            // With the paths as they are saved, so that a run from that file has the same settings.
            plan.comparison = plan.comparison.moved_to(folder.0);
        }
        Ok(plan)
    }

    /// One member's result: the one that is kept if it still applies, or else a new one.
    fn member(
        &self,
        plan: &Plan,
        member: &Member,
        folder: Folder,
        progress: &Progress,
    ) -> Result<Subject> {
        let who = &member.subject;
        let alone = plan.comparison.of_member(member);
        let settings = plan.settings();
        let methods = plan.methods();
        let files = hash_files(&alone.inputs(), &self.registry);
        let applies = |kept: &Subject| {
            let is_same =
                kept.settings == settings && kept.methods == methods && kept.files == files;
            let is_finished = kept.error.is_none() && !kept.interrupted;
            is_same && is_finished && kept.plugin_files.is_subset(&plan.plugin_files())
        };
        if let Some(kept) = read_json(&member.result_in(folder.0)).filter(applies) {
            (self.listener)(&format!("subject {who}: done already"));
            return Ok(kept);
        }

        let (mut subject, mut gallery) = self.supervise(&alone, &format!("{who}: "), progress)?;
        if plan.is_outdated() || hash_files(&alone.inputs(), &self.registry) != files {
            // Nobody can tell which version these scores are of, so they are not used again.
            subject.interrupted = true;
            subject.warnings.push("a plugin or a file changed during the run; run it again".into());
        }
        subject.subject = Some(who.clone());
        redact(plan, &alone, &mut subject, gallery.as_mut());
        let nameless = Subject { subject: None, ..subject.clone() };
        let own_report = gallery.map(|gallery| (plan.results(vec![nameless]), gallery));
        let plugin_files = plan.plugin_files();
        let subject = Subject { settings, files, methods, plugin_files, ..subject };
        folder.keep(member, &subject, own_report)?;
        let how = if subject.error.is_some() { "failed" } else { "done" };
        (self.listener)(&format!("subject {who}: {how}"));
        Ok(subject)
    }
}

/// A member's kept result, or why it does not belong in the report.
fn merged(
    plan: &Plan,
    registry: &Registry,
    member: &Member,
    kept: Option<Subject>,
    is_older_study: bool,
) -> Result<Subject, String> {
    let mut subject = kept.ok_or("it has not been run")?;
    let alone = plan.comparison.of_member(member);
    if is_older_study {
        subject.warnings.push(format!("{OLDER_RULE}; a run without --merge scores it again"));
        redact(plan, &alone, &mut subject, None);
        return Ok(subject);
    }
    if subject.methods.is_empty() {
        return Err(format!("{OLDER_RULE}; run it again"));
    }
    if subject.settings != plan.settings() || subject.methods != plan.methods() {
        return Err("it was run with other settings or plugins; run it again".into());
    }
    // The machine that merges need not have the scans.
    let inputs = alone.inputs();
    if inputs.iter().all(|path| path.exists()) && hash_files(&inputs, registry) != subject.files {
        return Err("its files have changed since it was run; run it again".into());
    }
    Ok(subject)
}

/// Takes the paths of `alone`, the plan's comparison on this subject, out of what is written.
fn redact(plan: &Plan, alone: &Comparison, subject: &mut Subject, gallery: Option<&mut Gallery>) {
    let redactor = Redactor::new(&alone.scene, plan.comparison.aliases());
    subject.verbatim = Some(Box::new(subject.clone()));
    redactor.subject(subject);
    for shots in gallery.into_iter().flat_map(|gallery| &mut gallery.items) {
        let name = if shots.source { redactor.name(&shots.name) } else { shots.name.clone() };
        shots.name = crate::escape::one_line(&name);
    }
}

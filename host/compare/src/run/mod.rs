//! Running a comparison: on one subject, on a cohort, or on a cohort piece by piece.

mod mailbox;
mod supervisor;
mod worker;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use voxfuse_loader::{Kind, Purpose, Registry};
use voxfuse_process::metrics::Metric;
use voxfuse_scene::PluginRecord;
use voxfuse_volume::Progress;
pub use worker::work;

use self::mailbox::{read_json, write_json};
use crate::error::{at, in_file};
use crate::provenance::hash_files;
use crate::{CompareError, Comparison, Member, Result, Results, Scorer, Subject, cohort, report};

const SAVED: &str = "comparison.toml";

/// Runs comparisons, and writes their results into a folder.
pub struct Runner {
    registry: Arc<Registry>,
    launch: Box<dyn Fn(&Path) -> Command + Send + Sync>,
    timeout: Option<Duration>,
    listener: Box<dyn Fn(&str) + Send + Sync>,
}

/// A comparison whose plugins and metrics have been found.
struct Plan {
    comparison: Comparison,
    /// The results, but for the subjects.
    blank: Results,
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
        let mut plan = self.plan(comparison, folder)?;
        if comparison.cohort().is_some() {
            changes(&comparison.recorded, &plan.comparison.recorded)
                .iter()
                .for_each(|change| (self.listener)(change));
            let members = comparison.members()?;
            let subjects =
                members.iter().map(|member| self.member(&plan, member, folder, progress));
            return plan.report_cohort(subjects.collect::<Result<_>>()?, folder);
        }
        let (mut subject, gallery) = self.supervise(&plan.comparison, "", progress)?;
        if let Some(error) = subject.error {
            // This only succeeds on a folder with nothing in it.
            let _ = std::fs::remove_dir(folder);
            return Err(CompareError::Sources(error));
        }
        let inputs = subject
            .inputs
            .iter()
            .map(|input| (format!("the input {}", input.name), input.blake3.clone()));
        plan.comparison.recorded.extend(inputs);
        subject.notes.extend(changes(&comparison.recorded, &plan.comparison.recorded));
        let results = plan.results(vec![subject]);
        report::write(&results, gallery, folder)?;
        plan.comparison.save(&folder.join(SAVED))?;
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
        let plan = self.plan(comparison, folder)?;
        let subject = self.member(&plan, member, folder, progress)?;
        Ok(plan.results(vec![subject]))
    }

    /// Writes the report of a cohort from the results in `folder`, without reading a scan. A subject
    /// that has none, or one from other settings, is marked.
    pub fn merge(&self, comparison: &Comparison, folder: &Path) -> Result<Results> {
        let plan = self.plan(comparison, folder)?;
        let subject = |member: &Member| {
            let why = match read_json::<Subject>(&member.result_in(folder)) {
                Some(subject) if subject.settings == plan.settings() => return subject,
                Some(_) => "it was run with other settings or plugins; run it again",
                None => "it has not been run",
            };
            Subject {
                subject: Some(member.subject.clone()),
                error: Some(why.into()),
                ..Subject::default()
            }
        };
        plan.report_cohort(comparison.members()?.iter().map(subject).collect(), folder)
    }

    /// Finds every mistake that can be found without reading a scan, and makes the folder.
    fn plan(&self, comparison: &Comparison, folder: &Path) -> Result<Plan> {
        comparison.check()?;
        let mut scoring = comparison.scoring.clone();
        if scoring.metrics.is_empty() {
            // RMSE says the same.
            let all = Scorer::new(&scoring, &self.registry)?;
            scoring.metrics =
                all.choices().iter().filter(|key| *key != Metric::Mse.key()).cloned().collect();
        }
        let scorer = Scorer::new(&scoring, &self.registry)?;
        let mut plugins = Vec::new();
        for (strategy, id) in comparison
            .strategies
            .iter()
            .filter_map(|strategy| Some((strategy, strategy.plugin.as_ref()?)))
        {
            let plugin = self.registry.get(Kind::Fusion, id)?;
            plugins.push(PluginRecord::new(
                &strategy.name,
                &comparison.sources,
                &plugin,
                &plugin.params(&strategy.params)?,
            ));
        }
        for name in &comparison.sources {
            let tone = comparison.scene.sources[name].look.tone.as_ref();
            let plugin = match tone {
                Some(tone) => self.registry.get(Kind::ToneMap, &tone.plugin)?,
                None => self.registry.default_for(Kind::ToneMap, Purpose::Data)?,
            };
            let params =
                plugin.params(&tone.map(|tone| tone.params.clone()).unwrap_or_default())?;
            plugins.push(PluginRecord::new(name, &[], &plugin, &params));
        }
        plugins.extend(scorer.plugins());
        for name in report::FILES {
            voxfuse_formats::ensure_not_input(folder.join(name), comparison.inputs())?;
        }
        if folder.exists() && !folder.is_dir() {
            return Err(in_file(folder, "this is a file; a comparison is written into a folder"));
        }
        std::fs::create_dir_all(folder).map_err(at(folder))?;
        let blank = Results {
            voxfuse: env!("CARGO_PKG_VERSION"),
            variant: scoring.variant,
            range: scoring.range,
            masked: comparison.mask.is_some(),
            metrics: scorer.columns().to_vec(),
            strategies: comparison.strategies.clone(),
            plugins,
            subjects: Vec::new(),
            summary: Vec::new(),
            tests: Vec::new(),
        };
        let version = |record: &PluginRecord| {
            [&record.version]
                .into_iter()
                .chain(&record.blake3)
                .cloned()
                .collect::<Vec<_>>()
                .join(" ")
        };
        let mut comparison = comparison.clone();
        comparison.scoring = scoring;
        comparison.recorded =
            blank.plugins.iter().map(|record| (record.plugin.clone(), version(record))).collect();
        comparison.recorded.insert("voxfuse".into(), blank.voxfuse.into());
        if comparison.cohort().is_some() {
            // Saved at once, for a merge or a resumed run to start from; and with the paths as they
            // are saved, so that those find the same settings.
            comparison = comparison.moved_to(folder);
            comparison.save(&folder.join(SAVED))?;
        }
        Ok(Plan { comparison, blank })
    }

    /// One member's result: the one that is kept if it still applies, or else a new one.
    fn member(
        &self,
        plan: &Plan,
        member: &Member,
        folder: &Path,
        progress: &Progress,
    ) -> Result<Subject> {
        let (alone, path) = (plan.comparison.of_member(member), member.result_in(folder));
        let (settings, files) = (plan.settings(), hash_files(&alone.inputs()));
        let applies = |kept: &Subject| {
            (&kept.settings, &kept.files) == (&settings, &files)
                && kept.error.is_none()
                && !kept.interrupted
        };
        if let Some(kept) = read_json(&path).filter(applies) {
            (self.listener)(&format!("subject {}: done already", member.subject));
            return Ok(kept);
        }
        let (subject, gallery) =
            self.supervise(&alone, &format!("{}: ", member.subject), progress)?;
        let own_folder = path.parent().unwrap_or(folder);
        std::fs::create_dir_all(own_folder).map_err(at(own_folder))?;
        if gallery.is_some() {
            report::write(&plan.results(vec![subject.clone()]), gallery, own_folder)?;
        }
        let subject = Subject { subject: Some(member.subject.clone()), settings, files, ..subject };
        write_json(&path, &subject)?;
        (self.listener)(&format!(
            "subject {}: {}",
            member.subject,
            if subject.error.is_some() { "failed" } else { "done" }
        ));
        Ok(subject)
    }
}

impl Member {
    /// Where its result is kept in a comparison's output `folder`.
    pub fn result_in(&self, folder: &Path) -> PathBuf {
        folder.join("subjects").join(&self.folder).join("subject.json")
    }
}

impl Plan {
    /// A hash of all that decides the numbers but the scans.
    fn settings(&self) -> String {
        let comparison = &self.comparison;
        let parts = (
            &comparison.sources,
            &comparison.mask,
            &comparison.grid,
            comparison.interp,
            comparison.slices,
        );
        let json = serde_json::json!([
            parts,
            comparison.scoring,
            comparison.strategies,
            comparison.scene,
            comparison.recorded
        ]);
        blake3::hash(json.to_string().as_bytes()).to_string()
    }

    fn results(&self, subjects: Vec<Subject>) -> Results {
        let mut results = Results { subjects, ..self.blank.clone() };
        if results.is_cohort() {
            cohort::analyse(&mut results);
        }
        results
    }

    fn report_cohort(&self, subjects: Vec<Subject>, folder: &Path) -> Result<Results> {
        let results = self.results(subjects);
        report::write(&results, None, folder)?;
        Ok(results)
    }
}

fn changes(before: &BTreeMap<String, String>, now: &BTreeMap<String, String>) -> Vec<String> {
    let changed =
        now.iter().filter(|(what, now)| before.get(*what).is_some_and(|before| before != *now));
    changed
        .map(|(what, _)| {
            format!("{what} has changed since this comparison was saved, so the numbers may differ")
        })
        .collect()
}

//! Whether a subject's result from an earlier run still applies.

use voxfuse_loader::Registry;
use voxfuse_volume::Setting;

use super::plan::Plan;
use crate::cohort::Member;
use crate::provenance::hash_files;
use crate::results::Subject;

const OLDER_RULE: &str = "it was scored by an earlier rule, under which a strategy and a file of the same picture could differ";

/// Why a subject has no place in a merged report.
#[derive(Debug, thiserror::Error)]
pub(super) enum Unusable {
    #[error("it has not been run")]
    NotRun,
    #[error("{OLDER_RULE}; run it again")]
    OlderRule,
    #[error("it was run with other settings or plugins; run it again")]
    OtherSettings,
    #[error("its files have changed since it was run; run it again")]
    FilesChanged,
}

/// Whether running the subject again, on files with the hash `files`, would give what is `kept`.
pub(super) fn is_current(plan: &Plan, kept: &Subject, files: &str) -> bool {
    let is_same = kept.settings == plan.settings()
        && kept.methods == plan.methods()
        && kept.files == files
        && kept.plugin_files.is_subset(&plan.plugin_files());
    let lacks_references = plan.comparison.references && kept.references.is_empty();
    let is_finished = kept.error.is_none() && !kept.interrupted && !lacks_references;
    is_same && is_finished
}

/// A member's kept result, as a merged report takes it.
pub(super) fn for_merge(
    plan: &Plan,
    registry: &Registry,
    member: &Member,
    kept: Option<Subject>,
    is_older_study: bool,
) -> Result<Subject, Unusable> {
    let mut subject = kept.ok_or(Unusable::NotRun)?;
    let alone = plan.comparison.of_member(member);
    if is_older_study {
        let merge = Setting::new("merge");
        subject.warnings.push(format!("{OLDER_RULE}; a run without {merge} scores it again"));
        plan.redact(&alone, &mut subject, None);
        return Ok(subject);
    }
    if subject.methods.is_empty() {
        return Err(Unusable::OlderRule);
    }
    if subject.settings != plan.settings() || subject.methods != plan.methods() {
        return Err(Unusable::OtherSettings);
    }
    // The machine that merges need not have the scans.
    let inputs = alone.inputs();
    if inputs.iter().all(|path| path.exists()) && hash_files(&inputs, registry) != subject.files {
        return Err(Unusable::FilesChanged);
    }
    Ok(subject)
}

//! The output folder, which always holds one comparison's report and nothing of another's.
//!
//! The report's files and `comparison.toml` change in one step. The subjects of a cohort are kept
//! one by one, so that a run can be resumed; a lock on their folder keeps two runs from taking turns
//! at them. (The lock on the output folder itself is taken by each [`OutputSet`].)

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use voxfuse_formats::{OutputSet, Scratch};
use voxfuse_volume::Progress;

use crate::error::{at, in_file};
use crate::report::{self, Gallery};
use crate::{Comparison, Member, Result, Results, Subject};

const SAVED: &str = "comparison.toml";
const SUBJECTS: &str = "subjects";
const SUBJECT_RESULT: &str = "subject.json";
const LOCK_RETRY: Duration = Duration::from_millis(50);

impl Member {
    /// Where its result is kept in a comparison's output `folder`.
    pub fn result_in(&self, folder: &Path) -> PathBuf {
        folder.join(SUBJECTS).join(&self.folder).join(SUBJECT_RESULT)
    }
}

/// Whom a run shares the subjects' folder with.
#[derive(Clone, Copy)]
pub(super) enum Access {
    /// Nobody: it makes a report.
    Exclusive,
    /// Other runs of single subjects.
    Shared,
}

#[derive(Clone, Copy)]
pub(super) struct Folder<'a>(pub &'a Path);

impl Folder<'_> {
    /// Finds out, ahead of long work and without making it, whether the report can be written.
    pub fn check(self, comparison: &Comparison) -> Result<()> {
        for name in report::FILES {
            voxfuse_formats::ensure_not_input(self.0.join(name), comparison.inputs())?;
        }
        let nearest = self.0.ancestors().find(|folder| folder.exists()).unwrap_or(Path::new("."));
        if !nearest.is_dir() {
            return Err(in_file(nearest, "this is a file; a comparison is written into a folder"));
        }
        Scratch::folder_in(nearest).map(drop).map_err(at(self.0))
    }

    /// Makes the subjects' folder.
    pub fn make_for_cohort(self) -> Result<()> {
        std::fs::create_dir_all(self.0.join(SUBJECTS)).map_err(at(self.0))
    }

    /// Waits for other runs of a cohort here, and keeps them waiting until the file is dropped.
    /// Where a folder cannot be locked, as on Windows and some network shares, the work goes on.
    pub fn lock(self, access: Access, progress: &Progress) -> Result<Option<File>> {
        let Ok(subjects) = File::open(self.0.join(SUBJECTS)) else { return Ok(None) };
        loop {
            let attempt = match access {
                Access::Exclusive => subjects.try_lock(),
                Access::Shared => subjects.try_lock_shared(),
            };
            match attempt {
                Ok(()) => return Ok(Some(subjects)),
                Err(TryLockError::Error(_)) => return Ok(None),
                Err(TryLockError::WouldBlock) => {
                    progress.report("Waiting for another run in this folder", 0.0)?;
                    std::thread::sleep(LOCK_RETRY);
                }
            }
        }
    }

    /// The comparison that was last run here.
    pub fn saved(self) -> Option<Comparison> {
        Comparison::load(&self.0.join(SAVED)).ok()
    }

    pub fn has_report(self) -> bool {
        report::is_in(self.0)
    }

    /// Saves the comparison ahead of its report, for a merge or a resumed run to start from. The
    /// report of another comparison goes.
    pub fn begin(self, comparison: &Comparison) -> Result<()> {
        let path = self.0.join(SAVED);
        let text = comparison.text_at(&path)?;
        if std::fs::read_to_string(&path).is_ok_and(|saved| saved == text) {
            return Ok(());
        }
        let mut outputs = OutputSet::new();
        report::remove(self.0, &mut outputs);
        outputs.add(path, |out| out.write_all(text.as_bytes()))?;
        Ok(outputs.commit()?)
    }

    /// Keeps one subject's result, with its own report if it has pictures.
    pub fn keep(
        self,
        member: &Member,
        subject: &Subject,
        own_report: Option<(Results, Gallery)>,
    ) -> Result<()> {
        let path = member.result_in(self.0);
        let folder = path.parent().unwrap_or(self.0);
        std::fs::create_dir_all(folder).map_err(at(folder))?;
        let mut outputs = OutputSet::new();
        match own_report {
            Some((results, gallery)) => report::add(&results, Some(gallery), folder, &mut outputs)?,
            None => report::remove(folder, &mut outputs),
        }
        outputs.add(&path, |out| Ok(serde_json::to_writer(out, subject)?))?;
        Ok(outputs.commit()?)
    }

    /// Writes the report and the comparison, and removes the subjects that are not `members`.
    pub fn publish(
        self,
        comparison: &Comparison,
        results: &Results,
        gallery: Option<Gallery>,
        members: &[Member],
    ) -> Result<()> {
        let is_new = !self.0.exists();
        std::fs::create_dir_all(self.0).map_err(at(self.0))?;
        let _lock = self.lock_parent();
        let strangers = self.subjects_other_than(members);
        let write = || -> Result<()> {
            let mut outputs = OutputSet::new();
            report::add(results, gallery, self.0, &mut outputs)?;
            let path = self.0.join(SAVED);
            let text = comparison.text_at(&path)?;
            outputs.add(path, |out| out.write_all(text.as_bytes()))?;
            for stranger in &strangers {
                report::remove(stranger, &mut outputs);
                outputs.remove(stranger.join(SUBJECT_RESULT));
            }
            Ok(outputs.commit()?)
        };
        // Removing a folder succeeds only if nothing is in it, so the user's own files stay.
        if let Err(error) = write() {
            if is_new {
                let _ = std::fs::remove_dir(self.0);
            }
            return Err(error);
        }
        for stranger in &strangers {
            let _ = std::fs::remove_dir(stranger);
        }
        if members.is_empty() && !strangers.is_empty() {
            let _ = std::fs::remove_dir(self.0.join(SUBJECTS));
        }
        Ok(())
    }

    /// Keeps another run from publishing between the look at what is here and its replacement.
    fn lock_parent(self) -> Option<File> {
        let parent = File::open(self.0.canonicalize().ok()?.parent()?).ok()?;
        parent.lock().is_ok().then_some(parent)
    }

    /// The folders that hold the result of a subject who is not among `members`.
    fn subjects_other_than(self, members: &[Member]) -> Vec<PathBuf> {
        // Some file systems take names that differ in letter case for one.
        let real = |path: PathBuf| path.canonicalize().ok();
        let wanted: std::collections::HashSet<PathBuf> =
            members.iter().filter_map(|member| real(member.result_in(self.0))).collect();
        let entries = self.0.join(SUBJECTS).read_dir().into_iter().flatten().flatten();
        let is_stranger = |folder: &PathBuf| {
            real(folder.join(SUBJECT_RESULT)).is_some_and(|result| !wanted.contains(&result))
        };
        entries.map(|entry| entry.path()).filter(is_stranger).collect()
    }
}

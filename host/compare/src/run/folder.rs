//! The output folder, which always holds one comparison's report and nothing of another's.
//!
//! The report's files and `comparison.toml` change in one step. The subjects of a cohort are kept
//! one by one, so that a run can be resumed; a lock on their folder keeps two runs from taking turns
//! at them. (The lock on the output folder itself is taken by each [`OutputSet`].)

use std::fs::{File, TryLockError};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use voxfuse_formats::{OutputSet, Scratch};
use voxfuse_volume::Progress;

use crate::cohort::{Member, SUBJECT_RESULT, SUBJECTS};
use crate::comparison::Comparison;
use crate::error::{Result, at, in_file};
use crate::escape;
use crate::report::{self, CaseTiles, SubjectPictures};
use crate::results::{Results, Subject};
use crate::strategy::{Basis, Strategy};

const SAVED: &str = "comparison.toml";
const FUSED_FOLDER: &str = "fused";
const LOCK_RETRY: Duration = Duration::from_millis(50);

/// The file for a fusion of this shape. The stem may hold dots of its own.
pub(super) fn fused_file(stem: &Path, [.., depth]: [usize; 3]) -> PathBuf {
    let mut path = stem.as_os_str().to_owned();
    path.push(if depth == 1 { ".png" } else { ".nii.gz" });
    path.into()
}

fn read_subject(path: &Path) -> Option<Subject> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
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
pub(super) struct ReportFolder<'a>(pub &'a Path);

impl ReportFolder<'_> {
    /// Finds out, ahead of long work and without making it, whether the report can be written.
    pub fn check(self, comparison: &Comparison) -> Result<()> {
        for name in report::file_names() {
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

    /// The result that an earlier run left for `member`, unless it is damaged.
    pub fn kept(self, member: &Member) -> Option<Subject> {
        read_subject(&member.result_in(self.0))
    }

    /// For each strategy, where its fusion of `member` is saved, but for the ending.
    pub fn fused_stems(self, comparison: &Comparison, member: &Member) -> Vec<PathBuf> {
        // The name of a pair is that of its files, and so is fit for another.
        let name = if comparison.pairs { &member.subject } else { &member.folder };
        let stem = |strategy: &Strategy| {
            self.0.join(FUSED_FOLDER).join(escape::file_name(&strategy.name)).join(name)
        };
        comparison.strategies.iter().filter(|_| comparison.save_fused).map(stem).collect()
    }

    /// The files that were saved for `subject` at these stems, by their paths from here.
    pub fn fused_files(
        self,
        comparison: &Comparison,
        stems: &[PathBuf],
        subject: &Subject,
    ) -> Vec<PathBuf> {
        let mut files = Vec::new();
        for (strategy, stem) in comparison.strategies.iter().zip(stems) {
            let file = fused_file(stem, subject.shape);
            let is_scored =
                subject.row(Basis::Volume, &strategy.name).is_some_and(|row| row.scores.is_some());
            if strategy.plugin.is_some() && is_scored && file.is_file() {
                files.extend(file.strip_prefix(self.0).map(Path::to_owned));
            }
        }
        files
    }

    pub fn has_fused_files(self, subject: &Subject) -> bool {
        subject.fused_files.iter().all(|file| self.0.join(file).is_file())
    }

    /// Removes the fusions that were saved with an earlier result, but for any among `inputs`.
    pub fn remove_fused_files(self, earlier: &Subject, inputs: &[PathBuf]) {
        for file in &earlier.fused_files {
            // The list was read from a file, which anybody may have written.
            let stays_inside = file.components().all(|part| matches!(part, Component::Normal(_)));
            let path = self.0.join(file);
            let is_input = voxfuse_formats::ensure_not_input(&path, inputs).is_err();
            if stays_inside && file.starts_with(FUSED_FOLDER) && !is_input {
                let _ = std::fs::remove_file(&path);
                // This succeeds only with the strategy's last file gone.
                let _ = std::fs::remove_dir(path.parent().unwrap_or(&path));
            }
        }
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

    /// Keeps one subject's result, with its own page, and if it has pictures its whole report.
    pub fn keep(
        self,
        comparison: &Comparison,
        member: &Member,
        subject: &Subject,
        for_page: &Results,
        pictures: SubjectPictures,
    ) -> Result<()> {
        let path = member.result_in(self.0);
        let folder = path.parent().unwrap_or(self.0);
        std::fs::create_dir_all(folder).map_err(at(folder))?;
        let mut outputs = OutputSet::new();
        let SubjectPictures { gallery, tiles } = pictures;
        tiles.add_to(&mut outputs, folder)?;
        match &gallery {
            Some(gallery) => {
                report::add(comparison, for_page, Some(gallery), &[tiles], folder, &mut outputs)?
            }
            None => report::add_page(for_page, folder, &mut outputs)?,
        }
        outputs.add(&path, |out| Ok(serde_json::to_writer(out, subject)?))?;
        Ok(outputs.commit()?)
    }

    /// Writes the report and the comparison, and removes the subjects that are not `members`.
    /// A cohort has no `pictures`: its subjects have kept theirs.
    pub fn publish(
        self,
        comparison: &Comparison,
        results: &Results,
        pictures: Option<SubjectPictures>,
        members: &[Member],
    ) -> Result<()> {
        let is_new = !self.0.exists();
        std::fs::create_dir_all(self.0).map_err(at(self.0))?;
        let _lock = self.lock_parent();
        let strangers = self.subjects_other_than(members);
        let strangers_results: Vec<Subject> = strangers
            .iter()
            .filter_map(|folder| read_subject(&folder.join(SUBJECT_RESULT)))
            .collect();
        let (gallery, cases) = match pictures {
            Some(SubjectPictures { gallery, tiles }) => (gallery, vec![tiles]),
            None => (None, CaseTiles::of_cohort(comparison, results, members, self.0)),
        };
        let write = || -> Result<()> {
            let mut outputs = OutputSet::new();
            report::add(comparison, results, gallery.as_ref(), &cases, self.0, &mut outputs)?;
            let path = self.0.join(SAVED);
            let text = comparison.text_at(&path)?;
            outputs.add(path, |out| out.write_all(text.as_bytes()))?;
            for stranger in &strangers {
                report::remove(stranger, &mut outputs);
                outputs.remove(stranger.join(report::PAGE));
                outputs.remove(report::tiles_file(stranger));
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
        for result in &strangers_results {
            self.remove_fused_files(result, &comparison.inputs());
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

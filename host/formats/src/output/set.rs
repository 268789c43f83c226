//! Files that belong together, and change together.
//!
//! All are first written beside their places, which is where a full disk shows. Then the folder is
//! locked against other runs and signals are held off, for as long as it takes to rename them. Should
//! a rename fail, the earlier files are put back.

use std::fs::{File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::room::folder_of;
use super::scratch::{Scratch, hold_off_signals};
use super::staged::{Staged, cannot_write};
use crate::error::{Error, Result, about};

/// A run holds its lock for a few renames. One that is held longer is another program's, such as
/// that of a `flock` which this very process runs under.
const PATIENCE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(1);

/// Files that change together or not at all, such as a volume and its sidecar, or a report's files.
///
/// Nothing changes until [`commit`](Self::commit); a set that is dropped leaves nothing.
#[derive(Debug, Default)]
pub struct OutputSet {
    written: Vec<Staged>,
    removed: Vec<PathBuf>,
}

impl OutputSet {
    /// A set with no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes what `path` is to hold.
    pub fn add(
        &mut self,
        path: impl AsRef<Path>,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let path = path.as_ref();
        self.written.push(about(path, || Staged::new(path, |out| Ok(write(out)?)))?);
        Ok(())
    }

    pub(crate) fn add_staged(&mut self, files: impl IntoIterator<Item = Staged>) {
        self.written.extend(files);
    }

    /// Has the file at `path` go, if there is one and the set does not write it.
    pub fn remove(&mut self, path: impl Into<PathBuf>) {
        self.removed.push(path.into());
    }

    /// Puts all files in their places.
    pub fn commit(self) -> Result<()> {
        let written = self.written.iter().map(|staged| staged.place.as_path());
        let places: Vec<&Path> = written.chain(self.removed.iter().map(AsRef::as_ref)).collect();
        let _locks = lock_folders(&places);
        // With one file, the rename is all or nothing by itself.
        let earlier = if places.len() > 1 { Earlier::keep(&places) } else { Earlier::default() };
        let _signals = hold_off_signals();
        self.apply().inspect_err(|_| earlier.restore())
    }

    fn apply(&self) -> Result<()> {
        let failed = |path: &Path, error| Error::new(path, cannot_write(error));
        for path in self.removed.iter().filter(|path| path.is_file()) {
            std::fs::remove_file(path).map_err(|error| failed(path, error))?;
        }
        for Staged { file, place } in &self.written {
            std::fs::rename(file.path(), place).map_err(|error| failed(place, error))?;
        }
        Ok(())
    }
}

/// Waits for other runs that write in the folders of `places`. The locks go with the files.
///
/// Where a folder cannot be locked, as on Windows and some network shares, the work goes on without.
fn lock_folders(places: &[&Path]) -> Vec<File> {
    let mut folders: Vec<&Path> = places.iter().filter_map(|place| folder_of(place).ok()).collect();
    folders.dedup();
    let mut folders: Vec<PathBuf> =
        folders.into_iter().filter_map(|folder| folder.canonicalize().ok()).collect();
    // All runs take their locks in one order, so that none can wait for one that waits for it.
    folders.sort();
    folders.dedup();
    let opened = folders.into_iter().filter_map(|folder| File::open(folder).ok());
    opened.filter(wait_for_lock).collect()
}

fn wait_for_lock(folder: &File) -> bool {
    let start = Instant::now();
    loop {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) if start.elapsed() < PATIENCE => {
                std::thread::sleep(PAUSE)
            }
            outcome => return outcome.is_ok(),
        }
    }
}

/// What was in a set's places before it.
#[derive(Default)]
struct Earlier {
    /// Holds a second name for each earlier file, which takes no room.
    _folder: Option<Scratch>,
    /// Each earlier file's second name, and its place.
    files: Vec<(PathBuf, PathBuf)>,
    empty_places: Vec<PathBuf>,
}

impl Earlier {
    /// On a file system without hard links, the earlier files cannot be kept.
    fn keep(places: &[&Path]) -> Self {
        let (taken, empty): (Vec<&Path>, Vec<&Path>) =
            places.iter().partition(|place| place.exists());
        let folder =
            taken.first().and_then(|place| Scratch::folder_in(folder_of(place).ok()?).ok());
        let files = taken.iter().enumerate().filter_map(|(n, place)| {
            let second_name = folder.as_ref()?.path().join(n.to_string());
            std::fs::hard_link(place, &second_name).ok()?;
            Some((second_name, place.to_path_buf()))
        });
        Self {
            files: files.collect(),
            empty_places: empty.into_iter().map(Path::to_owned).collect(),
            _folder: folder,
        }
    }

    /// The failure that led here is the one to report, so further ones are passed over.
    fn restore(&self) {
        for (second_name, place) in &self.files {
            let _ = std::fs::rename(second_name, place);
        }
        for place in &self.empty_places {
            let _ = std::fs::remove_file(place);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contents(folder: &Path) -> Vec<String> {
        let describe = |entry: io::Result<std::fs::DirEntry>| {
            let entry = entry.unwrap();
            let text = std::fs::read_to_string(entry.path()).unwrap_or_default();
            format!("{}={text}", entry.file_name().display())
        };
        let mut files: Vec<_> = std::fs::read_dir(folder).unwrap().map(describe).collect();
        files.sort();
        files
    }

    fn set_of(folder: &Path, names: &[&str], text: &str) -> OutputSet {
        let mut outputs = OutputSet::new();
        for name in names {
            outputs.add(folder.join(name), |out| out.write_all(text.as_bytes())).unwrap();
        }
        outputs
    }

    #[test]
    fn a_rename_that_fails_brings_the_earlier_files_back() {
        let folder = tempfile::tempdir().unwrap();
        set_of(folder.path(), &["a", "stale"], "old").commit().unwrap();
        let mut outputs = set_of(folder.path(), &["a", "b", "c"], "new");
        outputs.remove(folder.path().join("stale"));
        std::fs::create_dir(folder.path().join("c")).unwrap();
        assert!(outputs.commit().unwrap_err().path.ends_with("c"));
        assert_eq!(contents(folder.path()), ["a=old", "c=", "stale=old"]);
    }

    #[test]
    #[cfg(unix)]
    fn a_folder_that_another_program_keeps_locked_is_written_all_the_same() {
        let folder = tempfile::tempdir().unwrap();
        let held = File::open(folder.path()).unwrap();
        held.lock().unwrap();
        set_of(folder.path(), &["a"], "new").commit().unwrap();
        assert_eq!(contents(folder.path()), ["a=new"]);
    }

    #[test]
    fn a_set_replaces_and_removes_only_when_it_is_committed() {
        let folder = tempfile::tempdir().unwrap();
        set_of(folder.path(), &["a", "stale"], "old").commit().unwrap();
        drop(set_of(folder.path(), &["a", "b"], "dropped"));
        assert_eq!(contents(folder.path()), ["a=old", "stale=old"]);
        let mut outputs = set_of(folder.path(), &["a", "b"], "new");
        outputs.remove(folder.path().join("stale"));
        outputs.remove(folder.path().join("a"));
        outputs.commit().unwrap();
        assert_eq!(contents(folder.path()), ["a=new", "b=new"]);
    }
}

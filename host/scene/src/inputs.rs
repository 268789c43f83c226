//! What a pipeline knows of its inputs beyond their own size and date.
//!
//! A path may stand for many files: the slices in a folder, or a header's data file. Looking at them
//! all for each picture would be slow, so that is done only on request.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use voxfuse_loader::Registry;

use crate::document::InMemory;
use crate::readers;
use crate::store::lock;

#[derive(Default)]
pub(crate) struct Inputs {
    provided: Mutex<HashMap<PathBuf, InMemory>>,
    read: Mutex<HashMap<PathBuf, Reading>>,
}

struct Reading {
    started: SystemTime,
    /// The files behind the path, once they have been asked for.
    files: Option<Vec<PathBuf>>,
    /// How often they were found changed.
    edition: u64,
}

impl Inputs {
    pub fn provide(&self, path: PathBuf, volume: InMemory) {
        lock(&self.provided).insert(path, volume);
    }

    /// The volume that was given in place of `path`, if one was.
    pub fn provided(&self, path: &Path) -> Option<InMemory> {
        lock(&self.provided).get(path).cloned()
    }

    /// A number for a key, which changes when a file behind `path` is found to have.
    pub fn edition(&self, path: &Path) -> u64 {
        lock(&self.read).get(path).map_or(0, |reading| reading.edition)
    }

    /// Records that `path` is about to be read.
    pub fn note_reading(&self, path: &Path) {
        let reading = Reading { started: SystemTime::now(), files: None, edition: 0 };
        lock(&self.read).entry(path.to_owned()).or_insert(reading);
    }

    /// Starts a new edition of each of `paths` whose files were written or removed since it was read.
    pub fn look_for_changes(&self, paths: impl IntoIterator<Item = PathBuf>, registry: &Registry) {
        let mut read = lock(&self.read);
        let now = SystemTime::now();
        for path in paths {
            let Some(reading) = read.get_mut(&path) else { continue };
            // A date in the future is a wrong clock's, and would count as a change for ever.
            let since_reading = reading.started..=now;
            let has_changed = |file: &PathBuf| {
                let modified = file.metadata().and_then(|file| file.modified());
                modified.ok().is_none_or(|time| since_reading.contains(&time))
            };
            let files = reading.files.get_or_insert_with(|| readers::files_read(&path, registry));
            if files.iter().any(has_changed) {
                *reading = Reading { started: now, files: None, edition: reading.edition + 1 };
            }
        }
    }
}

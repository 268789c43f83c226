//! Results of processing steps, kept on disk under a hash of all that they were made from.
//!
//! A changed input, parameter or program gives another key, so nothing stale can be found. An entry
//! appears whole by a rename and carries a checksum, so runs may share the folder without locks, and
//! a damaged entry is only a miss. The least recently used entries go when the folder is full.

mod entry;
mod program;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use voxfuse_volume::Volume;

#[doc(hidden)]
pub use program::set_program;

use crate::key::Key;
use crate::steps::outcome::Outcome;

const DEFAULT_MEGABYTES: u64 = 2000;
const ENTRY_ENDING: &str = ".voxfuse-step";
const PARTIAL_ENDING: &str = ".voxfuse-partial";
/// A partial file this old was left by a run that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);

/// A folder of step results with a size cap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cache {
    folder: Option<PathBuf>,
    capacity: u64,
}

/// A file of the cache's own. The folder may hold others, which are never touched.
struct Stored {
    path: PathBuf,
    bytes: u64,
    used: SystemTime,
}

impl Cache {
    /// The user's cache: `VOXFUSE_CACHE_DIR` or else `voxfuse` in the system's cache folder, holding
    /// up to `VOXFUSE_CACHE_MB` or else 2000 megabytes.
    pub fn standard() -> Self {
        let chosen = std::env::var_os("VOXFUSE_CACHE_DIR").filter(|folder| !folder.is_empty());
        let folder = chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("voxfuse")));
        let megabytes =
            std::env::var("VOXFUSE_CACHE_MB").ok().and_then(|mb| mb.trim().parse().ok());
        let capacity = megabytes.unwrap_or(DEFAULT_MEGABYTES).saturating_mul(1_000_000);
        folder.map_or_else(Self::disabled, |folder| Self::at(folder, capacity))
    }

    /// A cache in `folder` of at most `capacity` bytes. With none, it is disabled.
    pub fn at(folder: impl Into<PathBuf>, capacity: u64) -> Self {
        Self { folder: (capacity > 0).then(|| folder.into()), capacity }
    }

    /// A cache that keeps nothing.
    pub fn disabled() -> Self {
        Self { folder: None, capacity: 0 }
    }

    /// Where the entries are, unless it is disabled.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// The most bytes that it holds.
    pub fn capacity(&self) -> u64 {
        self.capacity
    }

    /// The bytes that it holds now.
    pub fn size_bytes(&self) -> u64 {
        self.files(ENTRY_ENDING).iter().map(|file| file.bytes).sum()
    }

    /// The key of doing `recipe`, which spells out a step and its parameters, to `volumes`. These
    /// count by their content, since an entry outlives the files and the scene that they came from.
    pub(crate) fn key<'a>(recipe: &str, volumes: impl IntoIterator<Item = &'a Volume>) -> Key {
        let content = |volume: &Volume| {
            // Unlike JSON, the debug form tells NaN and the infinities apart.
            let layout = format!("{:?}", entry::Layout::of(volume));
            (layout, Key::of_bytes(volume.voxels().as_bytes()))
        };
        let contents: Vec<_> = volumes.into_iter().map(content).collect();
        Key::of(&(program::program_key(), recipe, contents))
    }

    /// The outcome kept under `key`, of a step that was given `input`.
    pub(crate) fn load(&self, key: &Key, input: &Volume) -> Option<Outcome> {
        let path = self.path(key)?;
        let outcome = entry::read(&mut File::open(&path).ok()?, key, input)?;
        // A cache that cannot be written to still serves.
        let _ =
            File::options().write(true).open(path).and_then(|f| f.set_modified(SystemTime::now()));
        Some(outcome)
    }

    /// Keeps `outcome` under `key`, unless it alone would overfill the cache.
    pub(crate) fn store(&self, key: &Key, input: &Volume, outcome: &Outcome) -> io::Result<()> {
        let (Some(folder), Some(path)) = (self.folder(), self.path(key)) else { return Ok(()) };
        let entry = entry::Entry::new(input, outcome)?;
        if entry.bytes() > self.capacity {
            return Ok(());
        }
        fs::create_dir_all(folder)?;
        // Only its owner can read a temporary file, which suits a patient's scan.
        let mut partial = tempfile::Builder::new().suffix(PARTIAL_ENDING).tempfile_in(folder)?;
        entry.write(&mut partial, key)?;
        // The system's own stamps are too coarse to order entries by.
        partial.as_file().set_modified(SystemTime::now())?;
        partial.persist(path)?;
        self.trim();
        Ok(())
    }

    fn path(&self, key: &Key) -> Option<PathBuf> {
        Some(self.folder()?.join(format!("{key}{ENTRY_ENDING}")))
    }

    /// Another run may be trimming too, so a file that has gone already is no failure.
    fn trim(&self) {
        let mut entries = self.files(ENTRY_ENDING);
        entries.sort_by_key(|file| std::cmp::Reverse(file.used));
        let mut total = 0;
        let surplus = entries.into_iter().filter(|file| {
            total += file.bytes;
            total > self.capacity
        });
        let is_abandoned = |file: &Stored| file.used.elapsed().is_ok_and(|age| age > ABANDONED);
        for file in surplus.chain(self.files(PARTIAL_ENDING).into_iter().filter(is_abandoned)) {
            let _ = fs::remove_file(file.path);
        }
    }

    fn files(&self, ending: &str) -> Vec<Stored> {
        let listing = self.folder().and_then(|folder| fs::read_dir(folder).ok());
        let stored = |file: fs::DirEntry| {
            file.file_name().to_str().filter(|name| name.ends_with(ending))?;
            let about = file.metadata().ok()?;
            Some(Stored { path: file.path(), bytes: about.len(), used: about.modified().ok()? })
        };
        listing.into_iter().flatten().flatten().filter_map(stored).collect()
    }
}

//! Hashes of files, computed again only when a file may have changed.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

/// Two writes this close together can get the same time, on a file system that keeps fractions.
const FINE_TICK: Duration = Duration::from_millis(30);
/// The same, on one that keeps whole seconds.
const COARSE_TICK: Duration = Duration::from_secs(2);

/// What the file system says of a file or folder at one moment.
#[derive(Clone, Debug)]
pub(super) struct Stamp {
    /// None if there is no such file.
    state: Option<State>,
    /// Whether a later write is sure to show in `state`.
    is_settled: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct State {
    bytes: u64,
    changed: SystemTime,
}

/// Unlike the time of modification, this one cannot be set back by `cp -p` or `rsync`.
#[cfg(unix)]
fn time_of_change(file: &Metadata) -> Option<SystemTime> {
    use std::os::unix::fs::MetadataExt;
    let since = Duration::new(file.ctime().try_into().ok()?, file.ctime_nsec().try_into().ok()?);
    SystemTime::UNIX_EPOCH.checked_add(since)
}

#[cfg(not(unix))]
fn time_of_change(file: &Metadata) -> Option<SystemTime> {
    file.modified().ok()
}

impl State {
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        Some(Self { bytes: file.len(), changed: time_of_change(&file)? })
    }

    fn is_settled(&self) -> bool {
        let since_epoch = self.changed.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let tick = if since_epoch.subsec_nanos() == 0 { COARSE_TICK } else { FINE_TICK };
        // A file server's clock may run ahead, and its files would then never settle.
        self.changed.elapsed().unwrap_or_else(|ahead| ahead.duration()) > tick
    }
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        let state = State::of(path);
        Self { is_settled: state.as_ref().is_none_or(State::is_settled), state }
    }

    /// Whether `path` is surely as it was when it was stamped.
    pub fn holds_for(&self, path: &Path) -> bool {
        self.is_settled && self.state == State::of(path)
    }
}

#[derive(Default)]
pub(super) struct Digests(HashMap<PathBuf, (Stamp, Option<blake3::Hash>)>);

impl Digests {
    /// The hash of a file's content; none unless it is an ordinary file that can be read.
    pub fn of(&mut self, path: &Path) -> Option<blake3::Hash> {
        if let Some((stamp, digest)) = self.0.get(path)
            && stamp.holds_for(path)
        {
            return *digest;
        }
        let stamp = Stamp::of(path);
        let digest = hash_file(path);
        self.0.insert(path.into(), (stamp, digest));
        digest
    }
}

fn hash_file(path: &Path) -> Option<blake3::Hash> {
    // Opening a pipe would wait for its writer.
    if !path.is_file() {
        return None;
    }
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(File::open(path).ok()?).ok()?;
    Some(hasher.finalize())
}

//! Notices that a plugin's file has changed.

use std::path::Path;
use std::time::SystemTime;

use crate::routes::is_script;

/// Enough of a file to tell that it has changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Stamp {
    Library(u64, Option<SystemTime>),
    /// Scripts are small, and two saves can fall within one tick of the file system's clock.
    Script(blake3::Hash),
    Unreadable,
}

impl Stamp {
    pub fn of(path: &Path) -> Self {
        let stamp = path.metadata().and_then(|file| match is_script(path) && file.is_file() {
            true => std::fs::read(path).map(|bytes| Self::Script(blake3::hash(&bytes))),
            false => Ok(Self::Library(file.len(), file.modified().ok())),
        });
        stamp.unwrap_or(Self::Unreadable)
    }
}

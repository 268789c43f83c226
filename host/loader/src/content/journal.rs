//! The files that a Python plugin was seen to open, kept from one run of the program to the next.
//!
//! A file that is read is noted with the hash that it had then, and enters the plugin's key only once
//! it differs from that. So finding it leaves the key as it was, and results stored under that key
//! stay good. A file that is only ever written, such as a log, is noted to keep it out of the key.
//!
//! The journal is lines of JSON that are only appended, so runs may share it without a lock.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// What a worker reports after a call: the files that it has opened for the first time.
#[derive(Deserialize)]
pub(crate) struct OpenedFiles {
    pub(super) read: Vec<PathBuf>,
    pub(super) written: Vec<PathBuf>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Entry {
    /// A file, and its hash in hexadecimal.
    Read(PathBuf, String),
    Written(PathBuf),
}

#[derive(Default)]
pub(super) struct Journal {
    /// None if the user has no data folder.
    file: Option<PathBuf>,
    /// Each file that was read, with the hash that it first had.
    pub read: BTreeMap<PathBuf, String>,
    pub written: BTreeSet<PathBuf>,
}

impl Journal {
    /// The journal of the plugin in `plugin_file`. It is not among the caches, which may be emptied.
    pub fn of(plugin_file: &Path) -> Self {
        let name = blake3::hash(plugin_file.as_os_str().as_encoded_bytes());
        let folder = crate::user_folder().map(|plugins| plugins.with_file_name("plugin-reads"));
        let file = folder.map(|folder| folder.join(format!("{name}.jsonl")));
        let text = file.as_ref().and_then(|file| std::fs::read_to_string(file).ok());
        let mut journal = Self { file, ..Self::default() };
        for line in text.unwrap_or_default().lines() {
            match serde_json::from_str(line) {
                Ok(Entry::Read(path, digest)) => drop(journal.read.entry(path).or_insert(digest)),
                Ok(Entry::Written(path)) => drop(journal.written.insert(path)),
                // A run was killed in the middle of this line.
                Err(_) => {}
            }
        }
        journal
    }

    pub fn is_output(&self, path: &Path) -> bool {
        self.written.contains(path) && !self.read.contains_key(path)
    }

    pub fn append(&self, entries: &[Entry]) -> io::Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        let file = self.file.as_ref().ok_or(io::Error::other("you have no data folder"))?;
        let mut lines = String::from("\n");
        for entry in entries {
            lines += &serde_json::to_string(entry)?;
            lines.push('\n');
        }
        std::fs::create_dir_all(file.parent().unwrap_or(file))?;
        File::options().create(true).append(true).open(file)?.write_all(lines.as_bytes())
    }
}

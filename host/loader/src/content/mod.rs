//! What a plugin reads besides its sources, and the one key that stands for all of it.
//!
//! A stored result is reused, or not, before the plugin runs. So the key cannot wait for a run to
//! show what is read; and it cannot cover the plugin's whole folder, where outputs land too. It
//! gathers four things:
//!
//! - A survey of the code: the modules that a script imports, wherever in it the import stands,
//!   the installed packages behind them, and the files that a script or a library names.
//! - The files and folders that the declaration lists, or that a parameter names.
//! - The journal: files that a Python plugin was seen to read, though its code does not name them.
//! - The plugin's own file, as it was loaded.
//!
//! Files count by content and by their name relative to the plugin, so a copy has the same key.
//! Asking again costs a `stat` of each file and folder.

mod digests;
mod journal;
mod neighbours;
mod survey;
mod tracker;

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use voxfuse_plugin::{Param, ParamKind, Params, Value};

pub(crate) use journal::Opened;
pub(crate) use tracker::{Program, Tracker};

use crate::Plugin;

/// Stands for a plugin's code and all that it reads. It is shown in hexadecimal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ContentKey(blake3::Hash);

impl fmt::Display for ContentKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for ContentKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a plugin reads besides its own file, for the record of a result. It holds no path.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Dependencies {
    /// Its helper modules and data files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<FileRecord>,
    /// The version of Python that runs it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub python: Option<String>,
    /// The version of each installed package that it imports, and of those that they require.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub packages: BTreeMap<String, String>,
}

impl Dependencies {
    /// Whether there is nothing to record.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// One file that a plugin reads.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FileRecord {
    /// Its name; for a file below the plugin's folder, with the way from there.
    pub name: String,
    /// The BLAKE3 hash of its content, in hexadecimal.
    pub blake3: String,
}

impl Plugin {
    /// A key that changes when its code does, or anything that it reads with these parameters. The
    /// parameters' own values are not part of it. Take it before running the plugin.
    pub fn content_key(&self, params: &Params) -> ContentKey {
        let mut hasher = blake3::Hasher::new();
        hasher.update(self.name().as_bytes());
        let code = self.origin().digest.as_deref().unwrap_or(env!("CARGO_PKG_VERSION"));
        hasher.update(code.as_bytes());
        if let Some(tracker) = &self.0.tracker {
            hasher.update(tracker.look(&self.named_files(params)).digest.as_bytes());
        }
        ContentKey(hasher.finalize())
    }

    /// What it reads with these parameters. After a run, that includes what the run was seen to read.
    pub fn dependencies(&self, params: &Params) -> Dependencies {
        let tracker = self.0.tracker.as_ref();
        tracker.map(|tracker| tracker.look(&self.named_files(params)).record).unwrap_or_default()
    }

    /// The declared files, and each text among the parameters, since any may be a path.
    pub(crate) fn named_files(&self, params: &Params) -> Vec<String> {
        let holds_text =
            |param: &&Param| matches!(param.kind, ParamKind::Text | ParamKind::Records);
        let mut names = self.declaration().files.clone();
        for param in self.declaration().params.iter().filter(holds_text) {
            collect_texts(params.get(&param.name).unwrap_or(&Value::Null), &mut names);
        }
        names
    }
}

fn collect_texts(value: &Value, texts: &mut Vec<String>) {
    match value {
        Value::String(text) => texts.push(text.clone()),
        Value::Array(entries) => entries.iter().for_each(|entry| collect_texts(entry, texts)),
        Value::Object(fields) => fields.values().for_each(|field| collect_texts(field, texts)),
        _ => {}
    }
}

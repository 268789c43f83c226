//! The folder through which a worker and its supervisor talk.
//!
//! Files, each written whole, outlive a crash, and no plugin's printing can get into them.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::at;
use crate::report::{Gallery, Shots};
use crate::{Comparison, Input, Result, Row, Subject};

/// A worker's last status. An exit code would not do: a plugin can exit with 0.
pub(super) const DONE: &str = "done";

/// What a worker is to do.
#[derive(Serialize, Deserialize)]
pub(super) struct Job {
    pub comparison: Comparison,
    /// Where the comparison's paths start from.
    pub folder: PathBuf,
    /// The strategies before this one are done with.
    pub first: usize,
}

/// What a worker is doing.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Status {
    /// None while the sources are prepared.
    pub strategy: Option<usize>,
    pub doing: String,
}

/// What is known once the sources are read.
#[derive(Serialize, Deserialize)]
pub(super) struct Setup {
    pub subject: Subject,
    pub gallery: Option<Gallery>,
}

/// What is known of one strategy. It is sent again as it grows.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub rows: Vec<Row>,
    pub input: Option<Input>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub shots: Option<Shots>,
}

pub(super) struct Mailbox<'a>(pub &'a Path);

impl Mailbox<'_> {
    pub fn job(&self) -> PathBuf {
        self.0.join("job.json")
    }

    pub fn status(&self) -> PathBuf {
        self.0.join("status.json")
    }

    /// The supervisor may have the old status open. On Windows, `std`'s rename replaces an open
    /// file, and that of `write_json` does not.
    pub fn set_status(&self, status: &Status) -> Result<()> {
        let next = self.0.join("next-status.json");
        write_json(&next, status)?;
        std::fs::rename(next, self.status()).map_err(at(&self.status()))
    }

    pub fn setup(&self) -> PathBuf {
        self.0.join("setup.json")
    }

    pub fn outcome(&self, strategy: usize) -> PathBuf {
        self.0.join(format!("strategy-{strategy}.json"))
    }
}

/// The file's value; none if it is not there or is of no use.
pub(super) fn read_json<T: DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

pub(super) fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    Ok(voxfuse_formats::write_atomically(path, |out| Ok(serde_json::to_writer(out, value)?))?)
}

//! Why a plugin could not be found, loaded or run.

use std::path::PathBuf;

use voxfuse_plugin::ParamError;
use voxfuse_volume::{Cancelled, VolumeError};

use crate::text::{ERROR_LENGTH, shortened};

/// What this crate's fallible functions return.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The error of a plugin that is part of the program, which that program can downcast.
pub type BuiltInError =
    std::sync::Arc<dyn std::error::Error + Send + Sync + std::panic::RefUnwindSafe>;

/// Why a plugin could not be found or run. Each reads as one paragraph, with the remedy.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No plugin has that name.
    #[error("{0}")]
    Unknown(String),
    /// A parameter is unknown, missing or out of range.
    #[error("{plugin}: {error} `voxfuse plugin show {plugin}` describes the parameters.")]
    #[non_exhaustive]
    Param {
        /// The plugin, as `kind/id`.
        plugin: String,
        /// Which parameter, and why.
        error: ParamError,
    },
    /// The plugin does not do what it was asked to: the wrong kind, stage or number of sources.
    #[error("{plugin}: {message}.")]
    #[non_exhaustive]
    Misuse {
        /// The plugin, as `kind/id`.
        plugin: String,
        /// What does not fit.
        message: String,
    },
    /// The sources cannot be fused as they are.
    #[error("{0}")]
    Sources(String),
    /// The plugin returned an error, panicked, crashed or hung.
    #[error("{plugin} ({origin}) failed: {message}")]
    #[non_exhaustive]
    Failed {
        /// The plugin, as `kind/id`.
        plugin: String,
        /// Its file, or "built in".
        origin: String,
        /// What it said, or what became of it.
        message: String,
    },
    /// A plugin that works on the program's own volumes failed.
    #[error(transparent)]
    BuiltIn(BuiltInError),
    /// The plugin's arrays would not fit in memory.
    #[error("{plugin}: {error}")]
    #[non_exhaustive]
    Memory {
        /// The plugin, as `kind/id`.
        plugin: String,
        /// How much it needs, and the remedy.
        error: VolumeError,
    },
    /// A plugin's file could not be loaded, written or installed.
    #[error(transparent)]
    File(#[from] Problem),
    /// The result could not be made.
    #[error(transparent)]
    Volume(#[from] VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl Error {
    /// Whether the request was wrong in itself, whatever the data.
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::Unknown(_) | Self::Param { .. } | Self::Misuse { .. })
    }
}

/// What is wrong with one file or folder. The others still load.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error, serde::Serialize)]
#[error("{}{}: {message}", path.display(), line.map(|line| format!(":{line}")).unwrap_or_default())]
#[non_exhaustive]
pub struct Problem {
    /// The file or folder.
    pub path: PathBuf,
    /// The line at fault, from 1, where that is known.
    pub line: Option<usize>,
    /// The cause and the remedy.
    pub message: String,
    /// A long technical account, for those who ask.
    pub detail: Option<String>,
}

impl Problem {
    pub(crate) fn new(path: impl Into<PathBuf>, message: impl ToString) -> Self {
        let message = shortened(&message.to_string(), ERROR_LENGTH);
        Self { path: path.into(), line: None, message, detail: None }
    }

    /// A file that the system would not open.
    pub(crate) fn unreadable(path: impl Into<PathBuf>, error: &std::io::Error) -> Self {
        Self::new(path, format!("cannot read it ({error}); check the path and its permissions"))
    }

    pub(crate) fn at_line(self, line: Option<usize>) -> Self {
        Self { line, ..self }
    }

    pub(crate) fn with_detail(self, detail: impl ToString) -> Self {
        Self { detail: Some(detail.to_string()), ..self }
    }
}

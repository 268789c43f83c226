//! Why a file could not be read or written.

use std::io;
use std::path::{Path, PathBuf};

use voxfuse_volume::{Cancelled, Setting, VolumeError};

use crate::series::Series;

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// The result of a parser, which does not know its file's name.
pub(crate) type Parsed<T> = std::result::Result<T, Problem>;

/// A file, and what is wrong with it.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
#[non_exhaustive]
pub struct Error {
    /// The file or folder that was asked for.
    pub path: PathBuf,
    /// The cause.
    pub problem: Problem,
}

impl Error {
    /// `problem`, met with the file at `path`.
    pub fn new(path: impl AsRef<Path>, problem: impl Into<Problem>) -> Self {
        Self { path: path.as_ref().to_owned(), problem: problem.into() }
    }
}

/// What is wrong with a file. Each message gives the remedy too.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// Nothing has this name.
    #[error("no such file or folder; check the path")]
    NotFound,
    /// The operating system refused.
    #[error("{0}")]
    Io(io::Error),
    /// The file is truncated, or breaks its format's rules.
    #[error("{0}. The file is damaged or incomplete; copy or export it again")]
    Damaged(String),
    /// The file may be sound, but is not of a kind that can be used here.
    #[error("{0}")]
    Unsupported(String),
    /// The data is beyond the limits on what is read, or beyond this machine's memory.
    #[error("{0}")]
    TooLarge(String),
    /// An option or an output path does not suit the file.
    #[error("{0}")]
    BadRequest(String),
    /// The user has to choose among these DICOM series.
    #[error("{}", choice_of_series(asked.as_deref(), series))]
    ChooseSeries {
        /// What was asked for, if anything.
        asked: Option<String>,
        /// The choices.
        series: Vec<Series>,
    },
    /// The file of this name was written, replaced, added or removed during the reading.
    #[error(
        "`{0}` changed while it was being read; wait until nothing writes to it, and try again"
    )]
    Changed(String),
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

fn choice_of_series(asked: Option<&str>, series: &[Series]) -> String {
    let cause = match asked {
        Some(asked) => format!("`{asked}` does not single out a DICOM series"),
        None => format!("there are {} DICOM series", series.len()),
    };
    let list: String = series.iter().map(|one| format!("\n  {one}")).collect();
    format!("{cause}; pick one with {} (`series` in a scene):{list}", Setting::new("series"))
}

impl Problem {
    /// Says which of several files the problem lies in.
    pub(crate) fn within(self, name: &str) -> Self {
        match self {
            Self::NotFound => damaged!("`{name}` is missing"),
            Self::Io(error) => Self::Io(io::Error::new(error.kind(), format!("`{name}`: {error}"))),
            Self::Damaged(text) => damaged!("in `{name}`, {text}"),
            Self::Unsupported(text) => unsupported!("in `{name}`, {text}"),
            Self::TooLarge(text) => Self::TooLarge(format!("in `{name}`, {text}")),
            other => other,
        }
    }
}

impl From<io::Error> for Problem {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::{InvalidData, InvalidInput, NotFound, UnexpectedEof};
        match error.kind() {
            NotFound => Self::NotFound,
            io::ErrorKind::NotADirectory => {
                bad_request!("a name before a `/` is a file, not a folder; check the path")
            }
            io::ErrorKind::StorageFull
            | io::ErrorKind::QuotaExceeded
            | io::ErrorKind::FileTooLarge => {
                let message = format!(
                    "{}, so nothing was changed; make room, or write elsewhere",
                    error.kind()
                );
                Self::Io(io::Error::new(error.kind(), message))
            }
            UnexpectedEof => damaged!("the data ends too early"),
            InvalidData | InvalidInput if error.raw_os_error().is_none() => {
                damaged!("the compressed data is corrupt ({error})")
            }
            _ if error.get_ref().is_some_and(|inner| inner.is::<Cancelled>()) => Self::Cancelled,
            _ => Self::Io(error),
        }
    }
}

impl From<Cancelled> for Problem {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

impl From<VolumeError> for Problem {
    fn from(error: VolumeError) -> Self {
        match error {
            VolumeError::Cancelled(_) => Self::Cancelled,
            VolumeError::Memory(_) => Self::TooLarge(error.to_string()),
            VolumeError::NotAnId(_) | VolumeError::ColourAsLabels => bad_request!("{error}"),
            _ => Self::Damaged(error.to_string()),
        }
    }
}

/// Runs `work`, and names `path` in its error.
pub(crate) fn about<T>(path: &Path, work: impl FnOnce() -> Parsed<T>) -> Result<T> {
    work().map_err(|problem| Error::new(path, problem))
}

/// Runs another crate's decoder, which may panic on damaged data.
pub(crate) fn contain_panic<T>(decode: impl FnOnce() -> T) -> Parsed<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode))
        .map_err(|_| damaged!("the decoder gave up on a compressed picture"))
}

macro_rules! damaged {
    ($($format:tt)*) => { $crate::Problem::Damaged(format!($($format)*)) };
}
macro_rules! unsupported {
    ($($format:tt)*) => { $crate::Problem::Unsupported(format!($($format)*)) };
}
macro_rules! bad_request {
    ($($format:tt)*) => { $crate::Problem::BadRequest(format!($($format)*)) };
}
pub(crate) use {bad_request, damaged, unsupported};

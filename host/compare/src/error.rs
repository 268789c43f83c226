//! Why a comparison could not be made.

use std::path::Path;

/// Why a comparison could not be made. A strategy or a subject that fails is no error, but a row.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CompareError {
    /// What was asked for makes no sense. The text says what to change.
    #[error("{0}")]
    Usage(String),
    /// The sources cannot be read or compared. The text says why.
    #[error("{0}")]
    Sources(String),
    /// A file could not be read or written, or says something that cannot be used.
    #[error(transparent)]
    File(#[from] voxfuse_formats::Error),
    /// A plugin is unknown, or was given what it does not take.
    #[error(transparent)]
    Plugin(#[from] voxfuse_loader::Error),
    /// The sources could not be read, fused or drawn.
    #[error(transparent)]
    Scene(#[from] voxfuse_scene::SceneError),
    /// The metrics are not defined for these images.
    #[error(transparent)]
    Metric(#[from] voxfuse_process::metrics::MetricError),
    /// A grid or a volume could not be made.
    #[error(transparent)]
    Volume(#[from] voxfuse_volume::VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] voxfuse_volume::Cancelled),
}

/// What this crate's fallible functions return.
pub type Result<T, E = CompareError> = std::result::Result<T, E>;

/// An error about what the file at `path` says.
pub(crate) fn in_file(path: &Path, message: impl ToString) -> CompareError {
    voxfuse_formats::Error::new(path, voxfuse_formats::Problem::BadRequest(message.to_string()))
        .into()
}

/// Turns the operating system's refusal into an error that names `path`.
pub(crate) fn at(path: &Path) -> impl Fn(std::io::Error) -> CompareError {
    move |error| voxfuse_formats::Error::new(path, error).into()
}

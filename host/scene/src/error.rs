//! Why a scene could not be read or evaluated.

/// Why a scene could not be read or evaluated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SceneError {
    /// The scene asks for something that cannot be done. The text says where, and what to change.
    #[error("{0}")]
    Invalid(String),
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] voxfuse_formats::Error),
    /// A plugin is unknown, was given what it does not take, or failed.
    #[error(transparent)]
    Plugin(#[from] voxfuse_loader::Error),
    /// A processing step failed.
    #[error(transparent)]
    Step(#[from] crate::steps::StepError),
    /// The picture could not be drawn.
    #[error(transparent)]
    Render(#[from] voxfuse_render::RenderError),
    /// There is no adapter, or it failed.
    #[error(transparent)]
    Gpu(#[from] voxfuse_gpu::GpuError),
    /// A grid or a volume could not be made.
    #[error(transparent)]
    Volume(#[from] voxfuse_volume::VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] voxfuse_volume::Cancelled),
}

/// What this crate's fallible functions return.
pub type Result<T, E = SceneError> = std::result::Result<T, E>;

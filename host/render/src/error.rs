//! Why a picture could not be drawn.

/// Why a picture could not be drawn.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RenderError {
    /// The frame asks for something that cannot be drawn. The text says what to change.
    #[error("{0}")]
    Invalid(String),
    /// The adapter failed.
    #[error(transparent)]
    Gpu(#[from] voxfuse_gpu::GpuError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] voxfuse_volume::Cancelled),
}

//! Whether a GPU or the processor should paint the window.

use crate::error::{PAINTER_VARIABLE, ViewerError};

/// What should paint the window.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Preference {
    /// A GPU if one can, and otherwise the processor.
    Automatic,
    /// An adapter, even a software one. If none can open the window, that is an error.
    Adapter,
    Processor,
}

impl Preference {
    pub fn from_environment() -> Result<Self, ViewerError> {
        match std::env::var(PAINTER_VARIABLE).unwrap_or_default().as_str() {
            "" => Ok(Self::Automatic),
            "gpu" => Ok(Self::Adapter),
            "cpu" => Ok(Self::Processor),
            other => Err(ViewerError::UnknownPainter(other.into())),
        }
    }
}

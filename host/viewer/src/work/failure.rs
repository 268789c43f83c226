//! Why work gave nothing.

use std::path::Path;

use voxfuse_api::{Diagnostic, DiagnosticKind};

use crate::wording::reworded;

/// What a task or an action gives.
pub type Outcome<T> = Result<T, Failure>;

/// Why a task or an action gave nothing. It is displayed in the viewer's words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Cancelled,
    Error(Diagnostic),
}

impl Failure {
    /// The user asked for something that cannot be done just now.
    pub fn refusal(reason: impl Into<String>) -> Self {
        Self::Error(Diagnostic::error(DiagnosticKind::Usage, reason))
    }

    pub fn of_file(path: &Path, error: impl Into<std::io::Error>) -> Self {
        voxfuse_formats::Error::new(path, error.into()).into()
    }
}

impl<E> From<E> for Failure
where
    voxfuse_api::Error: From<E>,
{
    fn from(error: E) -> Self {
        let diagnostic = voxfuse_api::Error::from(error).diagnostic();
        match diagnostic.kind {
            DiagnosticKind::Cancelled => Self::Cancelled,
            _ => Self::Error(diagnostic),
        }
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Cancelled => f.write_str("Cancelled"),
            Self::Error(diagnostic) => f.write_str(&reworded(&diagnostic.message)),
        }
    }
}

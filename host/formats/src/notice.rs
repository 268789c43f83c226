//! What a reader or a writer has to tell the user about work that succeeded.
//!
//! A notice leaves out the name of the file that was asked for: the caller adds it.

pub use voxfuse_volume::{Diagnostic as Notice, DiagnosticKind as NoticeKind};

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

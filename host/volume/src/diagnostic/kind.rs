//! The subjects of diagnostics, by which a program can pick or drop them.

use super::Severity;

/// What a [`Diagnostic`](super::Diagnostic) is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// One of several frames, series or files was taken.
    Selection,
    /// The file gives no voxel size.
    NoSpacing,
    /// Position or orientation is assumed, unusual, or not kept.
    Placement,
    /// The file contradicts itself, or parts of it are missing.
    Inconsistent,
    /// The voxels were interpolated onto another grid.
    Resampled,
    /// How values were converted.
    Values,
    /// SUV was asked for and cannot be had.
    NoSuv,
    /// Regions share voxels, which a label volume cannot show.
    Overlap,
    /// The result may well be wrong, though the file is sound.
    Doubtful,
    /// A region that was drawn on uneven slices has another size on the even grid that it was laid on.
    UnevenRegion,
    /// The arguments ask for something that is not offered, whatever the data.
    Usage,
    /// A file is missing, damaged or unsuitable, or cannot be written.
    File,
    /// The scene or the data do not allow what was asked for.
    Data,
    /// A plugin has something to say, or failed.
    Plugin,
    /// The work is beyond a limit, the memory or the disk.
    TooLarge,
    /// There is no graphics adapter, or it failed.
    Graphics,
    /// The caller asked to stop.
    Cancelled,
    /// None of these.
    Other,
}

impl DiagnosticKind {
    pub(super) fn usual_severity(self) -> Severity {
        match self {
            Self::Inconsistent | Self::NoSuv | Self::Doubtful | Self::UnevenRegion => {
                Severity::Warning
            }
            _ => Severity::Note,
        }
    }
}

//! What a reader or a writer has to tell the user about work that succeeded.

/// What a notice is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoticeKind {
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
}

/// Something that the user should know, though the work succeeded.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Notice {
    /// What it is about.
    pub kind: NoticeKind,
    /// One sentence, without the name of the file that was asked for.
    pub message: String,
}

impl Notice {
    pub(crate) fn new(kind: NoticeKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// Whether the result may not be what was wanted, so that even a quiet program should say so.
    pub fn is_warning(&self) -> bool {
        matches!(
            self.kind,
            NoticeKind::Inconsistent
                | NoticeKind::NoSuv
                | NoticeKind::Doubtful
                | NoticeKind::UnevenRegion
        )
    }
}

impl std::fmt::Display for Notice {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

//! Why nothing could be scored, and why one metric has no value.

use voxfuse_volume::{Cancelled, VolumeError};

use super::variant::Variant;

/// Why nothing could be scored.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MetricError {
    /// No source was given.
    #[error("a fusion is scored against at least one source")]
    NoSource,
    /// The VIFB benchmark has no definition for this input.
    #[error("the vifb variant is defined for whole 2D pictures, not {0}; use the textbook variant")]
    NotForVifb(&'static str),
    /// Another toolkit has no definition for this input.
    #[error(
        "the {} variant is defined for whole 2D pictures, not {}; use the textbook variant",
        .0.name(), .1
    )]
    NotForVariant(Variant, &'static str),
    /// The mask has several values in a voxel.
    #[error("the mask holds colours; give a grey or scalar one, which is not 0 where to score")]
    ColourMask,
    /// The values lie so far outside the range that their squares cannot be summed.
    #[error(
        "values that reach {0:e} lie too far outside the range to be scored; score each image on its own range, or rescale the file"
    )]
    OutOfRange(f64),
    /// The grid could not be made, or the caller asked to stop.
    #[error(transparent)]
    Volume(#[from] VolumeError),
}

impl MetricError {
    pub(super) fn not_for(variant: Variant, input: &'static str) -> Self {
        match variant {
            Variant::Vifb => Self::NotForVifb(input),
            _ => Self::NotForVariant(variant, input),
        }
    }
}

impl From<Cancelled> for MetricError {
    fn from(cancelled: Cancelled) -> Self {
        Self::Volume(cancelled.into())
    }
}

/// Why a metric has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Undefined {
    /// Nothing counted.
    #[error("no voxel has a value in every image and lies in the mask")]
    NoVoxels,
    /// The metric's window fits nowhere.
    #[error("its window fits nowhere among the voxels that have values")]
    NoWindow,
    /// The metric divides by a contrast that is zero.
    #[error("an image is constant")]
    Flat,
    /// The error is zero.
    #[error("infinite, since the images are identical")]
    Identical,
    /// The metric has no 3D form.
    #[error("defined in 2D only")]
    Only2d,
    /// The metric reads the whole picture at once.
    #[error("it needs a picture with no missing pixels")]
    Gaps,
    /// The metric has no value at each place, from which a mask could choose.
    #[error("it is taken over the whole picture, and cannot keep to a mask")]
    Masked,
    /// The metric's window does not fit once the images have been reduced.
    #[error("its window fits nowhere at its coarsest scale: the image or the mask is too small")]
    NoCoarseWindow,
    /// The metric has no form for another number of sources.
    #[error("defined for two sources only")]
    OnlyPairs,
    /// What the fusion adds to a source is constant.
    #[error("the fusion is one of its sources, or differs from it by a constant")]
    Unfused,
    /// A negative number would have to be raised to a fractional power.
    #[error("the fusion's structure opposes the sources', so that one scale's score is negative")]
    Opposed,
    /// The metric is about a lesion.
    #[error("it needs a mask that marks the lesion")]
    NoLesion,
    /// Nothing lies round the lesion, or nothing that varies.
    #[error(
        "the voxels round the mask are missing or all alike, so there is no noise to divide by"
    )]
    NoSurroundings,
}

impl Undefined {
    /// Whether `text` is one of these reasons, which are fixed sentences and so name nobody.
    #[doc(hidden)]
    pub fn is_reason(text: &str) -> bool {
        use Undefined::*;
        let of_images = [NoVoxels, NoWindow, NoCoarseWindow, Flat, Identical, Unfused, Opposed];
        let of_inputs = [Only2d, OnlyPairs, Gaps, Masked, NoLesion, NoSurroundings];
        of_images.iter().chain(&of_inputs).any(|reason| reason.to_string() == text)
    }
}

//! Preparing a head MRI: brain extraction, bias correction and tissue classification.
//!
//! [`brain_mask`] and [`skull_strip`] follow Smith (2002), and [`classify_tissues`] follows Zhang,
//! Brady and Smith (2001). All give the same result for any number of threads.

mod bias;
mod extraction;
mod mixture;
mod neighbours;
mod polynomial;
mod sphere;
#[cfg(test)]
mod tests;
mod tissues;

use voxfuse_volume::{Cancelled, Modality, Volume, VolumeError};

pub use bias::{BiasOptions, bias_field, correct_bias};
pub use extraction::{BrainMask, StripOptions, brain_mask, skull_strip};
pub use tissues::{Contrast, Tissue, TissueOptions, Tissues, classify_tissues};

use crate::field::SHORTEST_SIDE;
use crate::filters::FilterError;
use crate::survey::Survey;

/// Why a scan could not be prepared.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BrainError {
    /// The scan shows nothing.
    #[error(
        "the scan is empty: its voxels are all the same or missing; check the file and the series"
    )]
    Empty,
    /// The scan is a CT.
    #[error(
        "this is a CT (its values are Hounsfield units), and the method needs an MRI; give it the MRI"
    )]
    Ct,
    /// The scan holds colours or labels.
    #[error("the volume holds colours or labels, and the method needs an MRI's own values")]
    NotAScan,
    /// The scan is a single image, or nearly.
    #[error(
        "the scan is too thin: the method needs at least {SHORTEST_SIDE} voxels along each axis"
    )]
    Thin,
    /// The body in the scan is far from the size of a human head.
    #[error(
        "the scan shows {millilitres:.0} ml of tissue, which is no human head; check its voxel spacing"
    )]
    NotAHead {
        /// The volume of all that is not air.
        millilitres: f64,
    },
    /// There is too little to estimate from.
    #[error("too few voxels, or too few different values, are above zero to tell tissues apart")]
    TooLittle,
    /// An option is outside its range.
    #[error("`{name}` must be {allowed}")]
    Option {
        /// The option's field.
        name: &'static str,
        /// What it may be.
        allowed: &'static str,
    },
    /// A working copy could not be smoothed.
    #[error(transparent)]
    Filter(FilterError),
    /// A working copy could not be made.
    #[error(transparent)]
    Volume(VolumeError),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

impl From<VolumeError> for BrainError {
    fn from(error: VolumeError) -> Self {
        match error {
            VolumeError::Cancelled(cancelled) => cancelled.into(),
            error => Self::Volume(error),
        }
    }
}

impl From<FilterError> for BrainError {
    fn from(error: FilterError) -> Self {
        match error {
            FilterError::Volume(error) => error.into(),
            error => Self::Filter(error),
        }
    }
}

/// Whether a volume is a CT: by its header, or else by holding air and water in Hounsfield units.
pub fn is_ct(volume: &Volume) -> bool {
    Survey::of(volume).map_or(volume.meta().modality == Modality::Ct, |survey| survey.is_ct)
}

/// How much its voxels mix tissues: 0 at about a millimetre, and 1 where the cortex is little more
/// than one voxel thick.
fn coarseness(grid: &voxfuse_volume::Grid) -> f32 {
    const FINE_MM: f64 = 1.25;
    const COARSE_MM: f64 = 2.0;
    ((grid.finest_spacing() - FINE_MM) / (COARSE_MM - FINE_MM)).clamp(0.0, 1.0) as f32
}

fn require(holds: bool, name: &'static str, allowed: &'static str) -> Result<(), BrainError> {
    if holds { Ok(()) } else { Err(BrainError::Option { name, allowed }) }
}

/// Refuses what is plainly no MRI.
fn survey_mri(volume: &Volume) -> Result<Survey, BrainError> {
    if volume.is_colour() || volume.meta().is_labels {
        return Err(BrainError::NotAScan);
    }
    if volume.meta().modality == Modality::Ct {
        return Err(BrainError::Ct);
    }
    if volume.shape().iter().any(|side| *side < SHORTEST_SIDE) {
        return Err(BrainError::Thin);
    }
    // Each method holds the values, and a field or a result of their size.
    voxfuse_volume::ensure_memory((2 * size_of::<f32>() * volume.grid().voxel_count()) as u128)?;
    let survey = Survey::of(volume).ok_or(BrainError::Empty)?;
    if survey.is_ct { Err(BrainError::Ct) } else { Ok(survey) }
}

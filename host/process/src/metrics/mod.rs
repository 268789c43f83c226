//! Scores of a fusion against its sources, in 2D and 3D.
//!
//! Every image is first mapped linearly to 0..255, by the rule of [`CommonScale`].
//! A voxel counts where the fusion and all sources have a value, and any mask is not 0; a window
//! that touches a missing voxel or the border does not. Colours are scored by channel and averaged,
//! a grey image serving for each channel.
//! Differences are taken between voxels, whatever their spacing, as is usual for these metrics.

mod block;
mod catalogue;
mod edges;
mod histogram;
mod perception;
mod plane;
mod scale;
mod ssim;
mod sum;
#[cfg(test)]
mod tests;
mod textbook;
mod vifb;

pub use catalogue::{Metric, Undefined, Variant};
pub use scale::{CommonScale, FusedScale, Guess, Range, Scaled};
use voxfuse_volume::{Cancelled, Progress, Volume, VolumeError};

use self::block::Stack;

/// The top of the common range.
const PEAK: f64 = 255.0;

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

impl From<Cancelled> for MetricError {
    fn from(cancelled: Cancelled) -> Self {
        Self::Volume(cancelled.into())
    }
}

/// A volume, and the physical values that become 0 and 255. If those are equal, all becomes 0.
#[derive(Clone, Debug)]
pub struct Image {
    /// The voxels.
    pub volume: Volume,
    /// See [`CommonScale`].
    pub ends: [f64; 2],
}

/// One metric's value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Score {
    /// Which metric.
    pub metric: Metric,
    /// The value, which is finite, or why there is none.
    pub value: Result<f64, Undefined>,
}

/// What [`score`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// How many voxels counted.
    pub voxels: usize,
    /// The scores, in the order asked for.
    pub scores: Vec<Score>,
}

/// Scores `fused` on its own grid. Sources on other grids are interpolated linearly as they are
/// read, and the mask by nearest neighbour, so little memory is needed beyond the inputs.
///
/// The scores do not depend on the number of threads.
pub fn score(
    sources: &[Image],
    fused: &Image,
    mask: Option<&Volume>,
    metrics: &[Metric],
    variant: Variant,
    progress: &Progress,
) -> Result<Scores, MetricError> {
    if sources.is_empty() {
        return Err(MetricError::NoSource);
    }
    if mask.is_some_and(Volume::is_colour) {
        return Err(MetricError::ColourMask);
    }
    let sources = sources.iter().map(scale::in_single_precision).collect::<Result<Vec<_>, _>>()?;
    let stack = Stack::new(&sources, &scale::in_single_precision(fused)?, mask)?;
    match variant {
        Variant::Vifb if stack.is_3d() => return Err(MetricError::NotForVifb("volumes")),
        Variant::Vifb if mask.is_some() => return Err(MetricError::NotForVifb("masked ones")),
        _ => {}
    }
    let tally = textbook::Tally::of(&stack, metrics, progress)?;
    let score = |&metric: &Metric| {
        let value = match variant {
            _ if tally.voxels() == 0 => Err(Undefined::NoVoxels),
            Variant::Textbook => tally.value(metric, &stack),
            Variant::Vifb => vifb::value(metric, &stack, &tally),
        };
        let finite =
            |value: f64| if value.is_finite() { Ok(value + 0.0) } else { Err(Undefined::Flat) };
        Score { metric, value: value.and_then(finite) }
    };
    Ok(Scores { voxels: tally.voxels(), scores: metrics.iter().map(score).collect() })
}

/// The mean of some values, or the first reason why one is undefined.
fn mean(values: impl Iterator<Item = Result<f64, Undefined>>) -> Result<f64, Undefined> {
    let values: Vec<f64> = values.collect::<Result<_, _>>()?;
    Ok(values.iter().sum::<f64>() / values.len() as f64)
}

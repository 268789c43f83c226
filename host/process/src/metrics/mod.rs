//! Scores of a fusion against its sources, in 2D and 3D.
//!
//! Every image is first mapped linearly to 0..255, by the rule of [`CommonScale`].
//! A voxel counts where the fusion and all sources have a value, and any mask is not 0; a window
//! that touches a missing voxel does not. Colours are scored by channel and averaged, a grey image
//! serving for each channel. Differences are taken between voxels, whatever their spacing, as is
//! usual for these metrics.
//!
//! # Design
//!
//! A metric is one file in `catalogue`, with a `Definition`: its names, and a formula for each
//! [`Variant`] that has its own. A formula draws on the `Evidence`, which is how metrics share work:
//!
//! - It may ask for *sums* or *histograms*. One `pass` reads the images a `block` at a time and
//!   gathers what all formulas asked for, each thing once. That needs little memory, and serves the
//!   default table.
//! - It may read whole `raster`s, for pyramids, wide windows and Fourier transforms. They are read
//!   once, when first wanted. `window`, `gradient` and `fourier` work on them.
//! - It may keep a result of its own for its relatives.

mod block;
mod catalogue;
mod definition;
mod error;
mod evidence;
mod fourier;
mod gradient;
mod histogram;
mod image;
mod pass;
mod raster;
mod scale;
mod sum;
#[cfg(test)]
mod tests;
mod variant;
mod window;

pub use catalogue::Metric;
#[doc(hidden)]
pub use definition::{Accepts, Parameter};
pub use error::{MetricError, Undefined};
pub use image::Image;
pub use scale::{CommonScale, FusedScale, Guess, Range, Scaled};
pub use variant::Variant;
use voxfuse_volume::{Progress, Volume};

use self::block::Stack;
use self::evidence::{Evidence, Shared};
use self::pass::Totals;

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

/// A metric, and values for those of its parameters that are not to have their defaults.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub metric: Metric,
    /// By the parameter's name. A choice is given by its index.
    pub arguments: Vec<(&'static str, f64)>,
}

impl From<Metric> for Request {
    fn from(metric: Metric) -> Self {
        Self { metric, arguments: Vec::new() }
    }
}

/// Scores `fused` on its own grid. Sources on other grids are interpolated linearly as they are
/// read, and the mask by nearest neighbour, so the metrics of the default table need little memory
/// beyond the inputs.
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
    let requests: Vec<Request> = metrics.iter().copied().map(Request::from).collect();
    score_requests(sources, fused, mask, &requests, variant, progress)
}

/// [`score`], with parameters.
#[doc(hidden)]
pub fn score_requests(
    sources: &[Image],
    fused: &Image,
    mask: Option<&Volume>,
    requests: &[Request],
    variant: Variant,
    progress: &Progress,
) -> Result<Scores, MetricError> {
    let stack = stack_for(variant, sources, fused, mask)?;
    let formula = |request: &Request| request.metric.definition().formula(variant);
    let needs = requests.iter().flat_map(|request| formula(request).needs);
    let totals = Totals::gather(&stack, needs, progress)?;
    let shared = Shared::new(&stack, &totals, progress);

    let mut scores = Vec::new();
    for request in requests {
        let evidence = Evidence::new(&shared, &request.arguments);
        let value = if totals.voxels == 0 {
            Err(Undefined::NoVoxels)
        } else if variant.takes_whole_pictures_only() && totals.voxels < stack.grid.voxel_count() {
            Err(Undefined::Gaps)
        } else {
            (formula(request).value)(&evidence).and_then(finite)
        };
        // A formula that is cancelled stops early, with a value that means nothing.
        progress.check()?;
        scores.push(Score { metric: request.metric, value });
    }
    Ok(Scores { voxels: totals.voxels, scores })
}

/// The images ready to be read, unless `variant` has no definition for them.
fn stack_for(
    variant: Variant,
    sources: &[Image],
    fused: &Image,
    mask: Option<&Volume>,
) -> Result<Stack, MetricError> {
    if sources.is_empty() {
        return Err(MetricError::NoSource);
    }
    if mask.is_some_and(Volume::is_colour) {
        return Err(MetricError::ColourMask);
    }
    let sources = sources.iter().map(scale::in_single_precision).collect::<Result<Vec<_>, _>>()?;
    let stack = Stack::new(&sources, &scale::in_single_precision(fused)?, mask)?;
    if variant.takes_whole_pictures_only() {
        if stack.is_3d() {
            return Err(MetricError::not_for(variant, "volumes"));
        }
        if mask.is_some() {
            return Err(MetricError::not_for(variant, "masked ones"));
        }
    }
    Ok(stack)
}

/// A formula that divides by a contrast of zero need not say so itself.
fn finite(value: f64) -> Result<f64, Undefined> {
    // Adding zero takes the sign from −0.
    if value.is_finite() { Ok(value + 0.0) } else { Err(Undefined::Flat) }
}

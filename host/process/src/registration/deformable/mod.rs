//! Deformable registration: a displacement for every voxel, after a rigid or affine start.
//!
//! ```text
//! coarsest level   search for large motion (`matching`), then refine
//! next level       refine, then see how the scans are related (`relation`); unless they are alike,
//!                  start again with a stiffer recipe
//! finer levels     refine, down to the fixed scan's own voxels
//! ```
//!
//! The warp is held at *nodes*, one for every two voxels along each axis, and is linear in between.
//! To *refine* is to repeat a Gauss-Newton step: look at the moving scan through the warp (`level`),
//! model how the match would change as each node moves (`correlation`, `joint`), and solve for the
//! best compromise with the warp's regularity (`solver`). Each level ends by smoothing out its
//! `folds`. The `verdict` says whether the result can be trusted.
//!
//! Costs are per node and regularity is of strain, so no constant is a length. No sum depends on how
//! the work is shared out, so the result is the same for any number of threads.
//!
//! The warp is a plain displacement and not the flow of a velocity field: a flow cannot fold, but
//! neither can it let a lung slide along the ribs.

mod correlation;
mod descriptors;
mod folds;
mod frame;
mod joint;
mod level;
mod matching;
mod raster;
mod recipe;
mod relation;
mod schedule;
mod solver;
#[cfg(test)]
mod tests;
mod verdict;

use std::ops::RangeInclusive;

use voxfuse_volume::{DAffine3, Progress, Volume};

use super::{Doubt, RegistrationError, Role, Scan, moved};
use frame::Frame;
pub(super) use level::Image;
use level::Level;
pub(super) use relation::Kinds;
pub(super) use verdict::TrialWarp;

const TASK: &str = "deforming";
const SMOOTHNESS: RangeInclusive<f64> = 0.01..=100.0;
/// What is held for each voxel of the finest level, with its share of the nodes and coarser levels.
const WORKING_BYTES_PER_VOXEL: usize = 60;

/// How to deform. Start from the default and set fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DeformOptions {
    /// Only the fixed scan's voxels where this is not zero are compared. It may have any grid.
    pub fixed_mask: Option<Volume>,
    /// The same for the moving scan, in that scan's own world.
    pub moving_mask: Option<Volume>,
    /// How stiff the warp is, as a multiple of the usual: from 0.01 to 100, and 1 by default.
    pub smoothness: f64,
}

impl Default for DeformOptions {
    fn default() -> Self {
        Self { fixed_mask: None, moving_mask: None, smoothness: 1.0 }
    }
}

/// What a deformable registration found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deformation {
    /// For each voxel of the fixed scan, in storage order, the way from it to its point in the moving
    /// scan's own world, in RAS millimetres. The rigid or affine part is included.
    pub displacements: Vec<[f32; 3]>,
    /// The share of the fixed body in which the warp folds, in 0..1.
    pub folded: f64,
    /// The reasons not to trust the result; empty if there are none.
    pub doubts: Vec<Doubt>,
}

/// Finds the warp that lays `moving` over `fixed`. Check [`Deformation::doubts`].
///
/// It starts from `moving_to_fixed`, for which a rigid [`register`](super::register) serves best: an
/// affine follows the largest organ, and drags the still body wall along. Two single pictures are
/// warped within their plane.
pub fn deform(
    fixed: &Volume,
    moving: &Volume,
    moving_to_fixed: DAffine3,
    options: &DeformOptions,
    progress: &Progress,
) -> Result<Deformation, RegistrationError> {
    progress.report(TASK, 0.0)?;
    if !SMOOTHNESS.contains(&options.smoothness) {
        return Err(RegistrationError::Smoothness(options.smoothness));
    }
    let place = |volume| moved(volume, moving_to_fixed);
    let moving = place(moving)?;
    let moving_mask = options.moving_mask.as_ref().map(place).transpose()?;
    let [fixed, moving] = Scan::pair(fixed, &moving)?;
    if !fixed.volume.grid().overlaps(moving.volume.grid()) {
        return Err(RegistrationError::Apart);
    }
    require_memory(&fixed, &moving)?;

    let image = Image::new(&fixed, options.fixed_mask.as_ref(), Role::Fixed)?;
    let (frame, image) = Frame::around_body(image)?;
    let finest = Level::new(image, Image::new(&moving, moving_mask.as_ref(), Role::Moving)?)?;
    let levels = schedule::pyramid(finest)?;
    let kinds = Kinds::of(&fixed, &moving);
    let solution = schedule::solve(&levels, kinds, options.smoothness as f32, progress)?;
    let verdict = verdict::judge(&levels[0], &solution);
    drop(levels);

    let displacements = frame.displacements(solution.warp, moving_to_fixed.inverse());
    progress.report(TASK, 1.0)?;
    Ok(Deformation { displacements, folded: verdict.folded, doubts: verdict.doubts })
}

fn require_memory(fixed: &Scan, moving: &Scan) -> Result<(), RegistrationError> {
    let [fixed, moving] = [fixed, moving].map(|scan| scan.volume.grid().voxel_count() as u128);
    let working = fixed.min(frame::MOST_VOXELS as u128) * WORKING_BYTES_PER_VOXEL as u128;
    let images = working + moving * size_of::<f32>() as u128;
    let result = fixed * size_of::<[f32; 3]>() as u128;
    Ok(voxfuse_volume::ensure_memory(images.max(result))?)
}

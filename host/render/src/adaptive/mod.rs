//! Casts a coarse lattice of rays, and more only where its pixels differ.
//!
//! # Design
//!
//! Where a voxel is larger than a pixel, most pixels follow from their neighbours. The pixels are
//! therefore given *levels*, so that those from any level up form a square lattice, √2 times as wide
//! as that from the level below:
//!
//! ```text
//! 4 0 2 0 4      The coarsest lattice is cast outright. Then, level by level downwards, each
//! 0 1 0 1 0      pixel lies on two lines of known ones: diagonal lines for an odd level, and
//! 2 0 3 0 2      upright ones for an even level. If a cubic along them is a safe guess, the pixel
//! 0 1 0 1 0      is interpolated, and otherwise it is cast.
//! 4 0 2 0 4
//! ```
//!
//! The host decides, and hands the shader a [`RayList`], so that all lanes of a software adapter
//! have work. A depth mask would leave most of them idle along each edge. A GPU would only wait for
//! the host, and casts every ray.
//!
//! Two things keep small structures from falling between rays. The coarsest lattice is never much
//! wider than a voxel, and wherever something is both dense and [`thin`], every ray is cast.
//!
//! Levels belong to the picture's pixels, and a tile is cast with a margin as wide as its pixels'
//! dependence on others, so tiles leave no seams.

mod lattice;
mod list;
pub mod thin;

pub use lattice::Lattice;
pub use list::RayList;

use voxfuse_volume::Progress;

use crate::bricks::Brick;
use crate::pass::Rect;
use crate::plan::Plan;
use crate::slot::Role;
use crate::store::Store;
use crate::{RenderError, coverage};

/// The coarsest lattice is at most so many of the shortest side of a voxel wide. Haze is smooth
/// over a voxel, whereas a surface has detail within one, and a wider lattice only adds passes.
const WIDEST_IN_HAZE: f64 = 1.5;
const WIDEST_ON_SURFACES: f64 = 0.8;
/// Every fourth pixel of every fourth row.
const HIGHEST_LEVEL: u32 = 4;
/// A cubic reaches so many of a pixel's nearest neighbours' distance.
const CUBIC_REACH: u32 = 3;
/// Two sides whose normals have a cosine below this may enclose a thin slab.
const OPPOSED: f64 = -0.99;

/// Whether the frame is adaptive and in one brick, and more of what shows is haze than is dense.
/// Only then does it pay to look out for haze, and to take long steps through it.
pub fn is_hazy(
    plan: &Plan,
    bricks: &[Brick],
    store: &mut Store,
    progress: &Progress,
) -> Result<bool, RenderError> {
    let [brick] = bricks else { return Ok(false) };
    if !plan.frame.adapts() || !plan.fields().all(|field| field.skips) {
        return Ok(false);
    }
    let mut visible_mm3 = 0.0;
    let mut dense_mm3 = 0.0;
    for ((slot, field), &part) in plan.sampled().zip(&brick.parts) {
        let upload = store.upload(field, part, progress)?;
        let block_mm3 = field.placement_of_blocks(part).matrix3.determinant().abs();
        visible_mm3 += block_mm3 * store.skip_map(slot, &upload)?.occupied as f64;
        dense_mm3 += block_mm3 * store.dense_map(plan.frame, slot, &upload)?.occupied as f64;
    }
    Ok(visible_mm3 > 2.0 * dense_mm3)
}

/// The level from which pixels are cast outright. None if that is all of them.
pub fn coarsest_level(plan: &Plan, is_hazy: bool) -> Option<u32> {
    let frame = plan.frame;
    if !frame.adapts() || !plan.fields().all(|field| field.skips) || draws_by_place(plan) {
        return None;
    }
    let spacings = plan.fields().flat_map(|field| field.volume.grid().spacing());
    let finest_mm = spacings.chain(slab_widths(plan)).reduce(f64::min)?;
    let widest_voxels = if is_hazy { WIDEST_IN_HAZE } else { WIDEST_ON_SURFACES };
    let widest_pixels = widest_voxels * finest_mm / frame.camera.pixel_mm(frame.size, 0.0);
    let level = (2.0 * widest_pixels.log2()) as u32;
    (level > 0).then_some(level.min(HIGHEST_LEVEL))
}

/// Whether a fusion's function reads its `Place`, with which it can draw finer than any voxel.
fn draws_by_place(plan: &Plan) -> bool {
    plan.slots.iter().any(|slot| match slot.role {
        Role::Fusion(fusion) => fusion.function.reads_place(),
        _ => false,
    })
}

/// How far apart the opposite sides of cuts are. What lies between them may be seen edge on.
fn slab_widths(plan: &Plan) -> Vec<f64> {
    let cuts = plan.regions.iter().filter_map(|region| region.cut);
    let sides: Vec<_> = cuts.flat_map(|cut| cut.planes()).collect();
    let mut widths = Vec::new();
    for (index, &(point, normal)) in sides.iter().enumerate() {
        let opposite = sides[..index].iter().filter(|(_, other)| normal.dot(*other) < OPPOSED);
        widths.extend(opposite.map(|(other_point, _)| normal.dot(point - other_point).abs()));
    }
    widths
}

/// How many pixels along an axis lie between a pixel of this level and its nearest neighbours.
fn neighbour_distance(level: u32) -> u32 {
    1 << (level / 2)
}

/// `tile` with all pixels of the picture that its own depend on. It starts where a patch does.
pub fn with_margin(tile: Rect, coarsest_level: u32, picture_size: [u32; 2]) -> Rect {
    let margin = CUBIC_REACH * (0..coarsest_level).map(neighbour_distance).sum::<u32>();
    let patch = coverage::PATCH as u32;
    let corner = tile.corner.map(|start| start.saturating_sub(margin) / patch * patch);
    let end = |axis: usize| (tile.corner[axis] + tile.size[axis] + margin).next_multiple_of(patch);
    Rect { corner, size: [0, 1].map(|axis| end(axis).min(picture_size[axis]) - corner[axis]) }
}

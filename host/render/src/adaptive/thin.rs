//! Specks and threads, which could fall between the rays of a lattice.

use glam::{DAffine3, Vec3};
use rayon::prelude::*;

use crate::Frame;
use crate::coverage::BlockProjector;
use crate::pass::Rect;

/// From the middle of a block to its sides.
const BLOCK_REACH: f32 = 0.5;

/// The middles of the occupied blocks of a map that are thin along two axes or all three.
/// `block` gives the voxels along each side of one.
pub fn blocks(distances: &[u8], shape: [usize; 3], block: [usize; 3]) -> Vec<Vec3> {
    let strides = [1, shape[0], shape[0] * shape[1]];
    // One voxel touches two blocks, and a slanting thread of them a third if blocks are voxels.
    let most_blocks = block.map(|side| if side == 1 { 3 } else { 2 });
    let is_thin_along = |index: usize, at: [usize; 3], axis: usize| {
        let most = most_blocks[axis];
        let before = (1..=most.min(at[axis])).map(|away| index - away * strides[axis]);
        let after =
            (1..=most.min(shape[axis] - 1 - at[axis])).map(|away| index + away * strides[axis]);
        let is_occupied = |&other: &usize| distances[other] == 0;
        before.take_while(is_occupied).count() + after.take_while(is_occupied).count() < most
    };
    let rows = distances.par_chunks(shape[0]).enumerate();
    let thin = rows.flat_map_iter(|(row, distances)| {
        let occupied = (0..shape[0]).filter(|&x| distances[x] == 0);
        occupied.filter_map(move |x| {
            let at = [x, row % shape[1], row / shape[1]];
            let thin_axes = (0..3).filter(|&axis| is_thin_along(row * shape[0] + x, at, axis));
            (thin_axes.count() >= 2).then(|| Vec3::from(at.map(|index| index as f32)) + 0.5)
        })
    });
    thin.collect()
}

/// Lowers the depth of each pixel of `tile` to that of any of `blocks` that it looks through.
pub fn mark(frame: &Frame, tile: Rect, blocks: &[Vec3], placement: DAffine3, depths: &mut [f32]) {
    let [width, height] = tile.size.map(|side| side as usize);
    let projector = BlockProjector::new(frame, tile, 1, placement, BLOCK_REACH);
    for footprint in blocks.iter().filter_map(|&block| projector.footprint(block)) {
        // The pixels whose centres it covers.
        let from = (footprint.from + 0.5).as_usizevec2();
        let to = (footprint.to + 0.5).as_usizevec2();
        let columns = from.x.min(width)..to.x.min(width);
        for row in from.y..to.y.min(height) {
            for depth in &mut depths[row * width..][columns.clone()] {
                *depth = footprint.nearest.min(*depth);
            }
        }
    }
}

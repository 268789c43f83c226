//! How the fields of view of scans lie to each other.

use voxfuse_volume::Grid;

use crate::edit::Fields;

/// A field that reaches beyond another by less than this share of a side ends where that does.
const SLACK: f64 = 0.04;
/// A common grid may have this many voxels, or else [`MOST_GROWTH`] times as many as the largest
/// scan. Beyond that a fusion warns of it.
const MOST_VOXELS: usize = 1 << 26;
const MOST_GROWTH: usize = 8;

pub(super) fn of(grids: &[Grid]) -> Fields {
    let is_flat = grids.iter().any(|grid| grid.shape().contains(&1));
    if is_flat || grids.iter().all(|outer| grids.iter().all(|inner| holds(outer, inner))) {
        return Fields::Alike;
    }
    let largest = grids.iter().map(Grid::voxel_count).max().unwrap_or_default();
    match Grid::union(grids) {
        Ok(union) if union.voxel_count() < MOST_VOXELS.max(MOST_GROWTH * largest) => Fields::Unlike,
        _ => Fields::TooUnlike,
    }
}

fn holds(outer: &Grid, inner: &Grid) -> bool {
    inner.corners().into_iter().all(|corner| {
        let index = outer.to_index(corner);
        (0..3).all(|axis| {
            let share = (index[axis] + 0.5) / outer.shape()[axis] as f64;
            (-SLACK..=1.0 + SLACK).contains(&share)
        })
    })
}

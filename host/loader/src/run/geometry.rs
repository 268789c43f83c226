//! Grids and regions, between the host's order of axes and the plugins'.

use voxfuse_plugin::Region;
use voxfuse_volume::Grid;

/// Voxels that one thread reads at a time. Their forms and a result fit a core's cache together.
pub(super) const PIECE_VOXELS: usize = 1 << 15;

/// From i, j, k to k, j, i, or back.
pub(super) fn reversed<T>([a, b, c]: [T; 3]) -> [T; 3] {
    [c, b, a]
}

/// Cuts a region into pieces of about `voxels` that follow each other in memory: some slices, or
/// some rows of one. With a margin they are made thick enough that it adds at most half again.
pub(super) fn pieces(region: Region, voxels: usize, margin: [usize; 3]) -> Vec<Region> {
    let [slices, rows, columns] = region.shape;
    let [least_slices, least_rows, _] = margin.map(|margin| margin.saturating_mul(4));
    let whole_slices =
        (voxels / (rows * columns).max(1)).max(if slices > 1 { least_slices } else { 0 });
    region.tiles(match whole_slices {
        0 => [1, (voxels / columns.max(1)).max(least_rows), columns],
        _ => [whole_slices, rows, columns],
    })
}

/// Pairs each of some [`pieces`] with its part of `out`, which has `width` entries a voxel.
pub(super) fn share_out<T>(
    pieces: Vec<Region>,
    mut out: &mut [T],
    width: usize,
) -> Vec<(Region, &mut [T])> {
    pieces
        .into_iter()
        .filter_map(|piece| Some((piece, out.split_off_mut(..piece.voxels() * width)?)))
        .collect()
}

pub(super) fn as_plugins_see(grid: &Grid) -> voxfuse_plugin::Grid {
    let [x, y, z, _] = grid.affine_rows();
    voxfuse_plugin::Grid::new(reversed(grid.shape()), [x, y, z])
}

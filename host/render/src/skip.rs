//! Empty-space skipping by a Chebyshev distance map over small blocks.
//!
//! A ray in a block whose distance is d can leap d − 1 blocks in any direction, and meet nothing
//! that shows; `search.wgsl` does so. The distances are found one axis after another.
//!
//! The range of each block is found once, at upload. A new transfer function only has to look each
//! range up and redo the distances.

use rayon::prelude::*;

/// The longest leap, in blocks.
pub const REACH: u8 = 24;
/// Blocks grow until a map is this small, which keeps a new map to a few tens of milliseconds.
const MAX_BLOCKS: usize = 5_000_000;
const BLOCKS_A_TASK: usize = 1 << 16;

/// Which 16-bit keys can be seen, as counts that answer for a whole range at once.
pub struct Visibility {
    /// The number of visible things before each key, and up to and including it.
    before: Vec<u32>,
    through: Vec<u32>,
    pub fingerprint: u64,
}

impl Visibility {
    /// `entry` gives each key's position in `visible`, and never falls as the key rises.
    pub fn new(visible: &[bool], entry: impl Fn(u16) -> usize) -> Self {
        let mut counts = vec![0];
        counts.extend(visible.iter().scan(0, |count, &shows| {
            *count += u32::from(shows);
            Some(*count)
        }));
        let count = |past: usize| -> Vec<u32> {
            (0..=u16::MAX).map(|key| counts[(entry(key) + past).min(visible.len())]).collect()
        };
        let before = count(0);
        let through = count(1);
        Self { fingerprint: crate::cache::key((&before, &through)), before, through }
    }

    /// The highest key up to which none can be seen, however they are interpolated; -1 if 0 can.
    pub fn hidden_through(&self) -> f32 {
        self.through.partition_point(|&count| count == 0) as f32 - 1.0
    }

    /// The keys from `least` up.
    pub fn at_least(least: u16) -> Self {
        Self::new(&[false, true], |key| usize::from(key >= least))
    }
}

/// The lowest and highest key that interpolation can meet in each block.
pub struct BlockRanges {
    /// Voxels along each side of a block.
    pub block: [usize; 3],
    /// Blocks along each axis.
    pub shape: [usize; 3],
    voxels: [usize; 3],
    ranges: Vec<[u16; 2]>,
}

/// The voxels along each side of a block, for a volume of so many. Each is a power of two.
pub fn block_size(voxels: [usize; 3], spacing: [f64; 3]) -> [usize; 3] {
    let mut block = [1; 3];
    while blocks_along(voxels, block).iter().product::<usize>() > MAX_BLOCKS {
        let length = |axis: usize| block[axis] as f64 * spacing[axis];
        let shortest = (0..3).fold(0, |a, b| if length(b) < length(a) { b } else { a });
        block[shortest] *= 2;
    }
    block
}

fn blocks_along(voxels: [usize; 3], block: [usize; 3]) -> [usize; 3] {
    [0, 1, 2].map(|axis| voxels[axis].div_ceil(block[axis]))
}

impl BlockRanges {
    pub fn new(voxels: [usize; 3], block: [usize; 3]) -> Self {
        let shape = blocks_along(voxels, block);
        Self { block, shape, voxels, ranges: vec![[u16::MAX, 0]; shape.iter().product()] }
    }

    /// Takes in whole planes of keys, from `first` on.
    pub fn add_planes(&mut self, first: usize, keys: &[u16]) {
        let [width, height, _] = self.voxels;
        let [across, down, deep] = self.block;
        let end = first + keys.len() / (width * height);
        let rows = self.ranges.par_chunks_mut(self.shape[0]).enumerate();
        let layers = first.saturating_sub(1) / deep..end.div_ceil(deep);
        let rows = rows.skip(layers.start * self.shape[1]).take(layers.len() * self.shape[1]);
        rows.for_each_init(
            || (vec![0; width], vec![0; width]),
            |(low, high), (row, ranges)| {
                let y = row % self.shape[1] * down;
                let z = row / self.shape[1] * deep;
                low.fill(u16::MAX);
                high.fill(0);
                // A block's cells also reach the first voxels of the next block.
                for z in z.max(first)..(z + deep + 1).min(end) {
                    for y in y..(y + down + 1).min(height) {
                        widen(low, high, &keys[((z - first) * height + y) * width..][..width]);
                    }
                }
                for (x, [least, most]) in ranges.iter_mut().enumerate() {
                    for x in x * across..(x * across + across + 1).min(width) {
                        *least = low[x].min(*least);
                        *most = high[x].max(*most);
                    }
                }
            },
        );
    }

    /// For each block, 0 if it can be seen and otherwise the longest leap.
    pub fn emptiness(&self, visibility: &Visibility) -> Vec<u8> {
        let Visibility { before, through, .. } = visibility;
        let judge = |&[low, high]: &[u16; 2]| {
            REACH * u8::from(through[usize::from(high)] <= before[usize::from(low)])
        };
        self.ranges.par_iter().with_min_len(BLOCKS_A_TASK).map(judge).collect()
    }

    /// For each block, the distance in blocks to the nearest one that can be seen.
    pub fn distances(&self, visibility: &Visibility) -> Vec<u8> {
        chebyshev_distances(self.emptiness(visibility), self.shape)
    }
}

/// From a grid that holds 0 or [`REACH`], each cell's distance to the nearest 0.
pub fn chebyshev_distances(mut within_planes: Vec<u8>, [width, height, _]: [usize; 3]) -> Vec<u8> {
    let plane = width * height;
    within_planes.par_chunks_mut(plane).for_each(|distances| {
        distances.chunks_mut(width).for_each(spread_along_row);
        let rows = distances.to_vec();
        spread(&rows, 0, width, distances);
    });
    let mut distances = within_planes.clone();
    let planes = distances.par_chunks_mut(plane).enumerate();
    planes.for_each(|(z, distances)| spread(&within_planes, z * plane, plane, distances));
    distances
}

#[multiversion::multiversion(targets = "simd")]
fn widen(low: &mut [u16], high: &mut [u16], keys: &[u16]) {
    for ((low, high), &key) in low.iter_mut().zip(high).zip(keys) {
        *low = key.min(*low);
        *high = key.max(*high);
    }
}

fn spread_along_row(row: &mut [u8]) {
    let sweep = |last: u8, distance: &mut u8| {
        *distance = (last + 1).min(*distance);
        *distance
    };
    row.iter_mut().fold(REACH, sweep);
    row.iter_mut().rfold(REACH, sweep);
}

/// Lowers `distances`, which stand at `start` in `all`, by their neighbours whole strides away.
#[multiversion::multiversion(targets = "simd")]
fn spread(all: &[u8], start: usize, stride: usize, distances: &mut [u8]) {
    for away in 1..REACH {
        let shift = usize::from(away) * stride;
        let unmatched = shift.saturating_sub(start).min(distances.len());
        let before = (unmatched, &all[start.saturating_sub(shift)..]);
        let after = (0, all.get(start + shift..).unwrap_or_default());
        for (skipped, neighbours) in [before, after] {
            for (distance, &neighbour) in distances[skipped..].iter_mut().zip(neighbours) {
                *distance = neighbour.max(away).min(*distance);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_equal_a_search_of_every_voxel() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..6 {
            let size = [random.usize(3..70), random.usize(3..20), random.usize(3..60)];
            let bright: Vec<[usize; 3]> =
                (0..3).map(|_| size.map(|side| random.usize(..side))).collect();
            let mut keys = vec![0; size.iter().product()];
            bright.iter().for_each(|[x, y, z]| keys[(z * size[1] + y) * size[0] + x] = 9);
            let spacing = [1.0, 1.0, random.f64() * 4.0 + 0.5];
            let mut blocks = BlockRanges::new(size, block_size(size, spacing));
            for (slab, keys) in keys.chunks(3 * size[0] * size[1]).enumerate() {
                blocks.add_planes(3 * slab, keys);
            }
            let [width, height, _] = blocks.shape;
            for (n, &found) in blocks.distances(&Visibility::at_least(5)).iter().enumerate() {
                let at = [n % width, n / width % height, n / width / height];
                let along = |voxel: usize, axis: usize| {
                    let touched = [voxel, voxel.saturating_sub(1)].map(|v| v / blocks.block[axis]);
                    touched[0].abs_diff(at[axis]).min(touched[1].abs_diff(at[axis]))
                };
                let each = bright.iter().map(|v| (0..3).map(|a| along(v[a], a)).max().unwrap());
                assert_eq!(usize::from(found), each.min().unwrap().min(REACH.into()));
            }
        }
    }
}

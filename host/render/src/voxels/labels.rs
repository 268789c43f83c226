//! Smoothed label masks, in memory that does not grow with the number of labels.
//!
//! Each label's mask is smoothed by a Gaussian, one small tile at a time, and each voxel keeps only
//! the three strongest. A voxel whose own label reaches one half nowhere within one voxel of it is
//! part of something thin, which smoothing would erase: it keeps that label at full weight.
//!
//! An *entry* is a label's weight above its index, so that entries sort by weight. A texel is two
//! words: each holds one entry, and above it half of the third. `labels.wgsl` takes them apart.

use std::hash::{Hash, Hasher};

use rayon::prelude::*;
use voxfuse_volume::{Bounds, DVec3, Volume};

use super::part::Part;
use crate::RenderError;

const INDEX_BITS: u32 = 13;
const ENTRY_BITS: u32 = INDEX_BITS + u8::BITS;
const FULL_WEIGHT: u32 = u8::MAX as u32;
/// Index 0 is the background.
pub const MAX_LABELS: usize = (1 << INDEX_BITS) - 1;
/// The weight above which the strongest label is there.
pub const LABEL_THRESHOLD: f32 = 0.25 * FULL_WEIGHT as f32;
/// Voxels along the side of a tile. A small one holds few labels, and each costs a convolution.
pub const TILE: usize = 16;
/// Stands in the lower places of a thin part's voxel, where it keeps later labels out.
const RESERVED: u32 = u32::MAX;

/// A voxel's three strongest entries, strongest first.
type Entries = [u32; 3];

fn entry(weight: u32, index: u16) -> u32 {
    weight << INDEX_BITS | u32::from(index)
}

fn weight_of(entry: u32) -> u32 {
    entry >> INDEX_BITS
}

fn texel([first, second, third]: Entries) -> u64 {
    let low = first | third << ENTRY_BITS;
    let high = second | (third >> (u32::BITS - ENTRY_BITS)) << ENTRY_BITS;
    u64::from(low) | u64::from(high) << u32::BITS
}

/// The labels that are shown. A label's index is its position here plus one.
#[derive(Clone, Debug)]
pub struct Masks {
    /// In rising order.
    pub ids: Vec<u32>,
    pub smoothing: f32,
}

impl Hash for Masks {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.ids, self.smoothing.to_bits()).hash(state);
    }
}

impl Masks {
    fn radius(&self) -> usize {
        (2.0 * self.smoothing).ceil() as usize
    }

    fn kernel(&self) -> Vec<f32> {
        let offsets = (0..=2 * self.radius()).map(|tap| tap as f32 - self.radius() as f32);
        let weights: Vec<f32> =
            offsets.map(|x| (-0.5 * (x / self.smoothing.max(1e-6)).powi(2)).exp()).collect();
        let sum: f32 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / sum).collect()
    }

    fn index_row(&self, values: &[f64], indices: &mut [u16]) {
        // Labels come in long runs, each of which needs one search.
        let mut last = f64::NAN;
        let mut index = 0;
        for (out, &value) in indices.iter_mut().zip(values) {
            if value != last {
                let found = self.ids.binary_search(&(value as u32)).ok().filter(|_| value >= 0.0);
                index = found.map_or(0, |position| position as u16 + 1);
                last = value;
            }
            *out = index;
        }
    }

    /// Writes the texels of `part`, and each one's strongest weight as its key.
    pub(super) fn fill(&self, volume: &Volume, part: Part, keys: &mut [u16], texels: &mut [u64]) {
        let wide = part.grown(self.radius() + 1);
        let mut indices = vec![0; wide.count()];
        indices.par_chunks_mut(wide.size[0] * wide.size[1]).enumerate().for_each(|(z, plane)| {
            let mut values = vec![0.0; wide.size[0]];
            for (y, row) in plane.chunks_mut(wide.size[0]).enumerate() {
                wide.read_row(volume, y, z, &mut values, Volume::read_f64);
                self.index_row(&values, row);
            }
        });
        let kernel = self.kernel();
        let smooth_tile = |corner: [usize; 3]| {
            let size = [0, 1, 2].map(|axis| TILE.min(part.size[axis] - corner[axis]));
            let around = size.map(|side| side + kernel.len() + 1);
            let own = rows(corner, around, wide.size).flat_map(|row| &indices[row]);
            let own: Vec<u16> = own.copied().collect();
            (corner, size, strongest(&own, size, &kernel))
        };
        let tiles: Vec<_> = tile_corners(part.size).into_par_iter().map(smooth_tile).collect();
        for (corner, size, tile) in tiles {
            for (row, entries) in rows(corner, size, part.size).zip(tile.chunks(size[0])) {
                for (at, &entries) in row.zip(entries) {
                    keys[at] = weight_of(entries[0]) as u16;
                    texels[at] = texel(entries);
                }
            }
        }
    }
}

fn tile_corners(shape: [usize; 3]) -> Vec<[usize; 3]> {
    let starts = |axis: usize| (0..shape[axis]).step_by(TILE);
    let mut corners = Vec::new();
    for z in starts(2) {
        for y in starts(1) {
            corners.extend(starts(0).map(|x| [x, y, z]));
        }
    }
    corners
}

/// The flat positions of each row of a box within an array of `shape`.
fn rows(
    corner: [usize; 3],
    size: [usize; 3],
    shape: [usize; 3],
) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..size[1] * size[2]).map(move |row| {
        let y = corner[1] + row % size[1];
        let z = corner[2] + row / size[1];
        let start = (z * shape[1] + y) * shape[0] + corner[0];
        start..start + size[0]
    })
}

/// For each voxel of a tile, its entries. `indices` reaches one voxel further than the kernel does.
fn strongest(indices: &[u16], size: [usize; 3], kernel: &[f32]) -> Vec<Entries> {
    let shape = size.map(|side| side + kernel.len() + 1);
    let strides = [1, shape[0], shape[0] * shape[1]];
    let diagonal: usize = strides.iter().sum();
    let mut present = indices.to_vec();
    // Dropping the runs first leaves little to sort.
    present.dedup();
    present.sort_unstable();
    present.dedup();
    let mut best = vec![[0; 3]; size.iter().product()];
    let mut weights = Vec::new();
    let mut spare = Vec::new();
    for &index in present.iter().filter(|&&index| index != 0) {
        weights.clear();
        weights.extend(indices.iter().map(|&own| f32::from(own == index)));
        // Each pass moves the result back by the radius, so no border needs care.
        for stride in strides {
            convolve(&weights, stride, kernel, &mut spare);
            std::mem::swap(&mut weights, &mut spare);
        }
        for (entries, at) in best.iter_mut().zip(rows([1; 3], size, shape).flatten()) {
            let is_own = indices[at + kernel.len() / 2 * diagonal] == index;
            let around =
                || rows([0; 3], [3; 3], shape).flatten().map(|n| weights[at - diagonal + n]);
            let weight = (weights[at] * FULL_WEIGHT as f32 + 0.5) as u32;
            let is_thin = is_own && weights[at] < 0.5 && around().all(|weight| weight < 0.5);
            if is_thin {
                *entries = [entry(FULL_WEIGHT, index), RESERVED, RESERVED];
            } else if weight > 0 && entry(weight, index) > entries[2] {
                entries[2] = entry(weight, index);
                entries.sort_unstable_by(|a, b| b.cmp(a));
            }
        }
    }
    let released = |entry: u32| if entry == RESERVED { 0 } else { entry };
    best.into_iter().map(|entries| entries.map(released)).collect()
}

#[multiversion::multiversion(targets = "simd")]
fn convolve(input: &[f32], stride: usize, kernel: &[f32], output: &mut Vec<f32>) {
    output.clear();
    output.resize(input.len() - (kernel.len() - 1) * stride, 0.0);
    for (tap, &weight) in kernel.iter().enumerate() {
        for (sum, &value) in output.iter_mut().zip(&input[tap * stride..]) {
            *sum += weight * value;
        }
    }
}

/// The part of the volume that the smoothed masks reach, if any label is there.
pub fn survey(name: &str, volume: &Volume, masks: &Masks) -> Result<Option<Part>, RenderError> {
    let [width, height, depth] = volume.shape();
    let whole = Part::whole(volume);
    let planes = (0..depth).into_par_iter().map(|z| {
        let mut values = vec![0.0; width];
        let mut indices = vec![0; width];
        let mut found = Bounds::around([]);
        for y in 0..height {
            whole.read_row(volume, y, z, &mut values, Volume::read_f64);
            if let Some(odd) = values.iter().find(|&&v| v != v as i64 as f64 && v.is_finite()) {
                return Err(RenderError::Invalid(format!(
                    "`{name}` is shown as labels, but holds the value {odd}: labels are whole \
                     numbers. Show it as a volume, or resample the labels with nearest interpolation"
                )));
            }
            masks.index_row(&values, &mut indices);
            let ends = [indices.iter().position(|&i| i != 0), indices.iter().rposition(|&i| i != 0)];
            let ends = ends.into_iter().flatten().map(|x| DVec3::new(x as f64, y as f64, z as f64));
            found = found.union(Bounds::around(ends));
        }
        Ok(found)
    });
    let Bounds { min, max } = planes.try_reduce(|| Bounds::around([]), |a, b| Ok(a.union(b)))?;
    let reach = masks.radius() as f64 + 1.0;
    Ok((min.x <= max.x).then(|| whole.within(Bounds { min: min - reach, max: max + reach })))
}

//! Cuts a block into overlapping patches, and blends the network's results without seams.
//!
//! Near a patch's edge the network sees its own padding and not the neighbouring voxels, so what it
//! returns there is wrong. Those voxels get no weight at all. Further in, the weight rises smoothly,
//! which also hides differences that reach across a whole patch, as instance normalisation makes.
//!
//! ```text
//! one patch     ----------------..                 |
//!                                  ` .             |
//!                                      ` ..........|
//! the next                 |.......... . ` `  ----------------
//!                          |<--------- overlap --->|
//!                          | 1/4 |     1/2   | 1/4 |
//! ```
//!
//! So a network that looks no further than a quarter of the overlap gives what it gives on the whole.

use std::ops::Range;

/// Where one patch lies along one axis.
pub(super) struct Span {
    /// The voxel that each of its places is read from. Beyond the block's end they are mirrored.
    pub sources: Vec<usize>,
    /// The voxels that it covers.
    pub covered: Range<usize>,
    /// Its share of each of those. The shares of all patches add up to 1.
    pub weights: Vec<f32>,
}

/// The patches along an axis of `length` voxels, each `size` long.
///
/// They start at multiples of `multiple`, so that a network which pools does so over the same
/// groups of voxels in every patch.
pub(super) fn spans(length: usize, size: usize, overlap: usize, multiple: usize) -> Vec<Span> {
    // Only a network of a fixed size can have one that is no multiple.
    let multiple = if size.is_multiple_of(multiple) { multiple } else { 1 };
    let step = size - overlap.min(size / 2);
    let step = (step - step % multiple).max(multiple);
    let last = length.next_multiple_of(multiple).saturating_sub(size);
    let starts = (0..last).step_by(step).chain([last]);

    let span = |start: usize| {
        let covered = start..length.min(start + size);
        let weight = |place: usize| {
            let from_start = if start > 0 { fade(place, size - step) } else { 1.0 };
            let from_end = if start < last { fade(size - 1 - place, size - step) } else { 1.0 };
            from_start * from_end
        };
        Span {
            sources: (start..start + size).map(|voxel| mirrored(voxel, length)).collect(),
            weights: (0..covered.len()).map(weight).collect(),
            covered,
        }
    };
    let mut spans: Vec<Span> = starts.map(span).collect();
    normalise(&mut spans, length);
    spans
}

/// The weight of a voxel that has `inset` others between it and the edge of its patch.
fn fade(inset: usize, overlap: usize) -> f32 {
    if inset >= overlap {
        return 1.0;
    }
    let across = (inset as f32 + 0.5) / overlap as f32;
    let rise = (2.0 * across - 0.5).clamp(0.0, 1.0);
    rise * rise * (3.0 - 2.0 * rise)
}

fn normalise(spans: &mut [Span], length: usize) {
    let mut totals = vec![0.0; length];
    for span in &*spans {
        for (total, weight) in totals[span.covered.clone()].iter_mut().zip(&span.weights) {
            *total += weight;
        }
    }
    for span in spans {
        for (weight, total) in span.weights.iter_mut().zip(&totals[span.covered.clone()]) {
            *weight /= total;
        }
    }
}

fn mirrored(voxel: usize, length: usize) -> usize {
    let within = voxel % (2 * length);
    within.min(2 * length - 1 - within)
}

/// A box that the network is run on: a span along each of `[k, j, i]`.
pub(super) struct Patch<'a>(pub [&'a Span; 3]);

impl Patch<'_> {
    pub fn shape(&self) -> [usize; 3] {
        self.0.map(|span| span.sources.len())
    }

    /// Appends its part of a block of this `shape` to `tensor`, each voxel through `convert`.
    pub fn gather(
        &self,
        block: &[f32],
        [_, rows, columns]: [usize; 3],
        convert: impl Fn(f32) -> f32,
        tensor: &mut Vec<f32>,
    ) {
        let [along_k, along_j, along_i] = self.0;
        for k in &along_k.sources {
            for j in &along_j.sources {
                let row = &block[(k * rows + j) * columns..][..columns];
                tensor.extend(along_i.sources.iter().map(|&i| convert(row[i])));
            }
        }
    }

    /// Adds the network's `result` to a block of this `shape`, by its weights.
    pub fn blend(&self, result: &[f32], [_, rows, columns]: [usize; 3], block: &mut [f32]) {
        let [along_k, along_j, along_i] = self.0;
        let [_, own_rows, own_columns] = self.shape();
        for (own_k, k) in along_k.covered.clone().enumerate() {
            for (own_j, j) in along_j.covered.clone().enumerate() {
                let row_weight = along_k.weights[own_k] * along_j.weights[own_j];
                let values = &result[(own_k * own_rows + own_j) * own_columns..];
                let sums = &mut block[(k * rows + j) * columns..][along_i.covered.clone()];
                for ((sum, value), weight) in sums.iter_mut().zip(values).zip(&along_i.weights) {
                    *sum += row_weight * weight * value;
                }
            }
        }
    }
}

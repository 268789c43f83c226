//! Self-similarity descriptors (Heinrich et al. 2013), which describe the shape of an image around
//! each voxel and not its brightness, so that those of two modalities can be compared directly.

use rayon::prelude::*;

use super::raster::Raster;
use crate::vector_math::exp;

/// The pairs among a voxel's six neighbours that are not opposite each other.
pub(super) const CHANNELS: usize = 12;
/// What stands for an unknown likeness: about the mean of known ones.
const UNKNOWN: u8 = 28;
/// The likeness of the most alike pair.
const MOST_ALIKE: f32 = 63.0;

/// Differences below this share of the range of values describe nothing.
const NOISE: f32 = 0.01;
/// The weight of the voxels next to a neighbour in its surroundings.
const PATCH_BLUR: f32 = 0.3;

/// How alike the surroundings of each pair of neighbours are.
pub(super) type Descriptor = [u8; CHANNELS];

/// The descriptor of each voxel.
pub(super) fn describe(image: &Raster) -> Vec<Descriptor> {
    let distances = pairs().map(|pair| squared_differences(image, pair).blurred(PATCH_BLUR));

    let describe_voxel = |voxel: usize| {
        let distances: [f32; CHANNELS] = std::array::from_fn(|n| distances[n].values[voxel]);
        let least = distances.iter().copied().fold(f32::INFINITY, f32::min);
        let excess = distances.iter().sum::<f32>() / CHANNELS as f32 - least;
        if excess.is_nan() {
            return [UNKNOWN; CHANNELS];
        }
        let scale = 1.0 / (excess + NOISE * NOISE);
        distances.map(|distance| (MOST_ALIKE * exp((least - distance) * scale) + 0.5) as u8)
    };
    (0..image.values.len()).into_par_iter().with_min_len(4096).map(describe_voxel).collect()
}

/// The steps from a voxel to both neighbours of each pair.
fn pairs() -> [[[isize; 3]; 2]; CHANNELS] {
    std::array::from_fn(|channel| {
        let mut pair = [[0; 3]; 2];
        pair[0][channel / 4] = [-1, 1][channel % 2];
        pair[1][(channel / 4 + 1) % 3] = [-1, 1][channel / 2 % 2];
        pair
    })
}

fn squared_differences(image: &Raster, pair: [[isize; 3]; 2]) -> Raster {
    let last = image.shape[0] - 1;
    Raster::from_rows(
        image.shape,
        || (),
        |(), place, out| {
            let rows = pair.map(|[_, dj, dk]| image.row_near(place, [dj, dk]));
            for (i, out) in out.iter_mut().enumerate() {
                let value = |end: usize| rows[end][i.saturating_add_signed(pair[end][0]).min(last)];
                *out = (value(0) - value(1)).powi(2);
            }
        },
    )
}

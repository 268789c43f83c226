//! What a few rows of a volume tell about all of it.

use voxfuse_volume::{Volume, sampled_rows};

const ROWS: usize = 256;
/// A change of up to this many median second differences is taken for noise.
const BENDS_OF_NOISE: f32 = 8.0;
/// The share of a volume's range beyond which no change is.
const MOST_NOISE: f32 = 0.03;

fn some_rows(volume: &Volume) -> Vec<f32> {
    let [width, height, depth] = volume.shape();
    let mut values = vec![0.0; width * ROWS.min(height * depth)];
    for (chosen, row) in sampled_rows(height * depth, ROWS).zip(values.chunks_mut(width)) {
        volume.read_f32(chosen * width, row);
    }
    values
}

fn quantile(values: &mut [f32], share: f32) -> Option<f32> {
    let at = (values.len() as f32 * share) as usize;
    (at < values.len()).then(|| *values.select_nth_unstable_by(at, f32::total_cmp).1)
}

/// The quartiles of the values between the extremes, which are often mere fill.
pub fn quartiles(volume: &Volume) -> Option<[f64; 2]> {
    let stats = volume.stats();
    let mut values = some_rows(volume);
    values.retain(|&value| value > stats.min as f32 && value < stats.max as f32);
    Some([quantile(&mut values, 0.25)?, quantile(&mut values, 0.75)?].map(f64::from))
}

/// The change from one voxel to the next, in the volume's units, that its noise can explain.
///
/// It follows the median second difference above the background, which is near zero for smooth
/// data however steep. The cap keeps data that is all edges lit.
pub fn noise_gradient(volume: &Volume) -> f32 {
    let stats = volume.stats();
    let values = some_rows(volume);
    let threes = values.chunks(volume.shape()[0]).flat_map(|row| row.windows(3));
    let filled = threes.filter(|three| three.iter().all(|&value| value > stats.min as f32));
    let mut bends: Vec<_> = filled.map(|v| (v[0] - 2.0 * v[1] + v[2]).abs()).collect();
    let median_bend = quantile(&mut bends, 0.5).unwrap_or(0.0);
    (BENDS_OF_NOISE * median_bend).min(MOST_NOISE * (stats.max - stats.min) as f32)
}

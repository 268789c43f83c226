//! Mutual information over the whole body, which tells local correlation which edge is which.
//!
//! Within a small window, the edge from fluid to grey matter looks just like that from grey matter to
//! white. The joint histogram of all voxels knows which values go together.

use super::raster::Raster;

const BINS: usize = 96;
/// Blurring so often spreads a count with a sigma of two bins.
const BLURS: usize = 8;
/// Added to every bin, so that stray voxels do not pull hard.
const PRIOR_COUNT: f32 = 0.1;
/// The histogram is of about this many voxels.
const SAMPLES: usize = 300_000;

/// How the information changes with one voxel's warped value, by the bins of both its values.
pub(super) struct JointHistogram {
    /// The derivative of ln p(fixed | warped), and the mean of its square at that warped value, which
    /// is the curvature to expect (Fisher's information).
    cells: Vec<[f32; 2]>,
}

#[inline(always)]
fn cell(fixed: f32, warped: f32) -> usize {
    let bin = |value: f32| ((value * BINS as f32) as u32 as usize).min(BINS - 1);
    bin(fixed) * BINS + bin(warped)
}

impl JointHistogram {
    /// The rates that it adds are multiplied by `weight`.
    pub fn new(fixed: &Raster, warped: &Raster, weight: f32) -> Self {
        let mut counts = Raster::zeros([BINS, BINS, 1]);
        let pairs = fixed.values.iter().zip(&warped.values);
        for (fixed, warped) in pairs.step_by((fixed.values.len() / SAMPLES) | 1) {
            if !(fixed + warped).is_nan() {
                counts.values[cell(*fixed, *warped)] += 1.0;
            }
        }
        for _ in 0..BLURS {
            counts = counts.blurred(0.25);
        }
        counts.values.iter_mut().for_each(|count| *count += PRIOR_COUNT);

        let mut cells = vec![[0.0; 2]; BINS * BINS];
        let count = |row: usize, column: usize| counts.values[row * BINS + column];
        let totals: Vec<f32> =
            (0..BINS).map(|column| (0..BINS).map(|row| count(row, column)).sum()).collect();
        for column in 0..BINS {
            let before = column.saturating_sub(1);
            let after = (column + 1).min(BINS - 1);
            let chance = |row: usize, column: usize| count(row, column) / totals[column];
            let mut curvature = 0.0;
            for row in 0..BINS {
                let rate = libm::logf(chance(row, after) / chance(row, before)) * BINS as f32 / 2.0;
                cells[row * BINS + column][0] = weight * rate;
                curvature += chance(row, column) * rate * rate;
            }
            for row in 0..BINS {
                cells[row * BINS + column][1] = weight * curvature;
            }
        }
        Self { cells }
    }

    /// Adds the rate and the curvature of each voxel of a row that both images have.
    pub fn add_rates(
        &self,
        fixed: &[f32],
        warped: &[f32],
        rates: &mut [f32],
        curvatures: &mut [f32],
    ) {
        for (i, (fixed, warped)) in fixed.iter().zip(warped).enumerate() {
            if !(fixed + warped).is_nan() {
                let [rate, curvature] = self.cells[cell(*fixed, *warped)];
                rates[i] += rate;
                curvatures[i] += curvature;
            }
        }
    }
}

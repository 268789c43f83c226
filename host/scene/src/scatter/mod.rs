//! The scatter plot of value against gradient magnitude, on which materials are blobs and the
//! boundaries between them are arches.

mod plot;

use rayon::prelude::*;
use voxfuse_volume::{Histogram, Progress, Volume};

use crate::{Result, SceneError};

/// The most bins along values and along gradients.
const BINS: [usize; 2] = [512, 320];
const FEWEST_ROWS: usize = 16;

/// Counts of a volume's voxels by value and gradient magnitude.
#[derive(Clone, Debug)]
pub struct Scatter {
    values: [f64; 2],
    max_gradient: f64,
    unit: Option<String>,
    bins: [usize; 2],
    /// By rows, from gradient 0 up.
    counts: Vec<u64>,
}

impl Scatter {
    /// Counts the voxels of a scalar volume. An axis that is not given spans nearly all of them.
    ///
    /// Gradients are central differences in units per millimetre. Voxels at a border or next to a
    /// missing value are left out; an axis under three voxels long has neither border nor gradient.
    pub fn of(
        volume: &Volume,
        values: Option<[f64; 2]>,
        max_gradient: Option<f64>,
        progress: &Progress,
    ) -> Result<Self> {
        let stats = volume.stats();
        if volume.is_colour() || stats.count == 0 || stats.min == stats.max {
            return Err(SceneError::Invalid(
                "a scatter plot needs a scalar volume with more than one value".into(),
            ));
        }
        let values = values.unwrap_or_else(|| usual_values(volume));
        let max_gradient = max_gradient.unwrap_or_else(|| steep_gradient(volume));
        if !(values[0] < values[1] && max_gradient > 0.0 && max_gradient.is_finite()) {
            return Err(SceneError::Invalid(
                "the values of a scatter plot must rise, and its gradient be above 0".into(),
            ));
        }
        let unit = volume.meta().unit.clone();
        let mut scatter = Self { values, max_gradient, unit, bins: BINS, counts: Vec::new() };
        if !volume.voxels().voxel_type().is_float() {
            scatter.fit_bins_to_levels(volume);
        }
        scatter.counts = scatter.count(volume, progress)?;
        Ok(scatter)
    }

    /// With bins narrower than the steps between stored whole numbers, the plot would be striped.
    fn fit_bins_to_levels(&mut self, volume: &Volume) {
        let step = volume.scale().slope.abs();
        let [low, high] = self.values;
        let levels = ((high - low) / step).ceil() + 1.0;
        let levels_a_bin = (levels / BINS[0] as f64).ceil();
        let columns = (levels / levels_a_bin).ceil();
        // A central difference spans two voxels.
        let gradient_levels = self.max_gradient * 2.0 * volume.grid().finest_spacing() / step;
        self.bins = [columns as usize, (gradient_levels as usize).clamp(FEWEST_ROWS, BINS[1])];
        self.values = [0.0, columns * levels_a_bin].map(|level| low + (level - 0.5) * step);
    }

    fn count(&self, volume: &Volume, progress: &Progress) -> Result<Vec<u64>> {
        let slices = volume.shape()[2];
        let tick = progress.counter("Counting gradients", slices);
        let empty = || vec![0; self.bins[0] * self.bins[1]];
        let add_slice = |mut counts: Vec<u64>, slice: usize| {
            each_gradient(volume, slice, |value, gradient| {
                if let Some(bin) = self.bin_of(value, gradient) {
                    counts[bin] += 1;
                }
            });
            tick().map(|()| counts)
        };
        let parts = (0..slices).into_par_iter().try_fold(empty, add_slice);
        Ok(parts.try_reduce(empty, |a, b| Ok(a.iter().zip(b).map(|(a, b)| a + b).collect()))?)
    }

    /// The position in `counts`. The axes include their ends.
    fn bin_of(&self, value: f64, gradient: f64) -> Option<usize> {
        let [low, high] = self.values;
        let along = |share: f64, bins: usize| {
            (0.0..=1.0).contains(&share).then(|| ((share * bins as f64) as usize).min(bins - 1))
        };
        let column = along((value - low) / (high - low), self.bins[0])?;
        let row = along(gradient / self.max_gradient, self.bins[1])?;
        Some(row * self.bins[0] + column)
    }

    /// The ends of the value axis.
    pub fn values(&self) -> [f64; 2] {
        self.values
    }

    /// The top of the gradient axis, which starts at 0.
    pub fn max_gradient(&self) -> f64 {
        self.max_gradient
    }

    /// How many voxels fell in the bin of this value and gradient magnitude.
    pub fn count_at(&self, value: f64, gradient: f64) -> u64 {
        self.bin_of(value, gradient).map_or(0, |bin| self.counts[bin])
    }
}

/// The values of nearly all voxels; or of all, where those would be next to no range.
fn usual_values(volume: &Volume) -> [f64; 2] {
    let stats = volume.stats();
    let top = Histogram::of(volume, 1 << 14).quantile(0.9999);
    let is_a_range = top - stats.min > (stats.max - stats.min) / 1000.0;
    [stats.min, if is_a_range { top } else { stats.max }]
}

/// Calls `visit` with the value and the gradient magnitude of each voxel of a slice that has both.
fn each_gradient(volume: &Volume, slice: usize, mut visit: impl FnMut(f64, f64)) {
    let shape @ [columns, rows, slices] = volume.shape();
    let reach = shape.map(|side| usize::from(side >= 3));
    if !(reach[2]..slices - reach[2]).contains(&slice) {
        return;
    }
    let mut values = vec![0.0; (1 + 2 * reach[2]) * rows * columns];
    volume.read_f32((slice - reach[2]) * rows * columns, &mut values);
    let strides = [reach[0], reach[1] * columns, reach[2] * rows * columns];
    let to_world = volume.grid().affine().matrix3.inverse().transpose();
    for row in reach[1]..rows - reach[1] {
        for column in reach[0]..columns - reach[0] {
            let at = strides[2] + row * columns + column;
            let slopes =
                strides.map(|stride| f64::from(values[at + stride] - values[at - stride]) / 2.0);
            let gradient = (to_world * glam::DVec3::from(slopes)).length();
            if (gradient + f64::from(values[at])).is_finite() {
                visit(values[at].into(), gradient);
            }
        }
    }
}

/// A gradient that very few voxels exceed, from a sample of the slices.
fn steep_gradient(volume: &Volume) -> f64 {
    let slices = volume.shape()[2];
    let mut gradients = Vec::new();
    for slice in (0..slices).step_by(slices.div_ceil(16)) {
        each_gradient(volume, slice, |_, gradient| {
            gradients.extend((gradient > 0.0).then_some(gradient as f32))
        });
    }
    if gradients.is_empty() {
        return 1.0;
    }
    let rank = gradients.len() - 1 - gradients.len() / 5000;
    1.1 * f64::from(*gradients.select_nth_unstable_by(rank, f32::total_cmp).1)
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{DAffine3, DVec3, Grid};

    use super::*;

    #[test]
    fn a_slope_on_a_sheared_grid_lies_on_one_line_at_its_gradient() {
        let axes =
            [DVec3::new(0.5, 0.0, 0.0), DVec3::new(0.0, 0.8, 0.3), DVec3::new(0.0, 0.0, 2.0)];
        let grid =
            Grid::new([12, 9, 7], DAffine3::from_cols(axes[0], axes[1], axes[2], DVec3::ZERO));
        let volume =
            Volume::from_fn(grid.unwrap(), |_, at| at.dot(DVec3::new(2.0, 3.0, 6.0)) as f32);
        let scatter =
            Scatter::of(&volume, Some([0.0, 512.0]), Some(9.9), &Progress::default()).unwrap();
        let on_the_line: u64 =
            (0..512).map(|value| scatter.count_at(f64::from(value) + 0.5, 7.0)).sum();
        assert_eq!(on_the_line, 10 * 7 * 5);
    }
}

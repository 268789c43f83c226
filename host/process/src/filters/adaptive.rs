//! The adaptive ellipsoidal Gaussian of Yang et al. (2008), which smooths along edges.

use multiversion::multiversion;
use rayon::prelude::*;
use voxfuse_volume::{DMat3, DVec3, Grid, Progress, Volume};

use super::gaussian::{gaussian, require_continuous, split_missing};
use super::{FilterError, pad_row, require, row_near, rows_within};
use crate::vector_math;

/// The kernel ends at this many sigma.
const REACH: f64 = 3.0;
/// The automatic reference gradient, in median gradients. Noise sets the median, so the kernel stays
/// nearly round where there is nothing but noise.
const MEDIAN_GRADIENTS: f64 = 2.0;
/// The largest radius of a kernel.
const MOST_VOXELS: usize = 30;

/// Smooths with a Gaussian that is `sigma_mm` wide across the gradient and narrows to
/// σ / (1 + |∇f| / `reference_gradient`) along it. The result is `f32`.
///
/// The gradient, in units per millimetre, is that of the volume smoothed at the same sigma. With no
/// reference given, twice the median gradient is used.
pub fn adaptive_gaussian(
    volume: &Volume,
    sigma_mm: f64,
    reference_gradient: Option<f64>,
    progress: &Progress,
) -> Result<Volume, FilterError> {
    require_continuous(volume)?;
    require(sigma_mm > 0.0 && sigma_mm.is_finite(), "sigma_mm", sigma_mm, "above zero")?;
    if let Some(reference) = reference_gradient {
        require(reference > 0.0, "reference_gradient", reference, "above zero")?;
    }
    let kernel = Kernel::new(volume.grid(), sigma_mm)?;
    let guide = gaussian(volume, [sigma_mm; 3], progress)?;
    let gradients = Gradients::new(&guide);
    let reference = reference_gradient.unwrap_or_else(|| MEDIAN_GRADIENTS * gradients.median());
    let (values, present) = split_missing(volume);

    const ROWS_PER_TASK: usize = 32;
    let shape @ [width, height, _] = volume.shape();
    let margin = kernel.margin;
    let mut smooth = vec![0.0; values.len()];
    let tasks = smooth.par_chunks_mut(width * ROWS_PER_TASK);
    let tick = progress.counter("Adaptive smoothing", tasks.len());
    tasks.enumerate().try_for_each(|(task, rows)| {
        let lines_of = |value: f32| vec![vec![value; width + 2 * margin]; kernel.rows.len()];
        let mut lines = lines_of(0.0);
        let mut presence = lines_of(1.0);
        let mut narrowing = [(); 3].map(|()| vec![0.0; width]);
        let mut weights = vec![0.0; width];
        for (row, sums) in (task * ROWS_PER_TASK..).zip(rows.chunks_mut(width)) {
            let place = [row % height, row / height];
            for (n, &offset) in kernel.rows.iter().enumerate() {
                pad_row(row_near(&values, shape, place, offset), margin, &mut lines[n]);
                if let Some(present) = &present {
                    pad_row(row_near(present, shape, place, offset), margin, &mut presence[n]);
                }
            }
            // With r = |∇f|/reference, a step x weighs exp(−(|x|² + ((1 + r)² − 1)(x·u)²) / 2σ²).
            for (i, (per_voxel, magnitude)) in gradients.along(place).enumerate() {
                let ratio = magnitude / reference;
                let scale = (ratio * (2.0 + ratio) / 2.0).sqrt() / (sigma_mm * magnitude);
                let vector = if scale.is_finite() { per_voxel * scale } else { DVec3::ZERO };
                (0..3).for_each(|axis| narrowing[axis][i] = vector[axis] as f32);
            }
            let centre = kernel.rows.len() / 2;
            sums.copy_from_slice(&lines[centre][margin..][..width]);
            weights.copy_from_slice(&presence[centre][margin..][..width]);
            for tap in &kernel.taps {
                add_pair(
                    tap,
                    tap.ends(&lines),
                    tap.ends(&presence),
                    &narrowing,
                    sums,
                    &mut weights,
                );
            }
            for ((sum, weight), here) in
                sums.iter_mut().zip(&weights).zip(&presence[centre][margin..])
            {
                *sum = if *here == 0.0 { f32::NAN } else { *sum / weight };
            }
        }
        tick()
    })?;
    Ok(Volume::new(*volume.grid(), smooth)?.with_meta(volume.meta().clone()))
}

/// A step from the centre and its opposite, which weigh the same.
struct Tap {
    step: [f32; 3],
    /// −|x|²/2σ².
    round_exponent: f32,
    /// The line and the place along it of both ends.
    places: [[usize; 2]; 2],
}

impl Tap {
    fn ends<'a>(&self, lines: &'a [Vec<f32>]) -> [&'a [f32]; 2] {
        self.places.map(|[line, at]| &lines[line][at..])
    }
}

/// The voxels within reach of a centre.
struct Kernel {
    /// The radius along i.
    margin: usize,
    /// The offsets along j and k of the rows that it touches.
    rows: Vec<[isize; 2]>,
    taps: Vec<Tap>,
}

impl Kernel {
    fn new(grid: &Grid, sigma_mm: f64) -> Result<Self, FilterError> {
        let to_world = grid.affine().matrix3;
        let reach =
            |axis| (REACH * sigma_mm * to_world.inverse().row(axis).length() + 1e-6) as usize;
        let radius = [0, 1, 2].map(|axis| if grid.shape()[axis] == 1 { 0 } else { reach(axis) });
        require(
            radius.iter().all(|&r| r <= MOST_VOXELS),
            "sigma_mm",
            sigma_mm,
            "at most 10 voxels",
        )?;
        let margin = radius[0];
        let rows = rows_within(radius);
        let side = 2 * margin + 1;
        let tap = |number: usize| {
            let row = number / side;
            let at = number % side;
            let step =
                DVec3::new(at as f64 - margin as f64, rows[row][0] as f64, rows[row][1] as f64);
            let sigmas = (to_world * step).length() / sigma_mm;
            (sigmas <= REACH + 1e-6).then(|| Tap {
                step: step.as_vec3().into(),
                round_exponent: (-0.5 * sigmas * sigmas) as f32,
                places: [[row, at], [rows.len() - 1 - row, side - 1 - at]],
            })
        };
        let taps = (0..side * rows.len() / 2).filter_map(tap).collect();
        Ok(Self { margin, rows, taps })
    }
}

/// Adds both ends of `tap` to a row's sums. All slices are cut to one length first, so that the
/// loop has no bounds checks and becomes vector code.
#[multiversion(targets("x86_64+avx2"))]
fn add_pair(
    tap: &Tap,
    values: [&[f32]; 2],
    present: [&[f32]; 2],
    narrowing: &[Vec<f32>; 3],
    sums: &mut [f32],
    weights: &mut [f32],
) {
    let n = sums.len();
    let [x, y, z] = [&narrowing[0][..n], &narrowing[1][..n], &narrowing[2][..n]];
    let [a, b] = [&values[0][..n], &values[1][..n]];
    let [has_a, has_b] = [&present[0][..n], &present[1][..n]];
    let weights = &mut weights[..n];
    let step = tap.step;
    let round = tap.round_exponent;
    for i in 0..n {
        let along = step[0] * x[i] + step[1] * y[i] + step[2] * z[i];
        let weight = vector_math::exp(round - along * along);
        sums[i] += weight * (a[i] + b[i]);
        weights[i] += weight * (has_a[i] + has_b[i]);
    }
}

/// Central differences of an `f32` volume.
struct Gradients<'a> {
    values: std::borrow::Cow<'a, [f32]>,
    shape: [usize; 3],
    to_world: DMat3,
}

impl<'a> Gradients<'a> {
    fn new(volume: &'a Volume) -> Self {
        let to_world = volume.grid().affine().matrix3.inverse().transpose();
        Self { values: volume.to_f32(), shape: volume.shape(), to_world }
    }

    /// For each voxel of a row, the change per voxel along each axis and the magnitude per mm.
    fn along(&self, place: [usize; 2]) -> impl Iterator<Item = (DVec3, f64)> {
        let [row, back, front, below, above] = [[0, 0], [-1, 0], [1, 0], [0, -1], [0, 1]]
            .map(|offset| row_near(&self.values, self.shape, place, offset));
        (0..row.len()).map(move |i| {
            let sideways = row[(i + 1).min(row.len() - 1)] - row[i.saturating_sub(1)];
            let changes = [sideways, front[i] - back[i], above[i] - below[i]];
            let known = |change: f32| if change.is_nan() { 0.0 } else { f64::from(change) / 2.0 };
            let per_voxel = DVec3::from(changes.map(known));
            (per_voxel, (self.to_world * per_voxel).length())
        })
    }

    /// The median magnitude in a sample of rows, leaving out flat padding.
    fn median(&self) -> f64 {
        let [_, height, depth] = self.shape;
        let rows = (0..height * depth).step_by((height * depth / 2000) | 1);
        let magnitudes = rows.flat_map(|row| self.along([row % height, row / height]));
        let mut sample: Vec<f64> =
            magnitudes.map(|(_, size)| size).filter(|&size| size > 0.0).collect();
        if sample.is_empty() {
            return 1.0;
        }
        let middle = sample.len() / 2;
        *sample.select_nth_unstable_by(middle, f64::total_cmp).1
    }
}

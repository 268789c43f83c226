//! Gaussian smoothing.

use std::borrow::Cow;

use multiversion::multiversion;
use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Progress, Volume};

use super::{
    FilterError, pad_row, reflect, require, require_length, require_memory, require_scalar,
};

/// Smooths with a Gaussian of `sigma_mm` along each of i, j and k, mirrored at the borders and cut
/// at four sigma, as SciPy's `gaussian_filter` is. The result is `f32`.
pub fn gaussian(
    volume: &Volume,
    sigma_mm: [f64; 3],
    progress: &Progress,
) -> Result<Volume, FilterError> {
    require_continuous(volume)?;
    let shape = volume.shape();
    let spacing = volume.grid().spacing();
    let mut kernels = [vec![1.0], vec![1.0], vec![1.0]];
    for axis in 0..3 {
        require_length("sigma_mm", sigma_mm[axis])?;
        let sigma = sigma_mm[axis] / spacing[axis];
        require(sigma <= 1000.0, "sigma_mm", sigma_mm[axis], "at most 1000 voxels")?;
        if shape[axis] > 1 && sigma > 0.0 {
            let weights = gaussian_weights(sigma, (4.0 * sigma + 0.5) as usize);
            kernels[axis] = weights.into_iter().map(|weight| weight as f32).collect();
        }
    }
    // The values, and the input and output of a pass; where some are missing, their weights too.
    let copies = if volume.stats().missing == 0 { 3 } else { 5 };
    require_memory(volume, copies * size_of::<f32>())?;
    let (values, present) = split_missing(volume);
    let mut smooth = convolve(&values, shape, &kernels, progress)?;
    if let Some(present) = present {
        let weights = convolve(&present, shape, &kernels, progress)?;
        for ((value, weight), present) in smooth.iter_mut().zip(weights).zip(present) {
            *value = if present == 0.0 { f32::NAN } else { *value / weight };
        }
    }
    Ok(Volume::new(*volume.grid(), smooth)?.with_meta(volume.meta().clone()))
}

/// The `2 × radius + 1` samples of a Gaussian, scaled to add up to one.
pub(crate) fn gaussian_weights(sigma: f64, radius: usize) -> Vec<f64> {
    let sample = |tap: usize| libm::exp(-0.5 * (tap.abs_diff(radius) as f64 / sigma).powi(2));
    let total: f64 = (0..=2 * radius).map(sample).sum();
    (0..=2 * radius).map(|tap| sample(tap) / total).collect()
}

pub(super) fn require_continuous(volume: &Volume) -> Result<(), FilterError> {
    require_scalar(volume)?;
    let meta = volume.meta();
    if meta.is_labels || !meta.segments.is_empty() { Err(FilterError::Categories) } else { Ok(()) }
}

/// The values with 0 for what is missing and, if anything is, 1 or 0 for whether each is present.
pub(super) fn split_missing(volume: &Volume) -> (Cow<'_, [f32]>, Option<Vec<f32>>) {
    let mut values = volume.to_f32();
    if volume.stats().missing == 0 {
        return (values, None);
    }
    let present = values.iter().map(|value| f32::from(value.is_finite())).collect();
    values.to_mut().iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    (values, Some(present))
}

/// Works a slice at a time, so that nothing the size of the volume is made but the result.
fn convolve(
    values: &[f32],
    [width, height, depth]: [usize; 3],
    [along_i, along_j, along_k]: &[Vec<f32>; 3],
    progress: &Progress,
) -> Result<Vec<f32>, Cancelled> {
    let area = width * height;
    let tapped = |at: usize, tap: usize, kernel: &[f32], length| {
        reflect((at + tap) as isize - (kernel.len() / 2) as isize, length)
    };
    let mut smooth = vec![0.0; values.len()];
    let tick = progress.counter("Smoothing", depth);
    smooth.par_chunks_mut(area).enumerate().try_for_each(|(k, out)| {
        let mut slice = vec![0.0; area];
        for (j, row) in slice.chunks_mut(width).enumerate() {
            for (tap, &weight) in along_k.iter().enumerate() {
                add_scaled(
                    row,
                    &values[tapped(k, tap, along_k, depth) * area + j * width..],
                    weight,
                );
            }
        }
        let mut row = vec![0.0; width];
        let mut line = vec![0.0; width + along_i.len()];
        for (j, out) in out.chunks_mut(width).enumerate() {
            row.fill(0.0);
            for (tap, &weight) in along_j.iter().enumerate() {
                add_scaled(&mut row, &slice[tapped(j, tap, along_j, height) * width..], weight);
            }
            pad_row(&row, along_i.len() / 2, &mut line);
            for (tap, &weight) in along_i.iter().enumerate() {
                add_scaled(out, &line[tap..], weight);
            }
        }
        tick()
    })?;
    Ok(smooth)
}

#[multiversion(targets("x86_64+avx2"))]
fn add_scaled(sums: &mut [f32], values: &[f32], weight: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

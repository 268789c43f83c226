//! Contrast preservation, Q_CB (Chen and Blum 2009), with the constants that VIFB uses.

use std::f64::consts::TAU;

use rayon::prelude::*;

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::fourier;
use crate::metrics::raster::{Raster, Rasters};
use crate::metrics::sum::mean;
use crate::metrics::variant::Variant;

pub(super) static QCB: Definition = Definition {
    departures: &[(
        Variant::Vifb,
        Formula::of_rasters(|evidence| {
            evidence.of_rasters(|rasters| contrast_preservation(&rasters.stretched()))
        }),
    )],
    ..Definition::new(
        "qcb",
        "Qcb",
        "Contrast preservation (Chen and Blum)",
        Formula::of_rasters(|evidence| {
            evidence.require_whole_picture()?;
            evidence.of_rasters(contrast_preservation)
        }),
    )
};

/// The angle under which the picture is taken to be seen.
const DEGREES_A_PICTURE: f64 = 15.0;
/// The eye's sensitivity is a wide bell over frequency, less a narrow one. In cycles a degree.
const WIDE_BELL: f64 = 15.3870;
const NARROW_BELL: f64 = 1.3456;
const NARROW_BELL_HEIGHT: f64 = 0.7622;
/// Contrast compares a pixel's near surroundings with its far ones: Gaussians of these widths.
const NEAR_SIGMA: f64 = 2.0;
const FAR_SIGMA: f64 = 4.0;
const BLUR_REACH: usize = 15;
/// The squared contrast below which it is hardly seen.
const MASKING: f64 = 1e-4;

fn contrast_preservation(rasters: &Rasters) -> Result<f64, Undefined> {
    let is_flat = |image: &Raster| image.values.iter().all(|&value| value == image.values[0]);
    if rasters.images.iter().any(is_flat) {
        return Err(Undefined::Flat);
    }
    let contrasts: Vec<Vec<f64>> = rasters.images.par_iter().map(masked_contrast).collect();
    let quality = |pixel: usize| {
        let fused = contrasts[rasters.fused_index()][pixel];
        let mut kept = 0.0;
        let mut salience = 0.0;
        for contrast in contrasts[..rasters.fused_index()].iter().map(|source| source[pixel]) {
            kept += contrast * contrast * contrast.min(fused) / contrast.max(fused);
            salience += contrast * contrast;
        }
        kept / salience
    };
    let gate = &rasters.gate.values;
    let qualities = (0..gate.len()).filter(|&pixel| gate[pixel] == 0.0).map(quality);
    // A pixel with no contrast in any source has nothing to preserve.
    mean(qualities.filter(|quality| quality.is_finite()).map(Ok))
}

fn masked_contrast(image: &Raster) -> Vec<f64> {
    let width = image.shape[0];
    let seen = fourier::filtered(&image.to_f64(), width, |squared_cycles| {
        let bell = |spread: f64| libm::exp(-squared_cycles / (DEGREES_A_PICTURE * spread).powi(2));
        bell(WIDE_BELL) - NARROW_BELL_HEIGHT * bell(NARROW_BELL)
    });
    let near = blur(&seen, width, NEAR_SIGMA);
    let far = blur(&seen, width, FAR_SIGMA);
    let masked = |(near, far): (&f64, &f64)| {
        let contrast = (near / far - 1.0).abs();
        contrast.powi(3) / (contrast.powi(2) + MASKING)
    };
    near.iter().zip(&far).map(masked).collect()
}

/// Convolves with samples of a Gaussian, with zeros beyond the edges.
fn blur(values: &[f64], width: usize, sigma: f64) -> Vec<f64> {
    let height = values.len() / width;
    let weights: [f64; 2 * BLUR_REACH + 1] = std::array::from_fn(|tap| {
        libm::exp(-0.5 * (tap.abs_diff(BLUR_REACH) as f64 / sigma).powi(2)) / (TAU.sqrt() * sigma)
    });
    let add = |sums: &mut [f64], values: &[f64], weight: f64| {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    };
    let mut blurred = vec![0.0; values.len()];
    let mut padded_line = vec![0.0; width + 2 * BLUR_REACH];
    for (y, out) in blurred.chunks_mut(width).enumerate() {
        padded_line.fill(0.0);
        let line = &mut padded_line[BLUR_REACH..][..width];
        for row in y.saturating_sub(BLUR_REACH)..height.min(y + BLUR_REACH + 1) {
            add(line, &values[row * width..], weights[row + BLUR_REACH - y]);
        }
        for (tap, &weight) in weights.iter().enumerate() {
            add(out, &padded_line[tap..], weight);
        }
    }
    blurred
}

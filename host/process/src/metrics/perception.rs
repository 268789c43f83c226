//! Contrast preservation, Q_CB (Chen and Blum 2009), with the constants that VIFB uses.

use std::f64::consts::TAU;

use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

use super::Undefined;
use super::plane::Plane;

/// The score of the last of `planes` as a fusion of the others, over the `counted` pixels.
pub(super) fn chen_blum(planes: &[Plane], counted: &[bool]) -> Result<f64, Undefined> {
    if planes.iter().map(Plane::ends).any(|[low, high]| low == high) {
        return Err(Undefined::Flat);
    }
    let contrasts: Vec<Vec<f64>> = planes.par_iter().map(masked_contrast).collect();
    let (sources, fused) = (&contrasts[..planes.len() - 1], &contrasts[planes.len() - 1]);
    let quality = |pixel: usize| {
        let (mut kept, mut salience) = (0.0, 0.0);
        for contrast in sources.iter().map(|source| source[pixel]) {
            kept += contrast * contrast * contrast.min(fused[pixel]) / contrast.max(fused[pixel]);
            salience += contrast * contrast;
        }
        kept / salience
    };
    // A pixel with no contrast in any source has nothing to preserve.
    let qualities = (0..fused.len()).filter(|&pixel| counted[pixel]).map(quality);
    super::mean(qualities.filter(|quality| quality.is_finite()).map(Ok))
}

fn masked_contrast(plane: &Plane) -> Vec<f64> {
    let seen = as_the_eye_sees(plane);
    let (near, far) = (blur(&seen, 2.0), blur(&seen, 4.0));
    let masked = |(near, far): (&f64, &f64)| {
        let contrast = (near / far - 1.0).abs();
        contrast.powi(3) / (contrast.powi(2) + 1e-4)
    };
    near.iter().zip(&far).map(masked).collect()
}

/// Filters by the contrast sensitivity function, a difference of Gaussians over frequency.
fn as_the_eye_sees(plane: &Plane) -> Plane {
    let (width, height) = (plane.width, plane.height());
    let mut planner = FftPlanner::new();
    // Transforms the rows and then the columns; each half ends by turning the picture over.
    let mut transform = |mut values: Vec<Complex64>, direction| {
        for [length, lines] in [[width, height], [height, width]] {
            planner.plan_fft(length, direction).process(&mut values);
            values = (0..values.len()).map(|at| values[at % lines * length + at / lines]).collect();
        }
        values
    };
    let mut spectrum =
        transform(plane.values.iter().map(Complex64::from).collect(), FftDirection::Forward);
    let frequency = |at: usize, length: usize| at.min(length - at) as f64 / 15.0;
    for (at, value) in spectrum.iter_mut().enumerate() {
        let square = frequency(at % width, width).powi(2) + frequency(at / width, height).powi(2);
        let bell = |spread: f64| libm::exp(-square / (spread * spread));
        *value *= (bell(15.3870) - 0.7622 * bell(1.3456)) / (width * height) as f64;
    }
    Plane {
        width,
        values: transform(spectrum, FftDirection::Inverse).iter().map(|value| value.re).collect(),
    }
}

/// Convolves with 31 × 31 samples of a Gaussian, with zeros beyond the edges.
fn blur(plane: &Plane, sigma: f64) -> Vec<f64> {
    const REACH: usize = 15;
    let (width, height) = (plane.width, plane.height());
    let weight = |tap: usize| {
        libm::exp(-0.5 * (tap.abs_diff(REACH) as f64 / sigma).powi(2)) / (TAU.sqrt() * sigma)
    };
    let weights: [f64; 2 * REACH + 1] = std::array::from_fn(weight);
    let add = |sums: &mut [f64], values: &[f64], weight: f64| {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    };
    let (mut blurred, mut line) = (vec![0.0; plane.values.len()], vec![0.0; width + 2 * REACH]);
    for (y, out) in blurred.chunks_mut(width).enumerate() {
        line.fill(0.0);
        for row in y.saturating_sub(REACH)..height.min(y + REACH + 1) {
            add(
                &mut line[REACH..REACH + width],
                &plane.values[row * width..],
                weights[row + REACH - y],
            );
        }
        weights.iter().enumerate().for_each(|(tap, &weight)| add(out, &line[tap..], weight));
    }
    blurred
}

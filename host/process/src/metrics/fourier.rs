//! Filtering a picture by frequency, and its cosine transform.

use std::f64::consts::PI;

use rustfft::num_complex::Complex64;
use rustfft::{FftDirection, FftPlanner};

/// A picture of rows `width` long, with each frequency scaled by `gain`. That is handed the square
/// of the frequency, in cycles per picture.
pub(super) fn filtered(values: &[f64], width: usize, gain: impl Fn(f64) -> f64) -> Vec<f64> {
    let height = values.len() / width;
    let mut planner = FftPlanner::new();
    let mut transform = |mut values: Vec<Complex64>, direction| {
        for length in [width, height] {
            planner.plan_fft(length, direction).process(&mut values);
            values = transposed(&values, length);
        }
        values
    };
    let mut spectrum =
        transform(values.iter().map(Complex64::from).collect(), FftDirection::Forward);
    let cycles = |at: usize, length: usize| at.min(length - at) as f64;
    for (at, coefficient) in spectrum.iter_mut().enumerate() {
        let square = cycles(at % width, width).powi(2) + cycles(at / width, height).powi(2);
        *coefficient *= gain(square) / values.len() as f64;
    }
    transform(spectrum, FftDirection::Inverse).iter().map(|value| value.re).collect()
}

/// The orthonormal DCT-II of a picture of rows `width` long.
pub(super) fn cosine_transform(values: &[f64], width: usize) -> Vec<f64> {
    let height = values.len() / width;
    let columns = transposed(&cosine_transform_of_rows(values, width), width);
    transposed(&cosine_transform_of_rows(&columns, height), height)
}

/// A row followed by its mirror image has the cosine transform as its spectrum, but for a phase.
fn cosine_transform_of_rows(values: &[f64], length: usize) -> Vec<f64> {
    let mirrored = values.chunks(length).flat_map(|row| row.iter().chain(row.iter().rev()));
    let mut spectra: Vec<Complex64> = mirrored.map(Complex64::from).collect();
    FftPlanner::new().plan_fft_forward(2 * length).process(&mut spectra);
    let factor = |frequency: usize| {
        let norm = (if frequency == 0 { 4 } else { 2 } * length) as f64;
        let phase = -PI * frequency as f64 / (2 * length) as f64;
        Complex64::new(libm::cos(phase), libm::sin(phase)) / norm.sqrt()
    };
    let factors: Vec<Complex64> = (0..length).map(factor).collect();
    let pairs = spectra.chunks(2 * length).flat_map(|spectrum| spectrum.iter().zip(&factors));
    pairs.map(|(coefficient, factor)| (coefficient * factor).re).collect()
}

/// The columns of a picture whose rows are `width` long, as rows.
fn transposed<T: Copy>(values: &[T], width: usize) -> Vec<T> {
    let height = values.len() / width;
    (0..values.len()).map(|at| values[at % height * width + at / height]).collect()
}

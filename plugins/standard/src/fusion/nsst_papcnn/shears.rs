//! Directional filters: Meyer windows over slope, after Easley, Labate and Lim.
//!
//! Each window is sampled on a small square of frequencies, so its kernel is small too. The kernels'
//! spectra are then scaled so that their squared magnitudes add up to 1, which makes the conjugate
//! filters an exact inverse.

use std::f32::consts::FRAC_PI_2;

use voxfuse_plugin::Job;

use super::fourier::{Complex, Fourier};

/// The spectra of so many `directions`, for the pictures of `fourier`.
pub fn spectra(job: &Job, fourier: &Fourier, directions: usize) -> Vec<Vec<Complex>> {
    let mut spectra = job.parallel_map(directions, |direction| {
        // On a picture smaller than the kernel, it wraps round as the convolution does.
        let mut padded = vec![Complex::ZERO; directions.min(fourier.rows) * fourier.columns];
        for (index, tap) in kernel(direction, directions).into_iter().enumerate() {
            let row = index / directions % fourier.rows;
            let column = index % directions % fourier.columns;
            padded[row * fourier.columns + column] += tap;
        }
        fourier.forward(padded)
    });
    let mut scales = vec![0.0; fourier.rows * fourier.columns];
    for spectrum in &spectra {
        scales.iter_mut().zip(spectrum).for_each(|(energy, gain)| *energy += gain.norm_sqr());
    }
    scales.iter_mut().for_each(|energy| *energy = 1.0 / energy.sqrt());
    for spectrum in &mut spectra {
        spectrum.iter_mut().zip(&scales).for_each(|(gain, scale)| *gain *= scale);
    }
    spectra
}

/// The centred kernel of one direction of `count`, which is `count` taps wide and high.
fn kernel(direction: usize, count: usize) -> Vec<f32> {
    let half = count / 2;
    let frequency = |index: usize| ((index + half) % count) as f32 - half as f32;
    let gain = |index: usize| match index {
        // A constant has no direction, and is shared equally.
        0 => 1.0 / count as f32,
        _ => {
            let across = frequency(index / count);
            let down = frequency(index % count);
            let place = slope_in_turns(across, down) * count as f32 - 0.5;
            let distance = (place - direction as f32).rem_euclid(count as f32);
            meyer_window(distance.min(count as f32 - distance))
        }
    };
    let spectrum = (0..count * count).map(|index| gain(index).into()).collect();
    let taps = Fourier::new(count, count).inverse(spectrum);
    let centred = |index: usize| (index / count + half) % count * count + (index + half) % count;
    (0..count * count).map(|index| taps[centred(index)].re).collect()
}

/// The pseudo-polar angle of a frequency: 0..1 over half a turn, even in slope rather than in angle.
fn slope_in_turns(across: f32, down: f32) -> f32 {
    let quarters =
        if down.abs() <= across.abs() { 1.0 + down / across } else { 3.0 - across / down };
    quarters / 4.0
}

/// 1 up to a third of the way to the next window's centre, and 0 from two thirds. Neighbours add up to 1.
fn meyer_window(distance: f32) -> f32 {
    let x = (3.0 * distance - 1.0).clamp(0.0, 1.0);
    let smooth_step = x.powi(4) * (35.0 - 84.0 * x + 70.0 * x.powi(2) - 20.0 * x.powi(3));
    (FRAC_PI_2 * smooth_step).cos().powi(2)
}

//! The discrete Fourier transform of pictures of one size.

use std::sync::Arc;

use rustfft::{Fft, FftPlanner};

pub type Complex = rustfft::num_complex::Complex32;

/// Spectra are left transposed, which saves a pass and does not matter to products of them.
pub struct Fourier {
    pub rows: usize,
    pub columns: usize,
    /// Along a row, and then along a column.
    forward: [Arc<dyn Fft<f32>>; 2],
    inverse: [Arc<dyn Fft<f32>>; 2],
}

impl Fourier {
    pub fn new(rows: usize, columns: usize) -> Self {
        let mut planner = FftPlanner::new();
        let forward = [columns, rows].map(|length| planner.plan_fft_forward(length));
        let inverse = [columns, rows].map(|length| planner.plan_fft_inverse(length));
        Self { rows, columns, forward, inverse }
    }

    /// The spectrum of a picture. Rows that it lacks at its end count as zeros.
    pub fn forward(&self, mut picture: Vec<Complex>) -> Vec<Complex> {
        self.forward[0].process(&mut picture);
        picture.resize(self.rows * self.columns, Complex::ZERO);
        let mut spectrum = transposed(&picture, self.columns);
        self.forward[1].process(&mut spectrum);
        spectrum
    }

    pub fn inverse(&self, mut spectrum: Vec<Complex>) -> Vec<Complex> {
        self.inverse[1].process(&mut spectrum);
        let mut picture = transposed(&spectrum, self.rows);
        self.inverse[0].process(&mut picture);
        let scale = 1.0 / picture.len() as f32;
        picture.iter_mut().for_each(|value| *value *= scale);
        picture
    }
}

fn transposed(matrix: &[Complex], width: usize) -> Vec<Complex> {
    /// The rows that are read side by side: as many as fill a cache line of the result.
    const BAND: usize = 8;
    let height = matrix.len() / width;
    let mut result = vec![Complex::ZERO; matrix.len()];
    for (band, rows) in matrix.chunks(BAND * width).enumerate() {
        for (column, out) in result.chunks_exact_mut(height).enumerate() {
            for (out, row) in out[band * BAND..].iter_mut().zip(rows.chunks_exact(width)) {
                *out = row[column];
            }
        }
    }
    result
}

//! Structural similarity (Wang et al. 2004): a Gaussian window 11 wide of σ 1.5, K of 0.01 and 0.03.

use std::ops::Range;

use multiversion::multiversion;

use super::PEAK;
use super::block::{Block, HALO};
use super::sum::Sum;
use crate::filters::gaussian_weights;

const TAPS: usize = 2 * HALO + 1;
const LANES: usize = 4;

/// The local means of x, y, x² + y² and xy, which are all that the formula needs.
type Moments = [Vec<f64>; 4];

/// The similarity of two images of a block, summed over `slices`.
pub(super) fn sum(block: &Block, x: &[f32], y: &[f32], slices: &[Range<usize>]) -> Sum {
    let weights = gaussian_weights(1.5, HALO);
    let (row, mut sum) = (block.strides[1], Sum::default());
    let (mut moments, mut between) = (Moments::default(), Vec::new());
    for slice in slices {
        let area = slice.start - HALO * (row + 1)..slice.end + HALO * (row + 1);
        let (layers, depth_weights) = match block.strides.get(2) {
            Some(stride) => (
                (0..TAPS).map(|tap| area.start + tap * stride - HALO * stride).collect(),
                &weights[..],
            ),
            None => (vec![area.start], &[1.0][..]),
        };
        moments.iter_mut().for_each(|moment| moment.resize(area.len(), 0.0));
        through_depth(x, y, &layers, depth_weights, &mut moments);
        between.resize(slice.len() + 2 * HALO, 0.0);
        for moment in &mut moments {
            blur(moment, row, &weights, &mut between);
            blur(&between, 1, &weights, &mut moment[..slice.len()]);
        }
        similarity(&moments, &mut between[..slice.len()]);
        sum.add(&between, &block.gate[slice.clone()]);
    }
    sum
}

#[multiversion(targets("x86_64+avx2"))]
fn through_depth(x: &[f32], y: &[f32], layers: &[usize], weights: &[f64], moments: &mut Moments) {
    let length = moments[0].len();
    // The last step overlaps the one before, so that every step is a whole vector.
    for at in (0..length).step_by(LANES).map(|at| at.min(length - LANES)) {
        let mut sums = [[0.0; LANES]; 4];
        for (layer, weight) in layers.iter().zip(weights) {
            let (x, y) = (&x[layer + at..][..LANES], &y[layer + at..][..LANES]);
            for lane in 0..LANES {
                let (x, y) = (f64::from(x[lane]), f64::from(y[lane]));
                let (weighted_x, weighted_y) = (weight * x, weight * y);
                sums[0][lane] += weighted_x;
                sums[1][lane] += weighted_y;
                sums[2][lane] += weighted_x * x + weighted_y * y;
                sums[3][lane] += weighted_x * y;
            }
        }
        for (moment, sums) in moments.iter_mut().zip(sums) {
            moment[at..at + LANES].copy_from_slice(&sums);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn blur(values: &[f64], stride: usize, weights: &[f64], out: &mut [f64]) {
    let length = out.len();
    let weights: [f64; HALO + 1] = std::array::from_fn(|tap| weights[tap]);
    let mut taps = [&values[..length]; TAPS];
    for (tap, shifted) in taps.iter_mut().enumerate() {
        *shifted = &values[tap * stride..][..length];
    }
    for at in 0..length {
        let mut sum = weights[HALO] * taps[HALO][at];
        for tap in 0..HALO {
            sum += weights[tap] * (taps[tap][at] + taps[TAPS - 1 - tap][at]);
        }
        out[at] = sum;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn similarity([x, y, squares, products]: &Moments, out: &mut [f64]) {
    const C1: f64 = 0.01 * PEAK * 0.01 * PEAK;
    const C2: f64 = 0.03 * PEAK * 0.03 * PEAK;
    for ((((out, x), y), squares), products) in
        out.iter_mut().zip(x).zip(y).zip(squares).zip(products)
    {
        let (agreement, power) = (2.0 * x * y, x * x + y * y);
        *out = (agreement + C1) * (2.0 * products - agreement + C2)
            / ((power + C1) * (squares - power + C2));
    }
}

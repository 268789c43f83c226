//! A maximally flat pyramid without subsampling, by da Cunha, Zhou and Do's mapping.
//!
//! Two polynomials satisfy H(x)·G(x) + H(−x)·G(−x) = 1. That stays true whatever x stands for, so
//! with x a filter that is 1 at low frequencies and −1 at high ones, H(x) and G(−x) split a picture,
//! and G(x) and H(−x) put it together again exactly. Here x is twice a separable half-band blur, less
//! the picture, so these filters of 13 × 13 and 19 × 19 taps cost a few small blurs.

use std::f32::consts::SQRT_2;

use crate::maths::field::{Field, reflecting_convolution};

/// The maximally flat half-band filter of seven taps.
const HALF_BAND: [f32; 7] = [-0.03125, 0.0, 0.28125, 0.5, 0.28125, 0.0, -0.03125];

/// The coefficients of 1, x, x² and x³.
type Cubic = [f32; 4];

/// ½(x + 1)(√2 + (1 − √2)x).
const H: Cubic = [SQRT_2 / 2.0, 0.5, (1.0 - SQRT_2) / 2.0, 0.0];
/// ½(x + 1)(√2 + (4 − 3√2)x + (2√2 − 3)x²).
const G: Cubic = [SQRT_2 / 2.0, 2.0 - SQRT_2, (1.0 - SQRT_2) / 2.0, SQRT_2 - 1.5];

const fn of_minus_x([constant, linear, square, cube]: Cubic) -> Cubic {
    [constant, -linear, square, -cube]
}

/// The filter x, with its taps 2^`level` apart.
fn mapped<'a>(picture: &Field<'a>, level: usize) -> Field<'a> {
    let along = |axis: usize| reflecting_convolution(picture.shape[axis], &HALF_BAND, 1 << level);
    let mut blurred = picture.filter_axis(1, &along(1)).filter_axis(2, &along(2));
    blurred.update(|pixel, blur| 2.0 * blur - picture.values[pixel]);
    blurred
}

/// The low and the high band of a picture, at a level counted from 0.
pub fn split<'a>(picture: &Field<'a>, level: usize) -> [Field<'a>; 2] {
    let once = mapped(picture, level);
    let twice = mapped(&once, level);
    let thrice = mapped(&twice, level);
    let powers = [picture, &once, &twice, &thrice];
    [H, of_minus_x(G)].map(|polynomial| {
        picture.like(|pixel| (0..4).map(|n| polynomial[n] * powers[n].values[pixel]).sum())
    })
}

/// The inverse of [`split`], by Horner's rule.
pub fn merge([low, high]: [Field<'_>; 2], level: usize) -> Field<'_> {
    let term = |power: usize, pixel: usize| {
        G[power] * low.values[pixel] + of_minus_x(H)[power] * high.values[pixel]
    };
    let mut sum = low.like(|pixel| term(3, pixel));
    for power in [2, 1, 0] {
        sum = mapped(&sum, level);
        sum.update(|pixel, sum| sum + term(power, pixel));
    }
    sum
}

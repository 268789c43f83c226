//! Structural similarity (Wang et al. 2004): a Gaussian window 11 wide of σ 1.5, K of 0.01 and 0.03.
//!
//! The textbook form has kernels of its own, since it is in the default table and must keep to
//! blocks. Its relatives take [`Similarity`] over a `window`.

use multiversion::multiversion;

use crate::filters::gaussian_weights;
use crate::metrics::block::{Block, HALO};
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::image::PEAK;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::{Sum, mean};
use crate::metrics::variant::Variant;
use crate::metrics::window::{Covariances, Moments, Window};

pub(super) static SSIM: Definition = Definition {
    departures: &[
        (Variant::Vifb, Formula { needs: &[Need::Sums(&SIMILARITIES)], value: sum_over_sources }),
        (Variant::Cddfuse, Formula::of_rasters(with_range_of_two)),
    ],
    ..Definition::new(
        "ssim",
        "SSIM",
        "Structural similarity",
        Formula { needs: &[Need::Sums(&SIMILARITIES)], value: mean_over_sources },
    )
};

const TAPS: usize = 2 * HALO + 1;
const SIGMA: f64 = 1.5;
const LANES: usize = 4;

pub(super) fn usual_window() -> Window {
    Window::gaussian(TAPS, SIGMA)
}

/// SSIM's formula, by the constants that keep its two quotients finite.
#[derive(Clone, Copy)]
pub(super) struct Similarity {
    pub c1: f64,
    pub c2: f64,
}

impl Similarity {
    pub const USUAL: Self = Self::for_range(PEAK);

    const fn for_range(range: f64) -> Self {
        Self { c1: 0.01 * range * 0.01 * range, c2: 0.03 * range * 0.03 * range }
    }

    /// That of images `a` and `b` in each window of a row.
    pub fn of(self, moments: &Moments, a: usize, b: usize) -> Vec<f64> {
        similarities_of(self, moments, [a, b], true)
    }

    /// The same without the factor for brightness.
    pub fn structure(self, moments: &Moments, a: usize, b: usize) -> Vec<f64> {
        similarities_of(self, moments, [a, b], false)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn similarities_of(
    formula: Similarity,
    moments: &Moments,
    [a, b]: [usize; 2],
    with_brightness: bool,
) -> Vec<f64> {
    let Similarity { c1, c2 } = formula;
    let mut similarities = moments.covariance(a, b).to_vec();
    let means = moments.mean(a).iter().zip(moments.mean(b));
    let variances = moments.variance(a).iter().zip(moments.variance(b));
    for ((out, (a, b)), (of_a, of_b)) in similarities.iter_mut().zip(means).zip(variances) {
        let covariance = *out;
        let agreement = if with_brightness { 2.0 * a * b + c1 } else { 1.0 };
        let power = if with_brightness { a * a + b * b + c1 } else { 1.0 };
        *out = agreement * (2.0 * covariance + c2) / (power * (of_a + of_b + c2));
    }
    similarities
}

fn mean_over_sources(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&SIMILARITIES, |by_source| mean(by_source.iter().map(|sum| sum.mean())))
}

fn sum_over_sources(evidence: &Evidence) -> Result<f64, Undefined> {
    Ok(mean_over_sources(evidence)? * evidence.source_count() as f64)
}

/// As old scikit-image took it of floats, which it supposed to lie in −1..1; summed over the sources.
fn with_range_of_two(evidence: &Evidence) -> Result<f64, Undefined> {
    const SIDE: usize = 7;
    const PIXELS: f64 = (SIDE * SIDE) as f64;
    let mut similarity = Similarity::for_range(2.0);
    // Its covariances are a sample's, which comes to the same as a smaller constant.
    similarity.c2 *= (PIXELS - 1.0) / PIXELS;
    evidence.of_rasters(|rasters| {
        let fused = rasters.fused_index();
        let add_row = |moments: &Moments, sums: &mut [Sum]| {
            for (source, sum) in sums.iter_mut().enumerate() {
                sum.add(&similarity.of(moments, source, fused), &moments.gate);
            }
        };
        let sums = Window::uniform(SIDE).sum(rasters, Covariances::WithFusion, fused, add_row);
        sums.into_iter().map(Sum::mean).sum()
    })
}

/// For each source, the sum of its similarity to the fusion.
static SIMILARITIES: Tally = Tally(|block, channel| {
    block.sources(channel).map(|source| sum_block(block, source, block.fused(channel))).collect()
});

/// The local means of x, y, x² + y² and xy, which are all that the formula needs.
type LocalMeans = [Vec<f64>; 4];

fn sum_block(block: &Block, x: &[f32], y: &[f32]) -> Sum {
    let weights = gaussian_weights(SIGMA, HALO);
    let row = block.strides[1];
    let slice_stride = block.strides.get(2).copied();
    let depth_weights = if slice_stride.is_some() { &weights[..] } else { &[1.0] };
    let mut sum = Sum::default();
    let mut means = LocalMeans::default();
    let mut scratch = Vec::new();
    for slice in &block.slices {
        let with_halo = slice.start - HALO * (row + 1)..slice.end + HALO * (row + 1);
        let layers: Vec<usize> = match slice_stride {
            Some(stride) => {
                (0..TAPS).map(|tap| with_halo.start + tap * stride - HALO * stride).collect()
            }
            None => vec![with_halo.start],
        };
        means.iter_mut().for_each(|mean| mean.resize(with_halo.len(), 0.0));
        through_depth(x, y, &layers, depth_weights, &mut means);
        scratch.resize(slice.len() + 2 * HALO, 0.0);
        for mean in &mut means {
            blur(mean, row, &weights, &mut scratch);
            blur(&scratch, 1, &weights, &mut mean[..slice.len()]);
        }
        similarities(&means, &mut scratch[..slice.len()]);
        sum.add(&scratch, &block.gate[slice.clone()]);
    }
    sum
}

#[multiversion(targets("x86_64+avx2"))]
fn through_depth(x: &[f32], y: &[f32], layers: &[usize], weights: &[f64], means: &mut LocalMeans) {
    let length = means[0].len();
    // The last step overlaps the one before, so that every step is a whole vector.
    for at in (0..length).step_by(LANES).map(|at| at.min(length - LANES)) {
        let mut sums = [[0.0; LANES]; 4];
        for (layer, weight) in layers.iter().zip(weights) {
            let x = &x[layer + at..][..LANES];
            let y = &y[layer + at..][..LANES];
            for lane in 0..LANES {
                let x = f64::from(x[lane]);
                let y = f64::from(y[lane]);
                let weighted_x = weight * x;
                let weighted_y = weight * y;
                sums[0][lane] += weighted_x;
                sums[1][lane] += weighted_y;
                sums[2][lane] += weighted_x * x + weighted_y * y;
                sums[3][lane] += weighted_x * y;
            }
        }
        for (mean, sums) in means.iter_mut().zip(sums) {
            mean[at..at + LANES].copy_from_slice(&sums);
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
fn similarities(means: &LocalMeans, out: &mut [f64]) {
    let Similarity { c1, c2 } = Similarity::USUAL;
    let [x, y, squares, products] = means;
    let terms = x.iter().zip(y).zip(squares.iter().zip(products));
    for (out, ((x, y), (squares, products))) in out.iter_mut().zip(terms) {
        let agreement = 2.0 * x * y;
        let power = x * x + y * y;
        *out = (agreement + c1) * (2.0 * products - agreement + c2)
            / ((power + c1) * (squares - power + c2));
    }
}

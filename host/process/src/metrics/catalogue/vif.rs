//! Visual information fidelity in the pixel domain (Sheikh and Bovik 2006), and its form for fusion
//! (Han et al. 2013).
//!
//! In each window the fusion is taken to be the source times a gain, plus a distortion, and the eye
//! to add noise to both. Fidelity is the information about the source that reaches the viewer
//! through the fusion, over that which would reach them directly.

use std::f64::consts::LN_10;

use multiversion::multiversion;

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::image::PEAK;
use crate::metrics::raster::Rasters;
use crate::metrics::sum::{Sum, merge_all};
use crate::metrics::variant::Variant;
use crate::metrics::window::{Covariances, Moments, Window};

pub(super) static VIF: Definition = Definition {
    // It gives full marks for a constant source, which has nothing to lose.
    departures: &[(Variant::Cddfuse, Formula::of_rasters(|evidence| fidelity(evidence, Ok(1.0))))],
    ..Definition::new(
        "vif",
        "VIF",
        "Visual information fidelity",
        Formula::of_rasters(|evidence| fidelity(evidence, Err(Undefined::Flat))),
    )
};

pub(super) static VIFF: Definition = Definition::new(
    "viff",
    "VIFF",
    "Visual information fidelity for fusion",
    Formula::of_rasters(fidelity_for_fusion),
);

/// The windows' sides, finest scale first. Each also smooths the images on the way to its scale.
const SIDES: [usize; 4] = [17, 9, 5, 3];
const SIGMAS_A_SIDE: f64 = 5.0;
/// A variance below this is none.
const EPSILON: f64 = 1e-10;
/// The variance of the eye's noise.
const VIF_NOISE: f64 = 2.0;
const VIFF_NOISE: f64 = 0.005 * PEAK * PEAK;
const VIFF_SCALE_WEIGHTS: [f64; 4] = [1.0, 0.0, 0.15, 1.0];
/// What VIFF adds to the information of each window, in decimal digits.
const VIFF_FLOOR: f64 = 1e-7;

/// For each scale, the totals of `count` sums, of which `add_row` must add to the first.
fn by_scale(
    finest: &Rasters,
    count: usize,
    add_row: impl Fn(&Moments, &mut [Sum]) + Sync,
) -> Result<Vec<Vec<Sum>>, Undefined> {
    let mut scales = Vec::new();
    let mut reduced: Option<Rasters> = None;
    for side in SIDES {
        let window = Window::gaussian(side, side as f64 / SIGMAS_A_SIDE);
        if !scales.is_empty() {
            let coarser = window.reduce(reduced.as_ref().unwrap_or(finest));
            reduced = Some(coarser.ok_or(Undefined::NoCoarseWindow)?);
        }
        let rasters = reduced.as_ref().unwrap_or(finest);
        let sums = window.sum(rasters, Covariances::WithFusion, count, &add_row);
        sums[0].mean().or(Err(Undefined::NoCoarseWindow))?;
        scales.push(sums);
    }
    Ok(scales)
}

fn fidelity(evidence: &Evidence, if_constant: Result<f64, Undefined>) -> Result<f64, Undefined> {
    evidence.of_rasters(|rasters| {
        let fused = rasters.fused_index();
        let scales = by_scale(rasters, 2 * fused, |moments, sums| {
            for (source, sums) in sums.chunks_mut(2).enumerate() {
                let channel = Channel::fit(moments, source, fused, VIF_NOISE);
                sums[0].merge(sum_of_logs(&channel.kept, &moments.gate));
                sums[1].merge(sum_of_logs(&channel.offered, &moments.gate));
            }
        })?;
        let mut totals = Vec::new();
        scales.iter().for_each(|sums| merge_all(&mut totals, sums));
        let of_source = |sums: &[Sum]| match sums[1].total {
            0.0 => if_constant,
            offered => Ok(sums[0].total / offered),
        };
        totals.chunks(2).map(of_source).sum()
    })
}

fn fidelity_for_fusion(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_rasters(|rasters| {
        let fused = rasters.fused_index();
        let scales = by_scale(rasters, 2, |moments, sums| {
            // Each window is judged by the source of which it kept least; of equals, the last.
            let fits = (0..fused).map(|source| Channel::fit(moments, source, fused, VIFF_NOISE));
            if let Some(weakest) = fits.reduce(Channel::weaker) {
                sums[0].merge(sum_of_logs(&weakest.kept, &moments.gate));
                sums[1].merge(sum_of_logs(&weakest.offered, &moments.gate));
            }
        })?;
        let digits = |sum: Sum| sum.total / LN_10 + VIFF_FLOOR * sum.count;
        let ratios = scales.iter().map(|sums| digits(sums[0]) / digits(sums[1]));
        let weighted: f64 = ratios.zip(VIFF_SCALE_WEIGHTS).map(|(ratio, w)| ratio * w).sum();
        Ok(weighted / VIFF_SCALE_WEIGHTS.iter().sum::<f64>())
    })
}

/// The channel from a source to the fusion, in each window of a row.
struct Channel {
    gains: Vec<f64>,
    /// One plus the ratio of signal to noise, whose logarithm is the information, in the fusion.
    kept: Vec<f64>,
    /// The same in the source.
    offered: Vec<f64>,
}

impl Channel {
    fn fit(moments: &Moments, source: usize, fused: usize, noise: f64) -> Self {
        let variances = [moments.variance(source), moments.variance(fused)];
        fit(variances, moments.covariance(source, fused), noise)
    }

    fn weaker(mut self, other: Self) -> Self {
        for (at, &gain) in other.gains.iter().enumerate() {
            if gain <= self.gains[at] {
                self.gains[at] = gain;
                self.kept[at] = other.kept[at];
                self.offered[at] = other.offered[at];
            }
        }
        self
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fit([of_source, of_fused]: [&[f64]; 2], covariances: &[f64], noise: f64) -> Channel {
    let length = covariances.len();
    let of_source = &of_source[..length];
    let of_fused = &of_fused[..length];
    let per_noise = 1.0 / noise;
    let mut gains = vec![0.0; length];
    let mut kept = vec![0.0; length];
    let mut offered = vec![0.0; length];
    for at in 0..length {
        let signal = if of_source[at] < EPSILON { 0.0 } else { of_source[at] };
        let gain = covariances[at] / (signal + EPSILON);
        let is_lost = (signal == 0.0) | (of_fused[at] < EPSILON) | (gain < 0.0);
        let gain = if is_lost { 0.0 } else { gain };
        let distortion = of_fused[at] - gain * covariances[at];
        let distortion = if distortion < EPSILON { EPSILON } else { distortion };
        gains[at] = gain;
        kept[at] = 1.0 + gain * gain * signal / (distortion + noise);
        offered[at] = 1.0 + signal * per_noise;
    }
    Channel { gains, kept, offered }
}

/// The sum of the natural logarithms of the `factors` whose gate is 0.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn sum_of_logs(factors: &[f64], gate: &[f32]) -> Sum {
    /// One logarithm serves the product of this many. No factor exceeds the square of the farthest
    /// level that is scored, 10¹⁶, so the product stays finite.
    const RUN: usize = 16;
    const LANES: usize = 8;
    /// Products below this can be multiplied once more, as those of an ordinary picture are.
    const MERGEABLE: f64 = 1e150;
    let mut total = 0.0;
    let mut count = 0_u32;
    for (factors, gate) in factors.chunks(RUN * LANES).zip(gate.chunks(RUN * LANES)) {
        let mut gated = [1.0; RUN * LANES];
        for ((gated, &factor), &gate) in gated.iter_mut().zip(factors).zip(gate) {
            *gated = if gate == 0.0 { factor } else { 1.0 };
            count += u32::from(gate == 0.0);
        }
        let mut products = [1.0; LANES];
        for factors in gated.as_chunks::<LANES>().0 {
            for lane in 0..LANES {
                products[lane] *= factors[lane];
            }
        }
        let mut merged = 1.0;
        for product in products {
            if product.max(merged) >= MERGEABLE {
                total += libm::log(std::mem::replace(&mut merged, 1.0));
            }
            merged *= product;
        }
        total += libm::log(merged);
    }
    Sum { total, count: count.into() }
}

//! Multi-scale structural similarity (Wang, Simoncelli and Bovik 2003), averaged over the sources.

use super::ssim::{Similarity, usual_window};
use crate::metrics::definition::{Accepts, Definition, Formula, Parameter};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::raster::Rasters;
use crate::metrics::sum::{Sum, mean};
use crate::metrics::window::Covariances;

pub(super) static MS_SSIM: Definition = Definition {
    parameters: &[SCALES],
    ..Definition::new(
        "ms-ssim",
        "MS-SSIM",
        "Multi-scale structural similarity",
        Formula::of_rasters(multi_scale_similarity),
    )
};

/// How much each scale matters to a viewer, finest first.
const EXPONENTS: [f64; 5] = [0.0448, 0.2856, 0.3001, 0.2363, 0.1333];

const SCALES: Parameter = Parameter {
    name: "scales",
    help: "How many scales. Five need 161 voxels a side, four 81, three 41 and two 21",
    accepts: Accepts::CountUpTo(EXPONENTS.len()),
    default: EXPONENTS.len() as f64,
};

fn multi_scale_similarity(evidence: &Evidence) -> Result<f64, Undefined> {
    let scale_count = (SCALES.value(evidence) as usize).clamp(1, EXPONENTS.len());
    evidence.of_rasters(|rasters| {
        let fused = rasters.fused_index();
        let by_source = product_over_scales(rasters, scale_count, |rasters, is_coarsest| {
            // Brightness is compared at the coarsest scale only.
            let formula = if is_coarsest { Similarity::of } else { Similarity::structure };
            usual_window().sum(rasters, Covariances::WithFusion, fused, |moments, sums| {
                for (source, sum) in sums.iter_mut().enumerate() {
                    sum.add(&formula(Similarity::USUAL, moments, source, fused), &moments.gate);
                }
            })
        })?;
        mean(by_source.into_iter().map(Ok))
    })
}

/// For each sum that `sums_at` takes, the product of its means over a pyramid, each to the power of
/// its scale's exponent. `sums_at` is told whether its scale is the coarsest.
pub(super) fn product_over_scales(
    finest: &Rasters,
    scale_count: usize,
    sums_at: impl Fn(&Rasters, bool) -> Vec<Sum>,
) -> Result<Vec<f64>, Undefined> {
    let exponents = &EXPONENTS[..scale_count];
    // All five are used as published, although they sum to 1.0001.
    let total = if scale_count == EXPONENTS.len() { 1.0 } else { exponents.iter().sum() };
    let mut products = Vec::new();
    let mut reduced: Option<Rasters> = None;
    for (scale, exponent) in exponents.iter().enumerate() {
        if scale > 0 {
            reduced = Some(reduced.as_ref().unwrap_or(finest).halved());
        }
        let sums = sums_at(reduced.as_ref().unwrap_or(finest), scale + 1 == scale_count);
        products.resize(sums.len(), 1.0);
        for (product, sum) in products.iter_mut().zip(sums) {
            *product *= libm::pow(sum.mean().or(Err(Undefined::NoCoarseWindow))?, exponent / total);
        }
    }
    if products.iter().any(|product| product.is_nan()) {
        Err(Undefined::Opposed)
    } else {
        Ok(products)
    }
}

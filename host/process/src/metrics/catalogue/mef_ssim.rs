//! MEF-SSIM (Ma, Zeng and Wang 2015): the fusion's structural similarity to an *ideal patch*, which
//! has the highest contrast among the sources, and their structures blended by contrast.
//!
//! The ideal patch is a weighted sum of the sources' patches. So it is never formed: its length
//! follows from their covariances in a plain window, and its similarity from those in a Gaussian one.

use std::f64::consts::FRAC_PI_2;

use super::ms_ssim::product_over_scales;
use super::ssim::{Similarity, usual_window};
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::raster::Rasters;
use crate::metrics::sum::Sum;
use crate::metrics::window::{Covariances, Moments, Slider};

pub(super) static MEF_SSIM: Definition = Definition::new(
    "mef-ssim",
    "MEF-SSIM",
    "Structural similarity to the ideal patch (Ma et al.)",
    Formula::of_rasters(similarity_to_ideal),
);

const SCALE_COUNT: usize = 3;
/// Added to each patch's length, so that a flat one can be divided by it.
const LEAST_CONTRAST: f64 = 0.001;
/// The most that contrast is raised to, where the sources' structures agree.
const HIGHEST_POWER: f64 = 10.0;

fn similarity_to_ideal(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_rasters(|rasters| {
        Ok(product_over_scales(rasters, SCALE_COUNT, |rasters, _| sum_scale(rasters))?[0])
    })
}

fn sum_scale(rasters: &Rasters) -> Vec<Sum> {
    let gaussian = usual_window();
    let plain = gaussian.unweighted();
    let patch_size = plain.size(rasters) as f64;
    let fused = rasters.fused_index();
    rasters.sum_bands(plain.places(rasters), 1, |band, sums| {
        let mut plain = Slider::new(rasters, &plain, Covariances::All, band.k);
        let mut gaussian = Slider::new(rasters, &gaussian, Covariances::All, band.k);
        let mut weights = vec![0.0; fused];
        for j in band.rows {
            let Some(plain) = plain.counted_row(j) else { continue };
            let gaussian = gaussian.row(j);
            for at in plain.counted() {
                weigh_sources(plain, at, patch_size, &mut weights);
                let of_ideal = variance_of_sum(gaussian, at, &weights);
                let of_fused = gaussian.variance(fused)[at];
                let term = |source: usize| weights[source] * gaussian.covariance(source, fused)[at];
                let covariance: f64 = (0..fused).map(term).sum();
                let c2 = Similarity::USUAL.c2;
                sums[0].add_one((2.0 * covariance + c2) / (of_ideal + of_fused + c2));
            }
        }
    })
}

/// Sets the weight of each source's patch in the ideal one.
fn weigh_sources(plain: &Moments, at: usize, patch_size: f64, weights: &mut [f64]) {
    let length = |source: usize| (patch_size * plain.variance(source)[at]).sqrt();
    let length_of_sum = |weights: &[f64]| (patch_size * variance_of_sum(plain, at, weights)).sqrt();
    let lengths = (0..weights.len()).map(length);

    // Consistency is 1 where the patches differ only in contrast, and less as they cancel.
    weights.fill(1.0);
    let summed_lengths: f64 = lengths.clone().sum();
    let consistency = (length_of_sum(weights) + f64::EPSILON) / (summed_lengths + f64::EPSILON);
    let power = libm::tan(FRAC_PI_2 * consistency.min(1.0)).min(HIGHEST_POWER);
    for (weight, length) in weights.iter_mut().zip(lengths.clone()) {
        let contrast = length + LEAST_CONTRAST;
        *weight = (libm::pow(contrast / patch_size.sqrt(), power) + f64::EPSILON) / contrast;
    }

    let highest_contrast = lengths.fold(0.0, f64::max) + LEAST_CONTRAST;
    let blended_length = length_of_sum(weights);
    let gain = if blended_length > 0.0 { highest_contrast / blended_length } else { 0.0 };
    weights.iter_mut().for_each(|weight| *weight *= gain);
}

/// The variance of a weighted sum of the sources in one window.
fn variance_of_sum(moments: &Moments, at: usize, weights: &[f64]) -> f64 {
    let mut variance = 0.0;
    for (a, weight_a) in weights.iter().enumerate() {
        for (b, weight_b) in weights.iter().enumerate() {
            variance += weight_a * weight_b * moments.covariance(a, b)[at];
        }
    }
    variance.max(0.0)
}

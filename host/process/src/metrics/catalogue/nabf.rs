//! Fusion artefacts, N^AB/F, as Kumar (2013) amended it: the edge information that is lost where the
//! fusion's edge is stronger than any source's.

use std::f32::consts::FRAC_PI_2;

use glam::DVec3;

use super::qabf::{Sigmoid, acute_angle};
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::gradient::{Border, GradientRow, Operator};

pub(super) static NABF: Definition = Definition {
    higher_is_better: false,
    ..Definition::new("nabf", "Nabf", "Fusion artefacts", Formula::of_rasters(artefacts))
};

const SOBEL: Operator = Operator::sobel(Border::Mirror);
/// What Sobel's operator gives for a slope of one level a voxel.
const SOBEL_GAIN: f64 = 8.0;
const BY_STRENGTH: Sigmoid = Sigmoid { top: 0.9999, steepness: 19.0, midpoint: 0.5 };
const BY_DIRECTION: Sigmoid = Sigmoid { top: 0.9995, steepness: 22.0, midpoint: 0.5 };
/// A gentler slope than this is no edge, and has the least weight.
const WEAKEST_EDGE: f64 = 2.0;
const LEAST_WEIGHT: f64 = 0.001;

fn artefacts(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_rasters(|rasters| {
        let sums = rasters.sum_bands(rasters.shape(), 2, |band, sums| {
            for j in band.rows {
                let gradients = |image| SOBEL.row(image, j, band.k);
                let of_sources: Vec<GradientRow> =
                    rasters.sources().iter().map(gradients).collect();
                let of_fused = gradients(rasters.fused());
                for (i, &gate) in rasters.gate.row(j, band.k).iter().enumerate() {
                    let fused = of_fused.at(i);
                    if gate != 0.0 || fused.is_nan() {
                        continue;
                    }
                    let edges = of_sources.iter().map(|gradients| gradients.at(i));
                    sums[0].add_one(edges.clone().map(weight).sum());
                    if edges.clone().all(|edge| fused.length_squared() > edge.length_squared()) {
                        sums[1].add_one(edges.map(|edge| loss(edge, fused) * weight(edge)).sum());
                    }
                }
            }
        });
        sums[0].mean()?;
        Ok(sums[1].total / sums[0].total)
    })
}

fn weight(edge: DVec3) -> f64 {
    let slope = edge.length() / SOBEL_GAIN;
    if slope >= WEAKEST_EDGE { slope * slope.sqrt() } else { LEAST_WEIGHT }
}

/// The share of a source's edge that is lost in a stronger one of the fusion.
fn loss(edge: DVec3, fused: DVec3) -> f64 {
    let strength = edge.length() / fused.length();
    // The published code gives the angle 0 where there is no gradient.
    let line = edge.normalize_or(DVec3::X);
    let angle = acute_angle(line.cross(fused).length() as f32, line.dot(fused).abs() as f32);
    let likenesses = [strength as f32, 1.0 - angle / FRAC_PI_2];
    1.0 - f64::from(Sigmoid::product([&BY_STRENGTH, &BY_DIRECTION], likenesses)).sqrt()
}

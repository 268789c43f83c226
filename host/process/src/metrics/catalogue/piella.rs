//! The fusion quality indices of Piella and Heijmans (2003), and that of Yang et al. (2008), which
//! builds on them. Windows and constants are those of Yu Liu's MFIF-Metrics.
//!
//! In each window the fusion's SSIM with each source is weighted by that source's variance.

use super::ssim::Similarity;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::gradient::{Border, Operator};
use crate::metrics::image::PEAK;
use crate::metrics::raster::Rasters;
use crate::metrics::sum::{Sum, mean};
use crate::metrics::window::{Covariances, Moments, Window};

pub(super) static QS: Definition = Definition::new(
    "qs",
    "Qs",
    "Fusion quality index (Piella and Heijmans)",
    Formula::of_rasters(|evidence| of_indices(evidence, |indices, _| Ok(indices.plain))),
);

pub(super) static QW: Definition = Definition::new(
    "qw",
    "Qw",
    "Weighted fusion quality index (Piella and Heijmans)",
    Formula::of_rasters(|evidence| of_indices(evidence, |indices, _| Ok(indices.weighted))),
);

pub(super) static QE: Definition = Definition::new(
    "qe",
    "Qe",
    "Edge-dependent fusion quality index (Piella and Heijmans)",
    Formula::of_rasters(edge_dependent),
);

pub(super) static QY: Definition = Definition::new(
    "qy",
    "Qy",
    "Similarity-based quality (Yang et al.)",
    Formula::of_rasters(yang),
);

const PIELLA_SIDE: usize = 8;
const PIELLA_CONSTANT: f64 = 1e-6 * PEAK * 1e-6 * PEAK;
const YANG_SIDE: usize = 7;
const YANG_SIGMA: f64 = 1.5;
const YANG_CONSTANT: f64 = 2e-16;
/// Sources at least this similar say the same, and are blended. Otherwise one of them is enough.
const REDUNDANT: f64 = 0.75;
/// The variance that every source is given where all are flat.
const FLAT_SALIENCE: f64 = 0.5;

/// One window's quality.
struct Blend {
    /// The sources' similarities to the fusion, weighted by their variances.
    quality: f64,
    /// The greatest of those variances.
    salience: f64,
    /// The greatest of those similarities.
    best: f64,
}

/// The blend in each window of a row that counts, with its place.
fn blends(moments: &Moments, fused: usize, formula: Similarity) -> Vec<(usize, Blend)> {
    let similarities: Vec<_> =
        (0..fused).map(|source| formula.of(moments, source, fused)).collect();
    let blend = |at: usize| {
        let variance = |source: usize| moments.variance(source)[at];
        let are_flat = (0..fused).all(|source| variance(source) == 0.0);
        let mut blend = Blend { quality: 0.0, salience: 0.0, best: f64::NEG_INFINITY };
        let mut total_salience = 0.0;
        for (source, similarities) in similarities.iter().enumerate() {
            let salience = if are_flat { FLAT_SALIENCE } else { variance(source) };
            total_salience += salience;
            blend.quality += salience * similarities[at];
            blend.salience = blend.salience.max(salience);
            blend.best = blend.best.max(similarities[at]);
        }
        blend.quality /= total_salience;
        (at, blend)
    };
    moments.counted().map(blend).collect()
}

/// Q_S and Q_W of one channel.
#[derive(Clone, Copy)]
struct Indices {
    plain: f64,
    weighted: f64,
}

impl Indices {
    fn of(rasters: &Rasters) -> Result<Self, Undefined> {
        let formula = Similarity { c1: PIELLA_CONSTANT, c2: PIELLA_CONSTANT };
        let add_row = |moments: &Moments, sums: &mut [Sum]| {
            for (_, Blend { quality, salience, .. }) in
                blends(moments, rasters.fused_index(), formula)
            {
                sums[0].add_one(quality);
                sums[1].add_one(quality * salience);
                sums[2].add_one(salience);
            }
        };
        let sums = Window::uniform(PIELLA_SIDE).sum(rasters, Covariances::WithFusion, 3, add_row);
        Ok(Self { plain: sums[0].mean()?, weighted: sums[1].total / sums[2].total })
    }
}

fn of_indices(
    evidence: &Evidence,
    value: impl Fn(Indices, &Rasters) -> Result<f64, Undefined>,
) -> Result<f64, Undefined> {
    let channels = evidence.rasters();
    let by_channel = evidence.once(|| channels.iter().map(Indices::of).collect::<Vec<_>>());
    mean(by_channel.iter().zip(channels).map(|(&indices, rasters)| value(indices?, rasters)))
}

fn edge_dependent(evidence: &Evidence) -> Result<f64, Undefined> {
    of_indices(evidence, |indices, rasters| {
        let edges = rasters.map(|image| Operator::prewitt(Border::Zero).magnitude(image));
        Ok(indices.weighted * Indices::of(&edges)?.weighted)
    })
}

fn yang(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.require_pair()?;
    let formula = Similarity { c1: YANG_CONSTANT, c2: YANG_CONSTANT };
    evidence.of_rasters(|rasters| {
        let window = Window::gaussian(YANG_SIDE, YANG_SIGMA);
        let sums = window.sum(rasters, Covariances::All, 1, |moments, sums| {
            let between_sources = formula.of(moments, 0, 1);
            for (at, blend) in blends(moments, rasters.fused_index(), formula) {
                let are_redundant = between_sources[at] >= REDUNDANT;
                sums[0].add_one(if are_redundant { blend.quality } else { blend.best });
            }
        });
        sums[0].mean()
    })
}

//! Edge intensity: the mean Sobel magnitude of the fusion.

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::gradient::{Border, Operator};

pub(super) static EI: Definition =
    Definition::new("ei", "EI", "Edge intensity", Formula::of_rasters(edge_intensity));

fn edge_intensity(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_rasters(|rasters| {
        let sums = rasters.sum_bands(rasters.shape(), 1, |band, sums| {
            for j in band.rows {
                let gradients = Operator::sobel(Border::Repeat).row(rasters.fused(), j, band.k);
                let gate = rasters.gate.row(j, band.k);
                let lengths: Vec<f64> = (0..gate.len()).map(|i| gradients.at(i).length()).collect();
                sums[0].add(&lengths, gate);
            }
        });
        sums[0].mean()
    })
}

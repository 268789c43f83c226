//! The average gradient of the fusion.

use super::sf::STEPS;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::Need;
use crate::metrics::variant::Variant;

pub(super) static AG: Definition = Definition {
    departures: &[
        (Variant::Vifb, Formula::of_rasters(central_over_too_few)),
        (Variant::Cddfuse, Formula::of_rasters(central)),
    ],
    ..Definition::new(
        "ag",
        "AG",
        "Average gradient",
        Formula { needs: &[Need::Sums(&STEPS)], value: forward },
    )
};

fn forward(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&STEPS, |sums| sums[0].mean())
}

fn central(evidence: &Evidence) -> Result<f64, Undefined> {
    if evidence.grid().shape()[1] == 1 {
        return Err(Undefined::NoWindow);
    }
    evidence.of_rasters(|rasters| {
        let [across, down] = [0, 1].map(|axis| rasters.fused().central_differences(axis).to_f64());
        let gradient = |(dx, dy): (&f64, &f64)| ((dx * dx + dy * dy) / 2.0).sqrt();
        Ok(across.iter().zip(&down).map(gradient).sum::<f64>() / across.len() as f64)
    })
}

/// A sum of m·n terms is divided by (m − 1)(n − 1).
fn central_over_too_few(evidence: &Evidence) -> Result<f64, Undefined> {
    let [width, height, _] = evidence.grid().shape().map(|side| side as f64);
    Ok(central(evidence)? * width * height / ((width - 1.0) * (height - 1.0)))
}

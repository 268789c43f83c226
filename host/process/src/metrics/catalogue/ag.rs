//! The average gradient of the fusion.

use multiversion::multiversion;

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::Sum;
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
        Formula { needs: &[Need::Sums(&GRADIENTS)], value: forward },
    )
};

/// The sum of the root mean square, over the axes, of the fusion's forward differences.
static GRADIENTS: Tally = Tally(gradients);

fn gradients(block: &Block, channel: usize) -> Vec<Sum> {
    let mut sum = Sum::default();
    let mut terms = block.terms();
    for slice in &block.slices {
        root_mean_squares(&block.fused(channel)[slice.start..], &block.strides, &mut terms);
        sum.add(&terms, &block.gate[slice.clone()]);
    }
    vec![sum]
}

#[multiversion(targets("x86_64+avx2"))]
fn root_mean_squares(values: &[f32], strides: &[usize], terms: &mut [f64]) {
    terms.fill(0.0);
    for &stride in strides {
        for ((term, &here), &next) in terms.iter_mut().zip(values).zip(&values[stride..]) {
            *term += (f64::from(here) - f64::from(next)).powi(2);
        }
    }
    let axis_share = 1.0 / strides.len() as f64;
    terms.iter_mut().for_each(|term| *term = (*term * axis_share).sqrt());
}

fn forward(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&GRADIENTS, |sums| sums[0].mean())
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

//! The population standard deviation of the fusion.

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::{Sum, set_terms};

pub(super) static SD: Definition = Definition::new(
    "sd",
    "SD",
    "Standard deviation",
    Formula { needs: &[Need::Sums(&POWERS)], value: deviation },
);

/// The sums of the fusion's values and of their squares.
static POWERS: Tally = Tally(powers);

fn powers(block: &Block, channel: usize) -> Vec<Sum> {
    let mut values = Sum::default();
    let mut squares = Sum::default();
    let mut terms = block.terms();
    for slice in &block.slices {
        let gate = &block.gate[slice.clone()];
        let fused = &block.fused(channel)[slice.clone()];
        set_terms(&mut terms, fused, fused, |value, _| value);
        values.add(&terms, gate);
        terms.iter_mut().for_each(|term| *term *= *term);
        squares.add(&terms, gate);
    }
    vec![values, squares]
}

fn deviation(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&POWERS, |sums| {
        let mean = sums[0].mean()?;
        let mean_square = sums[1].mean()?;
        Ok((mean_square - mean * mean).max(0.0).sqrt())
    })
}

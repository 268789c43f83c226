//! The population standard deviation of the fusion.

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::Sum;

pub(super) static SD: Definition = Definition::new(
    "sd",
    "SD",
    "Standard deviation",
    Formula { needs: &[Need::Sums(&POWERS)], value: deviation },
);

/// The sums of the fusion's values and of their squares.
static POWERS: Tally = Tally(powers);

fn powers(block: &Block, channel: usize) -> Vec<Sum> {
    let fused = block.fused(channel);
    vec![block.sum(fused, fused, |value, _| value), block.sum(fused, fused, |a, b| a * b)]
}

fn deviation(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&POWERS, |sums| {
        let mean = sums[0].mean()?;
        let mean_square = sums[1].mean()?;
        Ok((mean_square - mean * mean).max(0.0).sqrt())
    })
}

//! The sum of the correlations of differences (Aslantas and Bendes 2015): how much what the fusion
//! adds to one source is like the other.

use super::cc::{PRODUCTS, Products};
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::pass::Need;

pub(super) static SCD: Definition = Definition::new(
    "scd",
    "SCD",
    "Sum of the correlations of differences",
    Formula { needs: &[Need::Sums(&PRODUCTS)], value: correlations_of_differences },
);

fn correlations_of_differences(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.require_pair()?;
    let fused = evidence.source_count();
    evidence.of_sums(&PRODUCTS, |sums| {
        let products = Products(sums);
        let transferred = |source: usize, other: usize| {
            let added = [(fused, 1.0), (other, -1.0)];
            products.variance(&added).ok_or(Undefined::Unfused)?;
            products.correlation(&added, &[(source, 1.0)]).ok_or(Undefined::Flat)
        };
        Ok(transferred(0, 1)? + transferred(1, 0)?)
    })
}

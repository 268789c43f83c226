//! The entropy of the fusion, in bits.

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::pass::Need;

pub(super) static ENTROPY: Definition = Definition::new(
    "entropy",
    "Entropy",
    "Entropy",
    Formula {
        needs: &[Need::Histograms],
        value: |evidence| evidence.of_histograms(|by_source| by_source[0].second_entropy()),
    },
);

//! Mutual information, and the two metrics that normalise it.

use std::f64::consts::LN_2;

use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::histogram::{Entropies, JointHistogram, MOST_BITS};
use crate::metrics::pass::Need;
use crate::metrics::raster::Rasters;
use crate::metrics::sum::mean;
use crate::metrics::variant::Variant;

pub(super) static MI: Definition = Definition {
    departures: &[
        (Variant::Vifb, Formula::of_rasters(stretched_in_nats)),
        (Variant::Cddfuse, Formula { needs: &[Need::Histograms], value: in_nats }),
    ],
    ..Definition::new(
        "mi",
        "MI",
        "Mutual information",
        Formula { needs: &[Need::Histograms], value: in_bits },
    )
};

pub(super) static QMI: Definition =
    Definition::new("qmi", "QMI", "Normalised mutual information", Formula::of_rasters(normalised));

pub(super) static NCIE: Definition = Definition::new(
    "ncie",
    "NCIE",
    "Nonlinear correlation information entropy",
    Formula::of_rasters(correlation_entropy),
);

fn in_bits(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_histograms(|by_source| {
        by_source.iter().map(|histogram| histogram.entropies().mutual_information()).sum()
    })
}

fn in_nats(evidence: &Evidence) -> Result<f64, Undefined> {
    Ok(in_bits(evidence)? * LN_2)
}

fn stretched_in_nats(evidence: &Evidence) -> Result<f64, Undefined> {
    of_stretched(evidence, |pairs| {
        LN_2 * pairs.with_fusion().iter().map(|pair| pair.mutual_information()).sum::<f64>()
    })
}

fn normalised(evidence: &Evidence) -> Result<f64, Undefined> {
    let share = |pair: &Entropies| 2.0 * pair.mutual_information() / (pair.first + pair.second);
    of_stretched(evidence, |pairs| pairs.with_fusion().iter().map(share).sum())
}

fn correlation_entropy(evidence: &Evidence) -> Result<f64, Undefined> {
    of_stretched(evidence, |StretchedPairs(pairs)| {
        let count = pairs.len();
        let correlation = |a: usize, b: usize| match pairs[a.max(b)].get(a.min(b)) {
            Some(pair) => pair.mutual_information() / MOST_BITS,
            None => 1.0,
        };
        let matrix = (0..count).map(|a| (0..count).map(|b| correlation(a, b)).collect()).collect();
        let shares = eigenvalues(matrix).into_iter().map(|value| value / count as f64);
        let terms = shares.filter(|&share| share > 0.0).map(|share| share * libm::log2(share));
        1.0 + terms.sum::<f64>() / MOST_BITS
    })
}

/// For each image of a channel, its entropies with each earlier one, after all were stretched.
struct StretchedPairs(Vec<Vec<Entropies>>);

impl StretchedPairs {
    fn of(rasters: &Rasters) -> Self {
        let Rasters { images, gate, .. } = &rasters.stretched();
        let entropies = |a: usize, b: usize| {
            let mut histogram = JointHistogram::default();
            histogram.count(&images[a].values, &images[b].values, &gate.values);
            histogram.entropies()
        };
        Self((0..images.len()).map(|b| (0..b).map(|a| entropies(a, b)).collect()).collect())
    }

    fn with_fusion(&self) -> &[Entropies] {
        &self.0[self.0.len() - 1]
    }
}

fn of_stretched(
    evidence: &Evidence,
    value: impl Fn(&StretchedPairs) -> f64,
) -> Result<f64, Undefined> {
    let by_channel =
        evidence.once(|| evidence.rasters().iter().map(StretchedPairs::of).collect::<Vec<_>>());
    mean(by_channel.iter().map(|pairs| Ok(value(pairs))))
}

/// Of a small symmetric matrix, by Jacobi's rotations.
fn eigenvalues(mut matrix: Vec<Vec<f64>>) -> Vec<f64> {
    /// Each sweep doubles the correct digits, so this is ample.
    const SWEEPS: usize = 16;
    let size = matrix.len();
    let planes = (0..size).flat_map(|q| (0..q).map(move |p| (p, q)));
    for (p, q) in std::iter::repeat_n(planes, SWEEPS).flatten() {
        // The smaller of the angles that clear the element, since the other may never converge.
        let angle = 0.5 * libm::atan(2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q]));
        if angle.is_nan() {
            continue;
        }
        let (sine, cosine) = libm::sincos(angle);
        let rotated = |a: f64, b: f64| [cosine * a + sine * b, cosine * b - sine * a];
        for row in &mut matrix {
            [row[p], row[q]] = rotated(row[p], row[q]);
        }
        let (upper, lower) = matrix.split_at_mut(q);
        for (a, b) in upper[p].iter_mut().zip(&mut lower[0]) {
            [*a, *b] = rotated(*a, *b);
        }
    }
    (0..size).map(|n| matrix[n][n]).collect()
}

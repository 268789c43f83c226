//! Cohorts: the file that lists the subjects, and statistics over them.

mod file;
mod statistics;

pub(crate) use file::Cohort;
pub use file::Member;
use serde::Serialize;
pub(crate) use statistics::mean;

use crate::{Basis, Results};

/// One strategy on one metric, over the subjects for which it has a value.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// What was scored.
    pub scored_on: Basis,
    /// The strategy's name.
    pub strategy: String,
    /// The metric's key.
    pub metric: String,
    /// The number of subjects.
    pub n: usize,
    /// The mean.
    pub mean: Option<f64>,
    /// The sample standard deviation.
    pub sd: Option<f64>,
    /// The lower quartile.
    pub q1: Option<f64>,
    /// The median.
    pub median: Option<f64>,
    /// The upper quartile.
    pub q3: Option<f64>,
}

/// Two strategies on one metric, over the subjects for which both have a value. Tests are two-sided,
/// and corrected by Holm's method over all the pairs of strategies on that metric.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Paired {
    /// What was scored.
    pub scored_on: Basis,
    /// The metric's key.
    pub metric: String,
    /// The first strategy.
    pub a: String,
    /// The second.
    pub b: String,
    /// The number of subjects.
    pub n: usize,
    /// The mean of a − b.
    pub mean_difference: Option<f64>,
    /// The paired t statistic.
    pub t: Option<f64>,
    /// Its p value.
    pub t_p: Option<f64>,
    /// That, corrected.
    pub t_p_holm: Option<f64>,
    /// Wilcoxon's signed-rank statistic: the smaller sum of ranks.
    pub wilcoxon: Option<f64>,
    /// Its p value.
    pub wilcoxon_p: Option<f64>,
    /// That, corrected.
    pub wilcoxon_p_holm: Option<f64>,
}

/// Fills in the summary and the tests.
pub(crate) fn analyse(results: &mut Results) {
    let (mut summary, mut tests) = (Vec::new(), Vec::new());
    for basis in Basis::ALL {
        let names = results.scored_on(basis);
        for metric in results.metrics.iter().map(|column| &column.key) {
            let of = |name: &&str| {
                results.subjects.iter().map(|subject| subject.value(basis, name, metric)).collect()
            };
            let values: Vec<Vec<Option<f64>>> = names.iter().map(of).collect();
            if values.iter().flatten().any(Option::is_some) {
                summary.extend(
                    names
                        .iter()
                        .zip(&values)
                        .map(|(name, values)| summarise(basis, metric, name, values)),
                );
                tests.extend(test_pairs(basis, metric, &names, &values));
            }
        }
    }
    (results.summary, results.tests) = (summary, tests);
}

fn summarise(scored_on: Basis, metric: &str, strategy: &str, values: &[Option<f64>]) -> Summary {
    let values: Vec<f64> = values.iter().flatten().copied().collect();
    let [q1, median, q3] = [0.25, 0.5, 0.75].map(|share| statistics::quantile(&values, share));
    let (n, mean, sd) = (values.len(), statistics::mean(&values), statistics::deviation(&values));
    Summary {
        scored_on,
        strategy: strategy.into(),
        metric: metric.into(),
        n,
        mean,
        sd,
        q1,
        median,
        q3,
    }
}

fn test_pairs(
    scored_on: Basis,
    metric: &str,
    names: &[&str],
    values: &[Vec<Option<f64>>],
) -> Vec<Paired> {
    let test = |(a, b): (usize, usize)| {
        let differences: Vec<f64> =
            values[a].iter().zip(&values[b]).filter_map(|(a, b)| Some((*a)? - (*b)?)).collect();
        let (t, ranks) =
            (statistics::paired_t(&differences), statistics::signed_rank(&differences));
        Paired {
            scored_on,
            metric: metric.into(),
            a: names[a].into(),
            b: names[b].into(),
            n: differences.len(),
            mean_difference: statistics::mean(&differences),
            t: t.map(|test| test.statistic),
            t_p: t.map(|test| test.p),
            t_p_holm: None,
            wilcoxon: ranks.map(|test| test.statistic),
            wilcoxon_p: ranks.map(|test| test.p),
            wilcoxon_p_holm: None,
        }
    };
    let pairs = (0..names.len()).flat_map(|a| (a + 1..names.len()).map(move |b| (a, b)));
    let mut family: Vec<Paired> = pairs.map(test).collect();
    let corrected =
        |p: fn(&Paired) -> Option<f64>| statistics::holm(&family.iter().map(p).collect::<Vec<_>>());
    let both = corrected(|pair| pair.t_p).into_iter().zip(corrected(|pair| pair.wilcoxon_p));
    for (pair, corrected) in family.iter_mut().zip(both) {
        (pair.t_p_holm, pair.wilcoxon_p_holm) = corrected;
    }
    family
}

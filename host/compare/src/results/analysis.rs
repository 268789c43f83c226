//! Statistics over the subjects of a cohort.

use serde::Serialize;
use voxfuse_plugin::Better;

use crate::statistics::{self, SIGNIFICANCE};
use crate::strategy::Basis;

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
    /// The lower end of the mean's 95% confidence interval, by Student's t.
    pub ci_low: Option<f64>,
    /// Its upper end.
    pub ci_high: Option<f64>,
}

/// Two strategies on one metric, over the subjects for which both have a value. Tests are two-sided,
/// and corrected by Holm's method over all the pairs that are tested on that metric.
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
    /// Whether the ranks of a − b lean above zero. An outlier can give the mean the other sign.
    #[serde(skip)]
    a_ranks_higher: bool,
}

/// What one strategy scored on one metric, with an entry for every subject.
pub(super) struct Sample<'a> {
    pub basis: Basis,
    pub metric: &'a str,
    pub strategy: &'a str,
    pub values: Vec<Option<f64>>,
}

impl Summary {
    pub(super) fn of(sample: &Sample) -> Self {
        let values: Vec<f64> = sample.values.iter().flatten().copied().collect();
        let interval = statistics::confidence_interval(&values);
        Self {
            scored_on: sample.basis,
            strategy: sample.strategy.into(),
            metric: sample.metric.into(),
            n: values.len(),
            mean: statistics::mean(&values),
            sd: statistics::deviation(&values),
            q1: statistics::quantile(&values, 0.25),
            median: statistics::quantile(&values, 0.5),
            q3: statistics::quantile(&values, 0.75),
            ci_low: interval.map(|[low, _]| low),
            ci_high: interval.map(|[_, high]| high),
        }
    }
}

impl Paired {
    /// The tests on one metric: of `ours` against each other sample, or with none of every pair.
    pub(super) fn family(samples: &[Sample], ours: Option<&str>) -> Vec<Self> {
        let mut family = Vec::new();
        for (index, a) in samples.iter().enumerate() {
            let rivals = match ours {
                None => &samples[index + 1..],
                Some(ours) if a.strategy == ours => samples,
                Some(_) => continue,
            };
            family
                .extend(rivals.iter().filter(|b| b.strategy != a.strategy).map(|b| Self::of(a, b)));
        }
        let t_values: Vec<_> = family.iter().map(|pair| pair.t_p).collect();
        for (pair, corrected) in family.iter_mut().zip(statistics::holm(&t_values)) {
            pair.t_p_holm = corrected;
        }
        let rank_values: Vec<_> = family.iter().map(|pair| pair.wilcoxon_p).collect();
        for (pair, corrected) in family.iter_mut().zip(statistics::holm(&rank_values)) {
            pair.wilcoxon_p_holm = corrected;
        }
        family
    }

    fn of(a: &Sample, b: &Sample) -> Self {
        let difference = |(a, b): (&Option<f64>, &Option<f64>)| Some((*a)? - (*b)?);
        let differences: Vec<f64> = a.values.iter().zip(&b.values).filter_map(difference).collect();
        let t = statistics::paired_t(&differences);
        let ranks = statistics::signed_rank(&differences);
        Self {
            scored_on: a.basis,
            metric: a.metric.into(),
            a: a.strategy.into(),
            b: b.strategy.into(),
            n: differences.len(),
            mean_difference: statistics::mean(&differences),
            t: t.map(|test| test.statistic),
            t_p: t.map(|test| test.p),
            t_p_holm: None,
            wilcoxon: ranks.map(|test| test.statistic),
            wilcoxon_p: ranks.map(|test| test.p),
            wilcoxon_p_holm: None,
            a_ranks_higher: ranks.is_some_and(|test| test.is_positive),
        }
    }

    /// The strategy that is better by the corrected signed-rank test, if either is.
    pub(crate) fn winner(&self, better: Option<Better>) -> Option<&str> {
        self.wilcoxon_p_holm.filter(|&p| p < SIGNIFICANCE)?;
        let is_a = self.a_ranks_higher == (better? == Better::Higher);
        Some(if is_a { &self.a } else { &self.b })
    }
}

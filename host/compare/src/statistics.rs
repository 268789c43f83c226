//! Summaries and paired tests, computed as SciPy's `ttest_rel` and `wilcoxon` compute them.

use std::f64::consts::SQRT_2;

/// The p value under which a difference is marked; intervals cover the rest.
pub(crate) const SIGNIFICANCE: f64 = 0.05;
/// The most pairs for which the signed-rank test is exact, without and with ties or zeros.
const MOST_EXACT_PAIRS: usize = 50;
const MOST_EXACT_TIED_PAIRS: usize = 13;

/// A test's statistic and its two-sided p value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Test {
    pub statistic: f64,
    pub p: f64,
    /// Whether the differences lean above zero, as this test measures it.
    pub is_positive: bool,
}

pub(crate) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

/// The sample standard deviation, with n − 1 in the denominator.
pub(crate) fn deviation(values: &[f64]) -> Option<f64> {
    let mean = mean(values).filter(|_| values.len() > 1)?;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Some((squares / (values.len() - 1) as f64).sqrt())
}

/// The quantile at `share`, interpolated linearly between ranks.
pub(crate) fn quantile(values: &[f64], share: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = share * sorted.len().checked_sub(1)? as f64;
    let below = sorted[rank.floor() as usize];
    let above = sorted[rank.ceil() as usize];
    Some(below + (above - below) * rank.fract())
}

/// The 95% confidence interval of the mean, by Student's t.
pub(crate) fn confidence_interval(values: &[f64]) -> Option<[f64; 2]> {
    let mean = mean(values)?;
    let count = values.len() as f64;
    let standard_error = deviation(values)? / count.sqrt();
    let margin = critical_t(count - 1.0) * standard_error;
    Some([mean - margin, mean + margin])
}

/// The t whose two-sided p value is [`SIGNIFICANCE`], by bisection.
fn critical_t(freedom: f64) -> f64 {
    /// Above the t for one degree of freedom, which is the largest.
    const CEILING: f64 = 16.0;
    let mut low = 0.0;
    let mut high = CEILING;
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = (low + high) / 2.0;
        if p_of_t(middle, freedom) > SIGNIFICANCE {
            low = middle;
        } else {
            high = middle;
        }
    }
    high
}

fn p_of_t(t: f64, freedom: f64) -> f64 {
    incomplete_beta(freedom / 2.0, 0.5, freedom / (freedom + t * t))
}

/// Student's t test that paired differences have mean zero. Undefined if they do not vary.
pub(crate) fn paired_t(differences: &[f64]) -> Option<Test> {
    let mean = mean(differences)?;
    let deviation = deviation(differences)?;
    // Equal differences still leave a deviation of the size of their mean's rounding error.
    if deviation <= mean.abs() * 1e-14 {
        return None;
    }
    let count = differences.len() as f64;
    let t = mean / deviation * count.sqrt();
    Some(Test { statistic: t, p: p_of_t(t, count - 1.0), is_positive: t > 0.0 })
}

/// Wilcoxon's signed-rank test, with zero differences dropped. The p value is exact for up to 50
/// pairs, or 13 if there are ties or zeros, and from the normal approximation beyond.
pub(crate) fn signed_rank(differences: &[f64]) -> Option<Test> {
    let mut sorted: Vec<f64> = differences.iter().copied().filter(|&d| d != 0.0).collect();
    if sorted.is_empty() || differences.len() < 2 {
        return None;
    }
    sorted.sort_by(|a, b| a.abs().total_cmp(&b.abs()));
    // Ranks are doubled so that the mean rank of a tie stays whole.
    let mut ranks = Vec::new();
    let mut positive = 0;
    let mut tie_term = 0;
    for tie in sorted.chunk_by(|a, b| a.abs() == b.abs()) {
        let rank = 2 * ranks.len() + tie.len() + 1;
        ranks.extend(std::iter::repeat_n(rank, tie.len()));
        positive += rank * tie.iter().filter(|&&d| d > 0.0).count();
        tie_term += tie.len().pow(3) - tie.len();
    }
    let total: usize = ranks.iter().sum();
    let smaller = positive.min(total - positive);
    let is_plain = tie_term == 0 && sorted.len() == differences.len();
    let most_exact = if is_plain { MOST_EXACT_PAIRS } else { MOST_EXACT_TIED_PAIRS };
    let p = if differences.len() <= most_exact {
        2.0 * chance_of_sum_up_to(smaller, &ranks)
    } else {
        let n = sorted.len() as f64;
        let variance = (n * (n + 1.0) * (2.0 * n + 1.0) - tie_term as f64 / 2.0) / 24.0;
        let below_mean = total as f64 / 4.0 - smaller as f64 / 2.0;
        libm::erfc(below_mean / variance.sqrt() / SQRT_2)
    };
    Some(Test { statistic: smaller as f64 / 2.0, p: p.min(1.0), is_positive: positive > smaller })
}

/// The chance that `ranks`, each taken on the toss of a coin, add up to `limit` at most.
fn chance_of_sum_up_to(limit: usize, ranks: &[usize]) -> f64 {
    let mut chances = vec![0.0; limit + 1];
    chances[0] = 1.0;
    for &rank in ranks {
        for sum in (0..=limit).rev() {
            let with_rank = sum.checked_sub(rank).map_or(0.0, |rest| chances[rest]);
            chances[sum] = (chances[sum] + with_rank) / 2.0;
        }
    }
    chances.iter().sum()
}

/// Holm's step-down correction of a family of p values. Undefined ones do not count.
pub(crate) fn holm(family: &[Option<f64>]) -> Vec<Option<f64>> {
    let mut defined: Vec<(usize, f64)> =
        family.iter().enumerate().filter_map(|(index, p)| Some((index, (*p)?))).collect();
    defined.sort_by(|a, b| a.1.total_cmp(&b.1));
    let mut corrected = vec![None; family.len()];
    let mut floor = 0.0_f64;
    for (rank, &(index, p)) in defined.iter().enumerate() {
        floor = floor.max(p * (defined.len() - rank) as f64).min(1.0);
        corrected[index] = Some(floor);
    }
    corrected
}

/// The regularised incomplete beta function, by its continued fraction (DLMF 8.17.22).
fn incomplete_beta(a: f64, b: f64, x: f64) -> f64 {
    if x > (a + 1.0) / (a + b + 2.0) {
        return 1.0 - incomplete_beta(b, a, 1.0 - x);
    }
    let numerator = |n: u32| {
        let m = f64::from(n / 2);
        if n.is_multiple_of(2) {
            m * (b - m) * x / ((a + 2.0 * m - 1.0) * (a + 2.0 * m))
        } else {
            -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0))
        }
    };
    const TERMS: u32 = 600;
    let fraction = (1..=TERMS).rev().fold(1.0, |tail, n| 1.0 + numerator(n) / tail);
    let log_beta = libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b);
    (a * x.ln() + b * (-x).ln_1p() - log_beta).exp() / (a * fraction)
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCIPY: &str = "
import json, sys
from scipy import stats
results = []
for d in json.loads(sys.argv[1]):
    t, w = stats.ttest_rel(d, [0] * len(d)), stats.wilcoxon(d)
    results.append([float(x) for x in (t.statistic, t.pvalue, w.statistic, w.pvalue, *t.confidence_interval())])
print(json.dumps(results))";

    #[test]
    fn paired_tests_match_scipy_with_ties_and_zeros_on_both_sides_of_each_switch_of_method() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut samples = Vec::new();
        for count in [2, 3, 6, 9, 13, 14, 30, 50, 51, 400] {
            for shift in [0.45, 0.3, -0.2] {
                samples.push((0..count).map(|_| random.f64() - shift).collect::<Vec<_>>());
            }
            samples.push((0..count).map(|n| f64::from((n * 5) % 7 - 2)).collect());
        }
        let printed =
            voxfuse_testkit::run_python(SCIPY, &[&serde_json::to_string(&samples).unwrap()]);
        let expected: Vec<[f64; 6]> = serde_json::from_str(&printed).unwrap();
        for (sample, expected) in samples.iter().zip(expected) {
            let t = paired_t(sample).unwrap();
            let ranks = signed_rank(sample).unwrap();
            let [low, high] = confidence_interval(sample).unwrap();
            for (ours, theirs) in
                [t.statistic, t.p, ranks.statistic, ranks.p, low, high].into_iter().zip(expected)
            {
                assert!(
                    (ours - theirs).abs() <= 1e-9 * theirs.abs(),
                    "{ours}, not {theirs}, for {sample:?}"
                );
            }
        }
    }

    #[test]
    fn tests_of_nothing_are_undefined() {
        for sample in [&[][..], &[1.0], &[0.0; 5]] {
            assert_eq!((paired_t(sample), signed_rank(sample)), (None, None));
        }
        assert_eq!(paired_t(&[0.1; 3]), None);
    }

    #[test]
    fn holm_multiplies_by_the_number_left_and_never_falls() {
        let family = [Some(0.25), None, Some(0.015625), Some(0.1875), Some(0.75)];
        assert_eq!(holm(&family), [Some(0.5625), None, Some(0.0625), Some(0.5625), Some(0.75)]);
    }
}

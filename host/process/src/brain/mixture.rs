//! Classes of brightness as a mixture of Gaussians.

use crate::survey::{quantile, sorted};

const K_MEANS_ROUNDS: usize = 30;
/// No class is less likely than the likeliest by more than this logarithm, which keeps the odds
/// clear of slow subnormal numbers.
const LEAST_LOG_ODDS: f32 = -30.0;

/// `N` classes, darkest first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mixture<const N: usize> {
    pub means: [f32; N],
    pub variances: [f32; N],
    /// The logarithm of each class's density at its mean, up to a constant.
    log_heights: [f32; N],
    /// Keeps a class from collapsing onto one value, as it would in a noiseless phantom.
    least_variance: f32,
}

impl<const N: usize> Mixture<N> {
    /// Classes of equal share and width, each at the mean of the values nearest to it; none if the
    /// values are nearly all alike. `constrain` may move the means after each round.
    ///
    /// With widths of their own, one class would take in the many voxels that mix two tissues, and
    /// their boundary would not lie halfway.
    pub fn k_means(values: &[f32], constrain: impl Fn(&mut [f32; N])) -> Option<Self> {
        let mut sorted = sorted(values.iter().copied());
        let low = quantile(&sorted, 0.02);
        let high = quantile(&sorted, 0.97);
        // A few very bright voxels, of vessels or fat, must not get a class to themselves.
        sorted.iter_mut().for_each(|value| *value = value.min(high));
        let sorted = &sorted[..];
        let width = (high - low) / N as f32;
        if width.is_nan() || width <= 0.0 {
            return None;
        }
        let mut means: [f32; N] = std::array::from_fn(|class| low + (class as f32 + 0.5) * width);
        for _ in 0..K_MEANS_ROUNDS {
            means = std::array::from_fn(|n| {
                trimmed_mean(members(sorted, &means, n)).unwrap_or(means[n])
            });
            constrain(&mut means);
        }
        let squares = (0..N)
            .flat_map(|n| members(sorted, &means, n).iter().map(move |v| (v - means[n]).powi(2)));
        let least_variance = ((high - low) / 200.0).powi(2);
        let variance = (squares.map(f64::from).sum::<f64>() / sorted.len() as f64) as f32;
        let variances = [variance.max(least_variance); N];
        Some(Self { means, variances, log_heights: [0.0; N], least_variance })
    }

    /// The probability of each class for a voxel, given further evidence as logarithms of odds.
    #[inline]
    pub fn posterior(&self, value: f32, evidence: [f32; N]) -> [f32; N] {
        let logs: [f32; N] = std::array::from_fn(|n| {
            evidence[n] + self.log_heights[n]
                - 0.5 * (value - self.means[n]).powi(2) / self.variances[n]
        });
        let most = logs.iter().copied().fold(f32::MIN, f32::max);
        let odds = logs.map(|log| (log - most).max(LEAST_LOG_ODDS).exp());
        let total: f32 = odds.iter().sum();
        odds.map(|odds| odds / total)
    }

    /// The classes that best explain `values` with the given probabilities.
    pub fn refit(&self, values: &[f32], posteriors: &[[f32; N]]) -> Self {
        let mut next = *self;
        for class in 0..N {
            let mut count = 1e-9;
            let mut shifts = 0.0;
            let mut squares = 0.0;
            for (value, posterior) in values.iter().zip(posteriors) {
                let share = f64::from(posterior[class]);
                let shift = f64::from(value - self.means[class]);
                count += share;
                shifts += share * shift;
                squares += share * shift * shift;
            }
            let shift = shifts / count;
            next.means[class] += shift as f32;
            next.variances[class] =
                ((squares / count - shift * shift) as f32).max(self.least_variance);
            next.log_heights[class] = count.ln() as f32 - 0.5 * next.variances[class].ln();
        }
        next
    }
}

/// The run of `sorted` that is nearest to the mean of `class`.
fn members<'a>(sorted: &'a [f32], means: &[f32], class: usize) -> &'a [f32] {
    let start = |class: usize| match class {
        0 => 0,
        _ if class == means.len() => sorted.len(),
        _ => sorted.partition_point(|value| *value <= (means[class - 1] + means[class]) / 2.0),
    };
    &sorted[start(class)..start(class + 1)]
}

/// The mean without the lowest and highest tenth, which mostly mix two tissues.
fn trimmed_mean(sorted: &[f32]) -> Option<f32> {
    let values = &sorted[sorted.len() / 10..sorted.len() - sorted.len() / 10];
    let sum: f64 = values.iter().copied().map(f64::from).sum();
    (!values.is_empty()).then(|| (sum / values.len() as f64) as f32)
}

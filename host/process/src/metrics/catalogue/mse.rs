//! The mean squared error against the sources, its root, and the peak signal-to-noise ratio.

use crate::metrics::block::Block;
use crate::metrics::definition::{Definition, Formula};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::image::PEAK;
use crate::metrics::pass::{Need, Tally};
use crate::metrics::sum::{Sum, mean};
use crate::metrics::variant::Variant;

pub(super) static MSE: Definition = Definition {
    higher_is_better: false,
    ..Definition::new("mse", "MSE", "Mean squared error", of_errors(mse))
};

pub(super) static RMSE: Definition = Definition {
    higher_is_better: false,
    departures: &[(Variant::Vifb, of_errors(|evidence| evidence.of_sums(&ERRORS, vifb_rmse)))],
    ..Definition::new(
        "rmse",
        "RMSE",
        "Root mean squared error",
        of_errors(|evidence| mse(evidence).map(f64::sqrt)),
    )
};

pub(super) static PSNR: Definition = Definition {
    departures: &[
        (Variant::Vifb, of_errors(vifb_psnr)),
        (Variant::Cddfuse, of_errors(psnr_of_own_peak)),
    ],
    ..Definition::new(
        "psnr",
        "PSNR",
        "Peak signal-to-noise ratio, dB",
        of_errors(|evidence| decibels(PEAK, mse(evidence)?)),
    )
};

/// For each source, the sum of its squared differences from the fusion.
static ERRORS: Tally = Tally(errors);
static NEEDS: [Need; 1] = [Need::Sums(&ERRORS)];

const fn of_errors(value: fn(&Evidence) -> Result<f64, Undefined>) -> Formula {
    Formula { needs: &NEEDS, value }
}

fn errors(block: &Block, channel: usize) -> Vec<Sum> {
    let fused = block.fused(channel);
    block.sources(channel).map(|source| block.sum(source, fused, |a, b| (a - b).powi(2))).collect()
}

fn mse(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&ERRORS, |by_source| mean(by_source.iter().map(|sum| sum.mean())))
}

fn decibels(peak: f64, mse: f64) -> Result<f64, Undefined> {
    if mse == 0.0 { Err(Undefined::Identical) } else { Ok(10.0 * libm::log10(peak * peak / mse)) }
}

/// The peak is the fusion's brightest value.
fn psnr_of_own_peak(evidence: &Evidence) -> Result<f64, Undefined> {
    let peaks = evidence.rasters().iter().map(|channel| channel.fused().extremes(&channel.gate)[1]);
    decibels(peaks.fold(0.0, f64::max), mse(evidence)?)
}

/// The root of the sum is divided by the number of pixels, not by its root.
fn vifb_rmse(by_source: &[Sum]) -> Result<f64, Undefined> {
    mean(by_source.iter().map(|sum| Ok(sum.total.sqrt() / sum.count)))
}

/// What is already a root stands for the mean square.
fn vifb_psnr(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.of_sums(&ERRORS, |by_source| decibels(PEAK, vifb_rmse(by_source)?))
}

//! Feature mutual information, in its fast form (Haghighat and Razian 2014).
//!
//! Each 3 × 3 window of a feature image is read by columns as a distribution over nine places. The
//! joint distribution of a source's window and the fusion's is not observed but made up: a mixture
//! of independence and the closest possible dependence, in the share that gives their correlation.

use crate::metrics::definition::{Accepts, Definition, Formula, Parameter};
use crate::metrics::error::Undefined;
use crate::metrics::evidence::Evidence;
use crate::metrics::fourier;
use crate::metrics::raster::{Raster, Rasters};

pub(super) static FMI: Definition = Definition {
    parameters: &[FEATURE],
    ..Definition::new(
        "fmi",
        "FMI",
        "Feature mutual information",
        Formula::of_rasters(feature_mutual_information),
    )
};

const FEATURES: [&str; 3] = ["pixels", "gradient", "dct"];
const FEATURE: Parameter = Parameter {
    name: "feature",
    help: "What is compared: the pixels, their differences along the rows, or the cosine transform",
    accepts: Accepts::Choice(&FEATURES),
    default: 0.0,
};

const SIDE: usize = 3;
const PLACES: usize = SIDE * SIDE;

fn feature_mutual_information(evidence: &Evidence) -> Result<f64, Undefined> {
    evidence.require_2d()?;
    if evidence.grid().shape()[..2].iter().any(|&side| side < SIDE) {
        return Err(Undefined::NoWindow);
    }
    let extract: fn(&Raster) -> Raster = match FEATURES.get(FEATURE.value(evidence) as usize) {
        Some(&"gradient") => |image| image.central_differences(0),
        Some(&"dct") => {
            evidence.require_whole_picture()?;
            evidence.require_no_mask()?;
            cosine_transform
        }
        _ => Raster::clone,
    };
    evidence.of_rasters(|rasters| mean_information(&rasters.map(extract)))
}

fn cosine_transform(image: &Raster) -> Raster {
    let coefficients = fourier::cosine_transform(&image.to_f64(), image.shape[0]);
    Raster { shape: image.shape, values: coefficients.into_iter().map(|c| c as f32).collect() }
}

fn mean_information(features: &Rasters) -> Result<f64, Undefined> {
    let [width, height, _] = features.shape();
    let places = [width + 1 - SIDE, height + 1 - SIDE, 1];
    let sums = features.sum_bands(places, 1, |band, sums| {
        for (i, j) in band.rows.flat_map(|j| (0..places[0]).map(move |i| (i, j))) {
            let window = |image: &Raster| -> [f64; PLACES] {
                std::array::from_fn(|n| image.at([i + n / SIDE, j + n % SIDE, 0]).into())
            };
            let fused = window(features.fused());
            let counts = features.gate.at([i + SIDE / 2, j + SIDE / 2, 0]) == 0.0;
            if counts && !fused.iter().any(|value| value.is_nan()) {
                for source in features.sources() {
                    sums[0].add_one(information(window(source), fused));
                }
            }
        }
    });
    sums[0].mean()
}

/// A window, as a distribution over its places.
struct Distribution {
    shares: [f64; PLACES],
    /// The share up to each place, after a leading 0.
    cumulative: [f64; PLACES + 1],
    is_uniform: bool,
}

impl Distribution {
    const UNIFORM_SHARE: f64 = 1.0 / PLACES as f64;

    fn of(window: [f64; PLACES]) -> Self {
        let least = window.into_iter().fold(f64::INFINITY, f64::min);
        let total: f64 = window.iter().map(|value| value - least).sum();
        let is_uniform = total == 0.0;
        let shares = window
            .map(|value| if is_uniform { Self::UNIFORM_SHARE } else { (value - least) / total });
        let mut cumulative = [0.0; PLACES + 1];
        for (place, share) in shares.iter().enumerate() {
            cumulative[place + 1] = cumulative[place] + share;
        }
        Self { shares, cumulative, is_uniform }
    }

    /// The standard deviation of the place.
    fn spread(&self) -> f64 {
        let moment = |power: i32| -> f64 {
            (1..).zip(self.shares).map(|(place, share)| f64::from(place).powi(power) * share).sum()
        };
        (moment(2) - moment(1).powi(2)).max(0.0).sqrt()
    }

    /// Pearson's, between the shares.
    fn correlation(&self, other: &Self) -> f64 {
        if self.is_uniform || other.is_uniform {
            return 0.0;
        }
        let product = |a: &Self, b: &Self| -> f64 {
            let pairs = a.shares.iter().zip(b.shares);
            pairs.map(|(a, b)| (a - Self::UNIFORM_SHARE) * (b - Self::UNIFORM_SHARE)).sum()
        };
        product(self, other) / (product(self, self) * product(other, other)).sqrt()
    }
}

/// The mutual information of two windows, over their mean entropy.
fn information(source: [f64; PLACES], fused: [f64; PLACES]) -> f64 {
    let [p, q] = [source, fused].map(Distribution::of);
    if source == fused || p.is_uniform && q.is_uniform {
        return 1.0;
    }
    let correlation = p.correlation(&q);
    // Fréchet's bound on the joint cumulative distribution, on the side of the correlation.
    let bound = |a: usize, b: usize| match correlation >= 0.0 {
        true => p.cumulative[a].min(q.cumulative[b]),
        false => (p.cumulative[a] + q.cumulative[b] - 1.0).max(0.0),
    };
    let cells = (0..PLACES).flat_map(|a| (0..PLACES).map(move |b| (a, b)));
    // By Hoeffding's identity, the covariance of the places at that bound.
    let excess = |(a, b)| bound(a + 1, b + 1) - p.cumulative[a + 1] * q.cumulative[b + 1];
    let extreme_covariance: f64 = cells.clone().map(excess).sum();
    let covariance = correlation * p.spread() * q.spread();
    let dependence = if covariance == 0.0 { 0.0 } else { covariance / extreme_covariance };

    let joint = cells.map(|(a, b)| {
        let dependent = bound(a + 1, b + 1) - bound(a, b + 1) - bound(a + 1, b) + bound(a, b);
        dependence * dependent + (1.0 - dependence) * p.shares[a] * q.shares[b]
    });
    let separate = entropy(p.shares) + entropy(q.shares);
    if separate == 0.0 { 0.0 } else { 2.0 * (separate - entropy(joint)) / separate }
}

/// A made-up distribution may have negative shares, whose size is taken under the logarithm.
fn entropy(shares: impl IntoIterator<Item = f64>) -> f64 {
    let shares = shares.into_iter().filter(|&share| share != 0.0);
    shares.map(|share| -share * libm::log2(share.abs())).sum()
}

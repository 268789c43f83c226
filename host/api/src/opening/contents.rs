//! What a scan holds, as far as that decides its first picture.
//!
//! A stated modality or unit is believed. Most NIfTI files state neither, so there the values decide:
//!
//! | Taken for | If |
//! |---|---|
//! | CT | it has air and water in Hounsfield units |
//! | a signed map | its values lie about 0 and reach far to both sides |
//! | uptake | its voxels are coarse, and its hot spots are several times as high as its tissue |
//! | anatomy | otherwise |

use voxfuse_volume::{Modality, Volume};

/// The unit of body-weight SUV, which also starts the names of the other kinds.
pub(super) const SUV: &str = "SUV";

/// Enough values for any percentile that is used here.
const SAMPLES: usize = 200_000;
/// A CT has air, at about −1000.
const HIGHEST_AIR_HU: f64 = -900.0;

/// A signed map's weaker side reaches at least this share of its stronger one. Interpolation and
/// reconstruction leave other scans with smaller negative values.
const LEAST_WEAKER_SIDE: f64 = 0.2;
/// Its median is at most this share of the weaker side's reach.
const MOST_BIAS: f64 = 0.15;
/// Values within this many standard deviations of 0 are taken for noise.
const NOISE_DEVIATIONS: f64 = 2.5;
/// The standard deviation of a normal distribution, over its median distance from the middle.
const DEVIATION_PER_MEDIAN: f64 = 1.4826;
/// The least and the greatest share of a signed map's reach that its threshold hides.
const SIGNED_THRESHOLD: [f64; 2] = [0.1, 0.4];
/// A window ends at most this many times as far out as all but a thousandth of the values lie.
const WILDEST: f64 = 3.0;

/// Emission scans have no finer voxels than this, and anatomical ones rarely coarser.
const FINEST_UPTAKE_MM: f64 = 1.9;
/// Hot spots over tissue. Whole-body FDG has 4 to 8, and MRI 1.5 to 3.
const LEAST_HOT_SPOTS: f64 = 3.5;
/// The least and the greatest end of an uptake window, as multiples of the tissue's value. A full
/// bladder would otherwise leave all else black.
const UPTAKE_WINDOW: [f64; 2] = [2.0, 10.0];
/// An SUV window ends no lower than this, so that normal tissue never looks hot.
const LEAST_SUV_WINDOW: f64 = 5.0;
/// The share of an uptake window that is hidden over anatomy.
pub(super) const UPTAKE_THRESHOLD: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Contents {
    Ct,
    /// MRI, or any other scan that shows structure in shades of grey.
    Anatomy,
    /// PET, SPECT, or another map in which the high values matter.
    Uptake {
        maximum: f64,
    },
    /// A statistical map or a difference.
    Signed {
        reach: f64,
        threshold: f64,
    },
    /// What has its look already: colours, labels or segments.
    Other,
}

impl Contents {
    pub fn of(volume: &Volume) -> Self {
        let meta = volume.meta();
        let stats = volume.stats();
        let varies = stats.min < stats.max;
        if volume.is_colour() || meta.is_labels || !meta.segments.is_empty() || !varies {
            return Self::Other;
        }
        let unit = meta.unit.as_deref().unwrap_or_default();
        let is_suv = unit.starts_with(SUV);
        match meta.modality {
            Modality::Ct => return Self::Ct,
            Modality::Mr => return Self::Anatomy,
            Modality::Pet => return Uptake::of(&sorted_sample(volume)).contents(is_suv),
            _ => {}
        }
        if unit == "HU" || (stats.min <= HIGHEST_AIR_HU && voxfuse_process::brain::is_ct(volume)) {
            return Self::Ct;
        }
        let values = sorted_sample(volume);
        if let Some(signed) = signed(&values, stats.max.max(-stats.min)) {
            return signed;
        }
        let uptake = Uptake::of(&values);
        let is_coarse = volume.grid().finest_spacing() >= FINEST_UPTAKE_MM;
        let has_hot_spots = uptake.hot > LEAST_HOT_SPOTS * uptake.tissue;
        if is_suv || unit.contains("Bq") || (is_coarse && has_hot_spots) {
            return uptake.contents(is_suv);
        }
        Self::Anatomy
    }

    /// Whether it is shown in colour over anatomy.
    pub fn is_map(self) -> bool {
        matches!(self, Self::Uptake { .. } | Self::Signed { .. })
    }

    pub fn is_anatomy(self) -> bool {
        matches!(self, Self::Ct | Self::Anatomy)
    }
}

/// Levels that weigh each voxel by its value, so that it does not matter how much air there is.
struct Uptake {
    /// Half of all activity lies below this.
    tissue: f64,
    /// A twentieth of it lies above this.
    hot: f64,
}

impl Uptake {
    fn of(sorted: &[f64]) -> Self {
        let positive = &sorted[sorted.partition_point(|value| *value <= 0.0)..];
        let total: f64 = positive.iter().sum();
        let level = |share: f64| {
            let mut sum = 0.0;
            let reached = positive.iter().find(|value| {
                sum += *value;
                sum >= share * total
            });
            reached.copied().unwrap_or(1.0)
        };
        Self { tissue: level(0.5), hot: level(0.95) }
    }

    fn contents(&self, is_suv: bool) -> Contents {
        let [least, most] = UPTAKE_WINDOW.map(|multiple| multiple * self.tissue);
        let maximum = self.hot.clamp(least, most);
        Contents::Uptake { maximum: if is_suv { maximum.max(LEAST_SUV_WINDOW) } else { maximum } }
    }
}

/// The signed map that these values are, if they are one. None is further from 0 than `furthest`.
fn signed(sorted: &[f64], furthest: f64) -> Option<Contents> {
    let negative = &sorted[..sorted.partition_point(|value| *value < 0.0)];
    let positive = &sorted[sorted.partition_point(|value| *value <= 0.0)..];
    let below = -quantile(negative, 0.01)?;
    let above = quantile(positive, 0.99).unwrap_or(0.0);
    let bias = quantile(sorted, 0.5)?.abs();
    if below < LEAST_WEAKER_SIDE * above || bias > MOST_BIAS * below {
        return None;
    }

    let mut sizes: Vec<f64> = negative.iter().chain(positive).map(|value| value.abs()).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let reach = furthest.min(WILDEST * quantile(&sizes, 0.999)?);
    let [least, most] = SIGNED_THRESHOLD.map(|share| share * reach);
    let threshold = if sizes[0] > least {
        // It has been thresholded already. Half-way up is where its regions' edges lie.
        sizes[0] / 2.0
    } else {
        (NOISE_DEVIATIONS * DEVIATION_PER_MEDIAN * quantile(&sizes, 0.5)?).clamp(least, most)
    };
    Some(Contents::Signed { reach, threshold })
}

fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let last = sorted.len().checked_sub(1)?;
    Some(sorted[(share * last as f64).round() as usize])
}

/// Finite values from all over the volume, in rising order.
fn sorted_sample(volume: &Volume) -> Vec<f64> {
    // Steps of the golden ratio fall into no rhythm with rows or slices.
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let count = volume.grid().voxel_count();
    let value_at = |n: usize| {
        let scattered = ((n as f64 * GOLDEN).fract() * count as f64) as usize;
        let mut value = [0.0];
        volume.read_f64(if count > SAMPLES { scattered.min(count - 1) } else { n }, &mut value);
        value[0]
    };
    let values = (0..count.min(SAMPLES)).map(value_at);
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

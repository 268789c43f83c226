//! What the user may say about the scale.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use voxfuse_volume::Volume;

use super::values::{colour_scale, eight_bit_scale, extremes};

/// Which physical values of the sources become 0 and 255. Colours always keep their full scale.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Range {
    /// Each source's own lowest and highest, except that 8-bit pictures keep their levels.
    #[default]
    Own,
    /// The lowest and highest over the sources, for images that are all in one unit.
    Shared,
    /// These two, for every image.
    Fixed([f64; 2]),
}

impl Range {
    /// The ends of the range for `volume`, which is one of `sources` or is in their unit. For a
    /// fusion, see [`CommonScale::fusion`](super::CommonScale::fusion).
    pub fn ends(self, volume: &Volume, sources: &[Volume]) -> [f64; 2] {
        match self {
            _ if volume.is_colour() => [0.0, colour_scale(volume)],
            Self::Own => eight_bit_scale(volume).map_or(extremes(volume), |white| [0.0, white]),
            Self::Shared => (sources.iter().filter(|source| !source.is_colour()))
                .map(|source| Self::Own.ends(source, &[]))
                .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
                .unwrap_or_else(|| Self::Own.ends(volume, &[])),
            Self::Fixed(ends) => ends,
        }
    }
}

impl FromStr for Range {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "own" => Ok(Self::Own),
            "shared" => Ok(Self::Shared),
            _ => parse_ends(text)
                .map(Self::Fixed)
                .ok_or("use own, shared, or LOW,HIGH with LOW below HIGH"),
        }
    }
}

/// What the values of a fusion mean.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FusedScale {
    /// They are in the sources' unit.
    Sources,
    /// They are tones, and these two are black and white.
    Tones([f64; 2]),
}

impl FromStr for FusedScale {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "sources" => Ok(Self::Sources),
            _ => parse_ends(text)
                .map(Self::Tones)
                .ok_or("use sources, or BLACK,WHITE with BLACK below WHITE"),
        }
    }
}

impl fmt::Display for FusedScale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sources => write!(f, "values in the sources' unit"),
            Self::Tones(ends) => {
                // Double precision would print a file's extremes with digits that it does not hold.
                let [black, white] = ends.map(|end| end as f32);
                write!(f, "tones from {black} to {white}")
            }
        }
    }
}

fn parse_ends(text: &str) -> Option<[f64; 2]> {
    let (low, high) = text.split_once(',')?;
    let low: f64 = low.trim().parse().ok()?;
    let high: f64 = high.trim().parse().ok()?;
    (low < high && (high - low).is_finite()).then_some([low, high])
}

//! Regions of interest and rulers. They are kept as they were drawn, in RAS millimetres.

use serde::{Deserialize, Serialize};
use voxfuse_volume::DVec3;

/// A region of interest: a shape, then a threshold within it, then strokes of a brush. Each of the
/// three may be left out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Region {
    /// The source or fusion whose voxels it is made of, and whose values its threshold judges.
    pub on: String,
    /// A sphere.
    pub sphere: Option<Sphere>,
    /// A box.
    #[serde(rename = "box")]
    pub cuboid: Option<Cuboid>,
    /// Keeps only the voxels at or above a level.
    pub threshold: Option<Threshold>,
    /// Corrections, in the order in which they were made.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub strokes: Vec<Stroke>,
    /// The colour of its outline, in sRGB.
    pub colour: Option<[f64; 3]>,
    /// Whether it is drawn on slices, as it is by default.
    pub visible: Option<bool>,
}

impl Region {
    /// An empty region on the voxels of the source or fusion `name`.
    pub fn on(name: impl Into<String>) -> Self {
        Self { on: name.into(), ..Self::default() }
    }
}

/// A sphere.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sphere {
    /// Its middle.
    pub centre_mm: [f64; 3],
    /// Its radius.
    pub radius_mm: f64,
}

impl Sphere {
    /// A sphere around `centre_mm`.
    pub fn new(centre_mm: [f64; 3], radius_mm: f64) -> Self {
        Self { centre_mm, radius_mm }
    }
}

/// A box.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Cuboid {
    /// Its middle.
    pub centre_mm: [f64; 3],
    /// The lengths of its edges.
    pub size_mm: [f64; 3],
    /// The directions of its first two edges; R and A by default.
    pub axes: Option<[[f64; 3]; 2]>,
}

impl Cuboid {
    /// A box whose edges run along R, A and S.
    pub fn new(centre_mm: [f64; 3], size_mm: [f64; 3]) -> Self {
        Self { centre_mm, size_mm, axes: None }
    }

    /// Unit vectors along its edges, the second made square to the first; none if they are parallel.
    pub(crate) fn directions(&self) -> Option<[DVec3; 3]> {
        let [first, second] = self.axes.map_or([DVec3::X, DVec3::Y], |axes| axes.map(DVec3::from));
        let first = first.try_normalize()?;
        let third = first.cross(second).try_normalize()?;
        Some([first, third.cross(first), third])
    }
}

/// The voxels at or above a `value`, or a `share` of the region's maximum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Threshold {
    /// A point from which the region grows. Without one, all voxels in the shape are judged alone.
    pub seed_mm: Option<[f64; 3]>,
    /// The lowest value inside, in the scan's unit.
    pub value: Option<f64>,
    /// The lowest value inside, as a share of the highest, in 0..1.
    pub share: Option<f64>,
    /// The frame of a series that is judged; by default the one with the most at the seed.
    pub frame: Option<usize>,
}

/// The way of a round brush.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Stroke {
    /// The brush is a ball of this radius.
    pub radius_mm: f64,
    /// Whether it takes voxels away.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub erase: bool,
    /// Its middle goes straight from each point to the next.
    pub points_mm: Vec<[f64; 3]>,
}

impl Stroke {
    /// A stroke that paints.
    pub fn new(points_mm: Vec<[f64; 3]>, radius_mm: f64) -> Self {
        Self { radius_mm, erase: false, points_mm }
    }
}

/// A straight line, which has a length and a profile.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ruler {
    /// Where it starts.
    pub from_mm: [f64; 3],
    /// Where it ends.
    pub to_mm: [f64; 3],
}

impl Ruler {
    /// The colour that rulers are drawn in, as sRGB bytes.
    pub const COLOUR: [u8; 3] = [240, 198, 116];

    /// The line between two points.
    pub fn new(from_mm: [f64; 3], to_mm: [f64; 3]) -> Self {
        Self { from_mm, to_mm }
    }

    /// Its start and its end.
    pub fn ends(&self) -> [DVec3; 2] {
        [self.from_mm.into(), self.to_mm.into()]
    }

    /// Its length.
    pub fn length_mm(&self) -> f64 {
        let [from, to] = self.ends();
        from.distance(to)
    }

    /// Its length in words, such as `12.5 mm`. A specimen's gets more decimals.
    pub fn label(&self) -> String {
        let length = self.length_mm();
        let decimals = (1.0 - length.log10().floor()).clamp(1.0, 6.0) as usize;
        format!("{length:.decimals$} mm")
    }
}

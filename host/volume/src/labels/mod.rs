//! Label volumes: their ids, the names and colours of those, and the rule that tells them from scans.

mod ids;
mod recognition;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use ids::label_id;

/// One structure of a label volume.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Label {
    /// What the structure is called.
    pub name: String,
    /// sRGB and opacity, in 0..1.
    pub colour: [f32; 4],
}

/// Structures by id. Id 0 is the background.
pub type LabelTable = BTreeMap<u32, Label>;

/// The colour of an id that has none: steps round the hue circle by the golden angle, so that
/// neighbouring ids differ clearly.
pub fn label_colour(id: u32) -> [f32; 4] {
    let hue = (f64::from(id) * 0.618_033_988_75 + 0.4).fract() as f32 * 6.0;
    let (saturation, value) = [(0.5, 0.95), (0.65, 0.92), (0.72, 0.78)][id as usize % 3];
    let channel = |start: f32| {
        let sector = (start + hue) % 6.0;
        value * (1.0 - saturation * sector.min(4.0 - sector).clamp(0.0, 1.0))
    };
    [channel(5.0), channel(3.0), channel(1.0), 1.0]
}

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

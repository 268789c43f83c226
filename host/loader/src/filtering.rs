//! What a filter is handed, and what it gives back.

use serde_json::{Map, Value};
use voxfuse_plugin::Params;
use voxfuse_volume::{Transform, Volume};

/// What a filter is run on.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct FilterInput<'a> {
    /// The volume to filter.
    pub volume: &'a Volume,
    /// The values of its parameters.
    pub params: &'a Params,
    /// The volumes that those name, each with its parameter's name.
    pub others: &'a [(&'a str, Volume)],
}

impl<'a> FilterInput<'a> {
    /// A volume with parameters, and the volumes that those name.
    pub fn new(volume: &'a Volume, params: &'a Params, others: &'a [(&'a str, Volume)]) -> Self {
        Self { volume, params, others }
    }

    /// The volume that a parameter names, unless it is unset.
    pub fn other(&self, param: &str) -> Option<&'a Volume> {
        self.others.iter().find(|(name, _)| *name == param).map(|(_, volume)| volume)
    }
}

/// What a filter made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Filtered {
    /// The result.
    pub volume: Volume,
    /// What the user should know of it.
    pub notices: Vec<String>,
    /// Why it may not be what was meant.
    pub warnings: Vec<String>,
    /// Why it should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
    /// What was measured, by name.
    pub measurements: Map<String, Value>,
    /// The parameter that names the volume to which it has been registered.
    pub aligned_with: Option<String>,
    /// How it moved its input, if that is all that it did.
    pub transform: Option<Transform>,
}

impl From<Volume> for Filtered {
    fn from(volume: Volume) -> Self {
        Self {
            volume,
            notices: Vec::new(),
            warnings: Vec::new(),
            doubts: Vec::new(),
            measurements: Map::new(),
            aligned_with: None,
            transform: None,
        }
    }
}

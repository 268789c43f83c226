//! What a step made, and what it had to say.

use serde_json::{Map, Value};
use voxfuse_loader::Filtered;
use voxfuse_volume::{Transform, Volume};

/// What a step made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The result.
    pub volume: Volume,
    /// What the user should know.
    pub notices: Vec<String>,
    /// Why the result may not be what was meant, as when its volumes may not belong together.
    pub warnings: Vec<String>,
    /// Why the result should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
    /// What the step measured, such as a registration's `matrix`.
    pub report: Map<String, Value>,
    /// How it moved its input, if that is all that it did.
    pub transform: Option<Transform>,
    /// Whether it came from the cache.
    pub cached: bool,
    /// The parameter that names the volume to which the result has been registered.
    pub(crate) aligned_with: Option<String>,
}

impl From<Filtered> for Outcome {
    fn from(filtered: Filtered) -> Self {
        let Filtered {
            volume,
            notices,
            warnings,
            doubts,
            measurements,
            aligned_with,
            transform,
            ..
        } = filtered;
        Self {
            volume,
            notices,
            warnings,
            doubts,
            report: measurements,
            transform,
            cached: false,
            aligned_with,
        }
    }
}

impl From<Volume> for Outcome {
    fn from(volume: Volume) -> Self {
        Filtered::from(volume).into()
    }
}

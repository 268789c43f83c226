//! What to score.

use voxfuse_volume::{Grid, Interpolation};

/// What to score, by names in a scene.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// The sources.
    pub sources: Vec<String>,
    /// A fusion of the scene, or a source that was fused elsewhere.
    pub fused: String,
    /// A volume that is not 0 where to score.
    pub mask: Option<String>,
    /// Which voxels are scored.
    pub region: Region,
    /// What messages call a fusion, if not by its name.
    pub(crate) title: Option<String>,
}

impl Candidate {
    /// All of `fused`, on its own grid.
    pub fn new(sources: &[String], fused: &str) -> Self {
        Self {
            sources: sources.to_vec(),
            fused: fused.into(),
            mask: None,
            region: Region::Whole,
            title: None,
        }
    }
}

/// The voxels that are scored.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Region {
    /// The fusion's own.
    Whole,
    /// Those of a common grid, to which everything is resampled.
    Common(Grid, Interpolation),
    /// One slice, scored as a picture by itself, so that no more than it is fused.
    Slice(Grid),
}

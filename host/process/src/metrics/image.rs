//! What is scored.

use voxfuse_volume::Volume;

/// The top of the common range.
pub(super) const PEAK: f64 = 255.0;

/// A volume, and the physical values that become 0 and 255. If those are equal, all becomes 0.
#[derive(Clone, Debug)]
pub struct Image {
    /// The voxels.
    pub volume: Volume,
    /// See [`CommonScale`](super::CommonScale).
    pub ends: [f64; 2],
}

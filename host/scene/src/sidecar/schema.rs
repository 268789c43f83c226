//! Sidecar format 1. These types are the file: they change only with its version, whatever becomes
//! of the types that hold a look in memory.

use serde::{Deserialize, Serialize};
use voxfuse_volume::Segment;

use crate::Provenance;
use crate::appearance::{Layer, Lut, Part};
use crate::file::CutFace;

pub(super) const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct SidecarFile {
    pub format: u32,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    pub provenance: Option<Provenance>,
    /// The least and greatest value of the volume, to notice when it has been replaced.
    pub range: [Option<f32>; 2],
    pub segments: Vec<Segment>,
    /// One for each segment, or none.
    pub looks: Vec<StoredLook>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLook {
    origin: Vec<String>,
    layers: Vec<StoredLayer>,
    slice: Lut,
    tint: Option<Lut>,
    cut_face: CutFace,
}

#[derive(Serialize, Deserialize)]
struct StoredLayer {
    name: String,
    visible: bool,
    lut: Lut,
}

impl From<Part> for StoredLook {
    fn from(Part { origin, layers, slice, tint, cut_face }: Part) -> Self {
        let stored = |Layer { name, visible, lut }| StoredLayer { name, visible, lut };
        Self { origin, layers: layers.into_iter().map(stored).collect(), slice, tint, cut_face }
    }
}

impl From<StoredLook> for Part {
    fn from(StoredLook { origin, layers, slice, tint, cut_face }: StoredLook) -> Self {
        let restored = |StoredLayer { name, visible, lut }| Layer { name, visible, lut };
        Self { origin, layers: layers.into_iter().map(restored).collect(), slice, tint, cut_face }
    }
}

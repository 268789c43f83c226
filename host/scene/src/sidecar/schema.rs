//! Sidecar format 1. These types are the file: they change only with its version, whatever becomes
//! of the types that hold a look in memory.

use serde::{Deserialize, Serialize};
use voxfuse_look::{Layer, TransferFunction};
use voxfuse_volume::Segment;

use super::knots::StoredLut;
use crate::Provenance;
use crate::appearance::SegmentLook;
use crate::document::CutFace;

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
    /// Of a 4D file with segments, the above is the first frame's.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub later_frames: Vec<StoredFrame>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredFrame {
    pub range: [Option<f32>; 2],
    pub segments: Vec<Segment>,
    pub looks: Vec<StoredLook>,
}

impl From<SidecarFile> for StoredFrame {
    fn from(SidecarFile { range, segments, looks, .. }: SidecarFile) -> Self {
        Self { range, segments, looks }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredLook {
    origin: Vec<String>,
    layers: Vec<StoredLayer>,
    slice: StoredLut,
    tint: Option<StoredLut>,
    cut_face: CutFace,
}

#[derive(Serialize, Deserialize)]
struct StoredLayer {
    name: String,
    visible: bool,
    lut: StoredLut,
}

impl From<SegmentLook> for StoredLook {
    fn from(look: SegmentLook) -> Self {
        let stored =
            |Layer { name, visible, lut }| StoredLayer { name, visible, lut: StoredLut(lut) };
        Self {
            origin: look.origin,
            layers: look.transfer.layers.into_iter().map(stored).collect(),
            slice: StoredLut(look.slice),
            tint: look.tint.map(StoredLut),
            cut_face: look.cut_face,
        }
    }
}

impl From<StoredLook> for SegmentLook {
    fn from(stored: StoredLook) -> Self {
        let restored = |StoredLayer { name, visible, lut }| Layer { name, visible, lut: lut.0 };
        Self {
            origin: stored.origin,
            transfer: TransferFunction {
                layers: stored.layers.into_iter().map(restored).collect(),
            },
            slice: stored.slice.0,
            tint: stored.tint.map(|tint| tint.0),
            cut_face: stored.cut_face,
            opacity: 1.0,
        }
    }
}

//! A source whose volume is in memory, and in no file.

use std::sync::atomic::{AtomicU64, Ordering};

use voxfuse_volume::Volume;

use crate::SegmentLooks;

/// A volume that stands in for a source's file. Clones are equal, and share the voxels.
#[derive(Clone, Debug)]
pub struct InMemory {
    volume: Volume,
    segment_looks: SegmentLooks,
    /// Tells it from every other without looking at the voxels.
    serial: u64,
}

impl InMemory {
    /// The volume.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// The same volume with the looks that a sidecar file would give its segments.
    #[must_use]
    pub fn with_segment_looks(self, segment_looks: SegmentLooks) -> Self {
        Self { segment_looks, ..self.volume.into() }
    }

    /// The looks of its segments; empty unless it was given some.
    pub fn segment_looks(&self) -> &SegmentLooks {
        &self.segment_looks
    }

    pub(crate) fn serial(&self) -> u64 {
        self.serial
    }
}

impl From<Volume> for InMemory {
    fn from(volume: Volume) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let serial = NEXT_SERIAL.fetch_add(1, Ordering::Relaxed);
        Self { volume, segment_looks: SegmentLooks::default(), serial }
    }
}

impl PartialEq for InMemory {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

//! A source whose volume is in memory, and in no file.

use std::sync::atomic::{AtomicU64, Ordering};

use voxfuse_volume::Volume;

/// A volume that stands in for a source's file. Clones are equal, and share the voxels.
#[derive(Clone, Debug)]
pub struct InMemory {
    volume: Volume,
    /// Tells it from every other without looking at the voxels.
    serial: u64,
}

impl InMemory {
    /// The volume.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    pub(crate) fn serial(&self) -> u64 {
        self.serial
    }
}

impl From<Volume> for InMemory {
    fn from(volume: Volume) -> Self {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        Self { volume, serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed) }
    }
}

impl PartialEq for InMemory {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

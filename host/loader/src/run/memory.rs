//! Refuses a call whose arrays would not fit in memory, since a failed allocation cannot be caught.

use voxfuse_plugin::Memory;

use crate::{Error, Language, Plugin, Result};

const BYTES_PER_NUMBER: u128 = 4;
/// A plugin that declares nothing is taken to read each source's values and tones.
const UNDECLARED: Memory = Memory::new(0, 8);

/// The work that is in memory at one time.
pub(super) struct Load {
    /// The voxels of all the blocks that are worked on at once, margins included.
    pub voxels: usize,
    pub sources: usize,
    /// The numbers that the plugin writes for each of those voxels.
    pub channels: usize,
    /// What the host allocates besides.
    pub host_bytes: u128,
}

impl Plugin {
    pub(super) fn ensure_memory(&self, load: &Load) -> Result<()> {
        let memory = self.declaration().memory.unwrap_or(UNDECLARED);
        let sources = load.sources as u128;
        let mut per_voxel = u128::from(memory.per_voxel) + u128::from(memory.per_source) * sources;
        if self.origin().language == Language::Python {
            // The result exists in the worker and in shared memory, before the host has it.
            per_voxel += 2 * BYTES_PER_NUMBER * load.channels as u128;
        }
        let bytes = load.host_bytes + per_voxel * load.voxels as u128;
        voxfuse_volume::ensure_memory(bytes)
            .map_err(|error| Error::Memory { plugin: self.name(), error })
    }
}

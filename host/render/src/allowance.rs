//! How a renderer shares out the adapter's memory.
//!
//! Voxels get half of the [`MemoryBudget`] and the tile in hand a quarter. The rest is for tables,
//! maps, staging and meshes. A frame's meshes cannot be divided, and may take more.

use voxfuse_gpu::MemoryBudget;

use crate::Options;

const MIB: u64 = 1 << 20;
const MAX_TILE_SIDE: u32 = 1024;
/// Tiles are multiples of this a side, which keeps their rows whole for copying.
const TILE_STEP: u32 = 32;
/// The targets of this many tiles are kept: two that a divided ray alternates between, and others
/// for pieces and for the tiles at a picture's edge.
pub const TILES_KEPT: u64 = 4;
/// Those targets at 24 bytes a pixel, two copies to read back, and up to five layers of meshes.
const TILE_BYTES_PER_PIXEL: u64 = 192;

/// The most of each thing to have on the adapter.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// Beyond this, space is divided into bricks.
    pub voxel_bytes: u64,
    pub tile_side: u32,
    /// Voxels are converted and sent so many bytes at a time, so that no second copy of a volume is
    /// ever held.
    pub slab_bytes: usize,
    pub table_bytes: u64,
    pub skip_map_bytes: u64,
    pub mesh_bytes: u64,
}

impl Allowance {
    pub fn new(budget: MemoryBudget, options: &Options) -> Self {
        let total = budget.bytes();
        let fitting_side = (total / 4 / TILE_BYTES_PER_PIXEL).isqrt() as u32;
        let fitting_side = (fitting_side / TILE_STEP).max(1) * TILE_STEP;
        let mut voxel_bytes = options.memory_budget.unwrap_or(total / 2);
        let mut tile_side = options.tile_side.unwrap_or(MAX_TILE_SIDE.min(fitting_side));
        // A renderer's options may exceed the default budget, but not one that was set or found.
        if budget != MemoryBudget::default() {
            voxel_bytes = voxel_bytes.min(total / 2);
            tile_side = tile_side.min(fitting_side);
        }
        Self {
            voxel_bytes,
            tile_side,
            slab_bytes: (total / 16).min(8 * MIB) as usize,
            table_bytes: (total / 8).min(96 * MIB),
            skip_map_bytes: (total / 16).min(64 * MIB),
            mesh_bytes: total / 4,
        }
    }
}

//! How a renderer uses its adapter.

/// How scalar voxels are stored and interpolated. All give the same picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sampling {
    /// `Filtered` on a GPU, and `Packed` on a software adapter while it fits the memory budget.
    #[default]
    Automatic,
    /// Two bytes a voxel, interpolated by the adapter's sampler where it can.
    Filtered,
    /// Eight bytes a voxel: each texel holds four neighbours, so that two loads make a sample.
    Packed,
    /// Two bytes a voxel, and eight loads a sample.
    Plain,
}

/// Limits and choices that hold for a renderer's life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How scalar voxels are stored.
    pub sampling: Sampling,
    /// Bytes of voxels to keep on the adapter; more is drawn in bricks. By default half of
    /// the device's [budget](voxfuse_gpu::Gpu::memory_budget), so 2 GiB.
    pub memory_budget: Option<u64>,
    /// Lowers the adapter's limit on a 3D texture's side; a longer volume is drawn in bricks.
    pub max_texture_side: Option<u32>,
    /// The side of the tiles that a large picture is drawn in. By default 1024, or less in a small
    /// budget.
    pub tile_side: Option<u32>,
}

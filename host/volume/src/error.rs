//! Why a grid or a volume could not be made.

/// Why a grid or a volume could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum VolumeError {
    /// A side is zero, or the voxels cannot be counted.
    #[error("a shape of {}x{}x{} voxels is empty or too large", .0[0], .0[1], .0[2])]
    Shape([usize; 3]),
    /// The affine is not finite, or flattens space.
    #[error("the voxel-to-world affine is not finite or not invertible")]
    Affine,
    /// The data does not fill the grid.
    #[error("the grid needs {expected} values, but {found} were given")]
    Length {
        /// Voxels times channels.
        expected: usize,
        /// Values given.
        found: usize,
    },
    /// The voxels do not fit in memory.
    #[error("{:.1} GiB of voxels do not fit in memory; use a coarser or smaller grid", *.0 as f64 / 1073741824.0)]
    Memory(u128),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] crate::Cancelled),
}

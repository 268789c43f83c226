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
    /// This many more bytes are needed, and do not fit in memory.
    #[error(
        "the {:.2} GiB that this needs do not fit in memory; crop the volumes, or use a coarser or smaller grid",
        *.0 as f64 / f64::from(1 << 30)
    )]
    Memory(u128),
    /// The caller asked to stop.
    #[error(transparent)]
    Cancelled(#[from] crate::Cancelled),
    /// Labels were wanted, and the volume holds this value, which is no id.
    #[error(
        "labels are whole numbers from 0 up, but this volume holds {0}; if it is a scan, threshold it first, and if it was resampled, resample it again by nearest neighbour"
    )]
    NotAnId(f64),
    /// Labels were wanted, and the volume holds colours.
    #[error("this volume holds colours, not labels; give a segmentation instead")]
    ColourAsLabels,
    /// This many of a field's displacements are NaN or infinite.
    #[error("{0} of the field's displacements are not finite; register again, or set them to zero")]
    Displacements(usize),
}

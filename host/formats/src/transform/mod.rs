//! Transforms, as registration programs save them.
//!
//! Here a transform maps moving points to fixed ones, in RAS millimetres: multiplying the moving
//! volume's affine by a linear one puts that volume on the fixed one. Each program has its own
//! convention, and its module turns that into this one.
//!
//! | Program | Maps | In |
//! |---|---|---|
//! | ITK, ANTs, Slicer, elastix, and greedy's fields | fixed to moving | LPS |
//! | greedy's matrices | fixed to moving | RAS |
//! | FLIRT | moving to fixed | each volume's voxels, scaled to millimetres |
//! | FreeSurfer `.lta`, MNI `.xfm` | moving to fixed | RAS, or each volume's voxels |
//! | FreeSurfer `register.dat` | fixed to moving | each volume's "tkregister" space |

pub(crate) mod elastix;
mod entry;
mod field;
mod files;
mod flirt;
mod freesurfer;
mod hdf5;
mod itk;
mod matlab;
mod reading;
mod spline;

pub use self::files::{
    check_field_output, read_any_transform, read_chain, read_transform, read_transform_between,
    read_transforms, write_transform,
};
pub use self::reading::{BareMatrix, TransformContext};

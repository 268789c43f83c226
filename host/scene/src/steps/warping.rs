//! How a scan is resampled through a deformation.

use voxfuse_volume::{Interpolation, Modality, Volume};

/// How a deformation resamples `scan` unless the user chooses.
///
/// PET takes the nearest voxel, so that SUVmax is kept. A hot spot is only a voxel or two wide, and
/// loses up to a quarter of its peak to linear interpolation, and a seventh to cubic.
pub fn warp_interpolation(scan: &Volume) -> Interpolation {
    if scan.meta().modality == Modality::Pet {
        Interpolation::Nearest
    } else {
        Interpolation::Linear
    }
}

//! The largest data that is read. A header that claims more is refused before anything is allocated.

use voxfuse_volume::Voxels;

use crate::error::{Parsed, Problem, damaged};

/// Voxels along one axis.
const MAX_SIDE: usize = 65_535;
/// Bytes in the voxels of one frame.
pub(crate) const MAX_BYTES: u64 = 32 << 30;
/// Pixels in one picture: a DICOM frame, a TIFF page, a PNG or a JPEG.
const MAX_PICTURE: usize = 1 << 28;
/// Bytes in a header or a text file.
pub(crate) const MAX_TEXT: usize = 256 << 20;
/// Files in a folder or an archive, and frames or pages in a file.
pub(crate) const MAX_ENTRIES: usize = 1 << 20;

/// Checks a volume's size, and returns its bytes.
pub(crate) fn check_volume(shape: [usize; 3], voxel_bytes: usize) -> Parsed<u64> {
    let [nx, ny, nz] = shape;
    let bytes =
        shape.iter().fold(voxel_bytes as u64, |bytes, &side| bytes.saturating_mul(side as u64));
    if bytes == 0 {
        Err(damaged!("the header describes an empty volume of {nx}x{ny}x{nz} voxels"))
    } else if shape.iter().any(|&side| side > MAX_SIDE) || bytes > MAX_BYTES {
        Err(Problem::TooLarge(format!(
            "{nx}x{ny}x{nz} voxels are beyond the limit of {MAX_SIDE} a side and {} GiB; if the header is right, crop or reduce the volume first",
            MAX_BYTES >> 30
        )))
    } else {
        Ok(bytes)
    }
}

/// Checks the size of one picture.
pub(crate) fn check_picture(width: usize, height: usize) -> Parsed<()> {
    check_volume([width, height, 1], 1)?;
    check_count(width * height, MAX_PICTURE, "pixels in one picture")
}

pub(crate) fn check_count(count: usize, limit: usize, what: &str) -> Parsed<()> {
    if count > limit {
        return Err(Problem::TooLarge(format!(
            "{count} {what} are beyond the limit of {limit}; split or reduce the data first"
        )));
    }
    Ok(())
}

/// Zeros that take up no memory until they are written, or an error where there is none.
pub(crate) fn zeroed<T: bytemuck::Zeroable>(len: usize) -> Parsed<Vec<T>> {
    Ok(Voxels::zeroed_vec(len)?)
}

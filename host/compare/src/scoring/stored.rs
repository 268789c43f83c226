//! Giving a result back what its file's format took from it.

use std::path::Path;

use voxfuse_volume::{DMat3, DVec3, Grid, Scale, Volume};

/// Formats that hold an array, and at most its spacing.
const ARRAY_ENDINGS: [&str; 8] = ["png", "tif", "tiff", "npy", "jpg", "jpeg", "bmp", "gif"];

/// Whether the format at `path` keeps no position. A folder may hold pictures or a DICOM series.
pub(crate) fn keeps_no_position(path: &Path) -> bool {
    let is_array = |file: &Path| voxfuse_formats::has_ending(file, &ARRAY_ENDINGS);
    is_array(path) || voxfuse_formats::files_read(path).iter().all(|file| is_array(file))
}

/// Whether `grid` lies where programs put what has no position.
pub(crate) fn is_at_origin(grid: &Grid) -> bool {
    let affine = grid.affine();
    let axes = affine.matrix3;
    let diagonal = DVec3::new(axes.x_axis.x, axes.y_axis.y, axes.z_axis.z);
    affine.translation == DVec3::ZERO && axes == DMat3::from_diagonal(diagonal)
}

/// The values that were written, where voxfuse had to shift or stretch them to fit a PNG.
pub(crate) fn with_written_scale(path: &Path, volume: Volume) -> Volume {
    let holds_pixels = !volume.is_colour()
        && !volume.voxels().voxel_type().is_float()
        && volume.scale() == Scale::IDENTITY;
    match voxfuse_formats::written_scale(path) {
        Some(scale) if holds_pixels => volume.with_scale(scale),
        _ => volume,
    }
}

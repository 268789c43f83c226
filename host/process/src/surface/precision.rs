//! Volumes whose values single precision cannot hold. Surfaces are found in `f32`, for speed.

use voxfuse_volume::{Volume, VoxelType};

/// Above this, `f32` no longer tells whole numbers apart.
const LARGEST_EXACT: f64 = (1 << f32::MANTISSA_DIGITS) as f64;
/// Well within `f32`'s range, so that differences of values are too.
const SMALLEST: f64 = 1e-30;
const LARGEST: f64 = 1e30;

/// The greatest magnitude in `volume`, if its values are too large or too small for `f32`.
pub(super) fn extreme_magnitude(volume: &Volume) -> Option<f64> {
    let voxel_type = volume.voxels().voxel_type();
    let is_narrow = voxel_type.size() <= 2 || voxel_type == VoxelType::F32;
    let scale = volume.scale();
    // This spares the usual scan a pass over its voxels.
    if is_narrow && (1e-9..1e2).contains(&scale.slope.abs()) && scale.intercept.abs() < 1e6 {
        return None;
    }
    let stats = volume.stats();
    let magnitude = stats.min.abs().max(stats.max.abs());
    (magnitude > LARGEST_EXACT || (magnitude > 0.0 && magnitude < SMALLEST)).then_some(magnitude)
}

/// Fills `row` with how far the values from `start` on lie above `level`, in a unit that suits
/// values up to `magnitude`. No value changes sides.
pub(super) fn read_heights(
    volume: &Volume,
    start: usize,
    level: f64,
    magnitude: f64,
    row: &mut [f32],
) {
    let mut values = vec![0.0; row.len()];
    volume.read_f64(start, &mut values);
    for (out, value) in row.iter_mut().zip(values) {
        let height = ((value / magnitude - level / magnitude) * LARGEST) as f32;
        *out = if value < level { height.min(-f32::MIN_POSITIVE) } else { height };
    }
}

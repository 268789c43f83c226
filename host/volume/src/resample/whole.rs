//! Making a whole volume on another grid, row by row and on all cores.

use rayon::prelude::*;

use super::interpolation::Interpolation;
use super::kernel::Kernel;
use crate::{DVec3, Grid, Progress, Scale, Volume, VolumeError, VoxelType, Voxels, with_voxels};

/// `volume` on `target`, where each voxel takes its value from the world position `source` of it.
pub(crate) fn resample_at(
    volume: &Volume,
    target: &Grid,
    source: impl Fn([usize; 3]) -> DVec3 + Sync,
    interpolation: Interpolation,
    progress: &Progress,
) -> Result<Volume, VolumeError> {
    let to_index = volume.grid().affine().inverse();
    let indices_of = |[j, k]: [usize; 2]| -> Vec<DVec3> {
        (0..target.shape()[0]).map(|i| to_index.transform_point3(source([i, j, k]))).collect()
    };
    let read_values = |row, out: &mut [f32]| {
        let indices = indices_of(row);
        with_voxels!(&**volume.voxels(), stored => {
            Kernel::new(stored, volume).read_points(interpolation, indices.iter().copied(), out);
        });
        clear_outside(volume, &indices, out);
    };
    let read_ids = |row, out: &mut [f64]| {
        let indices = indices_of(row);
        with_voxels!(&**volume.voxels(), stored => {
            Kernel::new(stored, volume).read_nearest_points(indices.iter().copied(), out);
        });
        clear_outside(volume, &indices, out);
    };
    let read_slice = |k, out: &mut [f32]| {
        let rows = out.chunks_exact_mut(target.shape()[0] * volume.channels().count());
        rows.enumerate().for_each(|(j, out)| read_values([j, k], out));
    };
    assemble(volume, target, &read_slice, &read_ids, progress)
}

fn clear_outside<T: Copy + From<f32>>(volume: &Volume, indices: &[DVec3], out: &mut [T]) {
    for (voxel, index) in out.chunks_exact_mut(volume.channels().count()).zip(indices) {
        if !volume.grid().holds_index(*index) {
            voxel.fill(f32::NAN.into());
        }
    }
}

/// A volume like `volume` on `target`. `read_slice` gives the values of the slice k, and for labels
/// `read_ids` gives those of the row `[j, k]` exactly.
pub(super) fn assemble(
    volume: &Volume,
    target: &Grid,
    read_slice: &(dyn Fn(usize, &mut [f32]) + Sync),
    read_ids: &(dyn Fn([usize; 2], &mut [f64]) + Sync),
    progress: &Progress,
) -> Result<Volume, VolumeError> {
    let [nx, ny, nz] = target.shape();
    let row_len = nx * volume.channels().count();
    let keeps_type = volume.is_colour() || volume.meta().is_labels;
    let voxel_type = if keeps_type { volume.voxels().voxel_type() } else { VoxelType::F32 };
    let scale = if keeps_type { volume.scale() } else { Scale::IDENTITY };
    let mut voxels = Voxels::zeroed(voxel_type, row_len * ny * nz)?;
    let stored = |value: f64| {
        let present = if value.is_nan() { 0.0 } else { value };
        (present - scale.intercept) / scale.slope
    };
    let slice_done = progress.counter("Resampling", nz);
    let slices = voxels.as_bytes_mut().par_chunks_mut(row_len * ny * voxel_type.size());
    slices.enumerate().try_for_each(|(k, bytes)| {
        if volume.meta().is_labels {
            let mut ids = vec![0.0; row_len];
            for (j, bytes) in bytes.chunks_mut(row_len * voxel_type.size()).enumerate() {
                read_ids([j, k], &mut ids);
                voxel_type.store(ids.iter().copied().map(stored), bytes);
            }
        } else if keeps_type {
            let mut values = vec![0.0; row_len * ny];
            read_slice(k, &mut values);
            voxel_type.store(values.into_iter().map(f64::from).map(stored), bytes);
        } else {
            read_slice(k, bytemuck::cast_slice_mut(bytes));
        }
        slice_done()
    })?;
    let resampled = Volume::with_channels(*target, voxels, volume.channels())?;
    Ok(resampled.with_scale(scale).with_meta(volume.meta().clone()))
}

//! The calibrated point cloud of Khan et al. (2020).

use std::ops::RangeInclusive;

use rayon::prelude::*;
use voxfuse_volume::{Mesh, Volume};

use super::{SurfaceError, outside_data, require_scalar};

/// A point at the centre of each voxel whose value lies in `range`, with that value.
pub fn point_cloud(volume: &Volume, range: RangeInclusive<f64>) -> Result<Mesh, SurfaceError> {
    require_scalar(volume)?;
    let ([width, height, depth], grid) = (volume.shape(), volume.grid());
    let wanted = *range.start() as f32..=*range.end() as f32;
    let slice = |k: usize| {
        let (mut points, mut row) = (Mesh::default(), vec![0.0; width]);
        for j in 0..height {
            volume.read_f32(grid.offset([0, j, k]), &mut row);
            for (i, &value) in row.iter().enumerate().filter(|(_, value)| wanted.contains(value)) {
                points.positions.push(grid.voxel_centre([i, j, k]).as_vec3().into());
                points.values.push(value);
            }
        }
        points
    };
    let mut cloud = Mesh::default();
    for points in (0..depth).into_par_iter().map(slice).collect::<Vec<_>>() {
        cloud.positions.extend(points.positions);
        cloud.values.extend(points.values);
    }
    if cloud.positions.is_empty() {
        return Err(outside_data(
            volume,
            format!("the range {} to {}", range.start(), range.end()),
        ));
    }
    Ok(cloud)
}

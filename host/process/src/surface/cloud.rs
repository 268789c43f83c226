//! The calibrated point cloud of Khan et al. (2020).

use std::ops::RangeInclusive;

use rayon::prelude::*;
use voxfuse_volume::{Mesh, Volume};

use super::precision::extreme_magnitude;
use super::{SurfaceError, outside_data, require_scalar, shown};

/// A point at the centre of each voxel whose value lies in `range`, with that value.
pub fn point_cloud(volume: &Volume, range: RangeInclusive<f64>) -> Result<Mesh, SurfaceError> {
    require_scalar(volume)?;
    let grid = volume.grid();
    let [width, height, depth] = grid.shape();
    // A bound of 0.1 takes in a stored 0.1, though that is another number in single precision.
    let is_extreme = extreme_magnitude(volume).is_some();
    let rounded = |value: f64| if is_extreme { value } else { f64::from(value as f32) };
    let wanted = rounded(*range.start())..=rounded(*range.end());
    let slice = |k: usize| {
        let mut points = Mesh::default();
        let mut row = vec![0.0; width];
        for j in 0..height {
            volume.read_f64(grid.offset([0, j, k]), &mut row);
            let inside =
                row.iter().enumerate().filter(|(_, value)| wanted.contains(&rounded(**value)));
            for (i, &value) in inside {
                if is_extreme && value.is_normal() && !(value as f32).is_normal() {
                    return Err(SurfaceError::ValueOutOfRange(value));
                }
                points.positions.push(grid.voxel_centre([i, j, k]).as_vec3().into());
                points.values.push(value as f32);
            }
        }
        Ok(points)
    };
    let mut cloud = Mesh::default();
    for points in (0..depth).into_par_iter().map(slice).collect::<Vec<_>>() {
        let points = points?;
        cloud.positions.extend(points.positions);
        cloud.values.extend(points.values);
    }
    if cloud.positions.is_empty() {
        let [low, high] = [*range.start(), *range.end()].map(shown);
        return Err(outside_data(volume, format!("the range {low} to {high}")));
    }
    Ok(cloud)
}

//! Cubic B-spline deformations, as ITK and elastix define them.

use voxfuse_volume::{DAffine3, DVec3, Grid};

use crate::error::{Parsed, damaged};

/// The control points that bear on a point, along each axis.
const SUPPORT: usize = 4;

pub(super) struct Spline {
    /// The control points, in LPS.
    grid: Grid,
    to_index: DAffine3,
    axes: usize,
    coefficients: Vec<DVec3>,
}

impl Spline {
    /// `parameters` hold all coefficients along x, then those along y, and for three `axes` along z.
    pub fn new(grid: Grid, axes: usize, parameters: &[f64]) -> Parsed<Self> {
        let count = grid.voxel_count();
        let is_supported = grid.shape()[..axes].iter().all(|&side| side >= SUPPORT);
        if parameters.len() != axes * count || !is_supported {
            return Err(damaged!(
                "a cubic B-spline of {:?} control points cannot have {} parameters",
                grid.shape(),
                parameters.len()
            ));
        }
        let coefficient = |n: usize| {
            DVec3::from(
                [0, 1, 2].map(|axis| parameters.get(axis * count + n).copied().unwrap_or(0.0)),
            )
        };
        let coefficients = (0..count).map(coefficient).collect();
        Ok(Self { grid, to_index: grid.affine().inverse(), axes, coefficients })
    }

    /// The moving point of a fixed one, in LPS. A point without all its control points stays.
    pub fn moving_point(&self, point: DVec3) -> DVec3 {
        let index = self.to_index.transform_point3(point);
        let [Some(x), Some(y), Some(z)] = [0, 1, 2].map(|axis| self.weights(axis, index[axis]))
        else {
            return point;
        };
        let mut displacement = DVec3::ZERO;
        for (k, along_z) in z {
            for (j, along_y) in y {
                let row = &self.coefficients[self.grid.offset([0, j, k])..];
                let in_row: DVec3 = x.iter().map(|&(i, along_x)| row[i] * along_x).sum();
                displacement += in_row * (along_y * along_z);
            }
        }
        point + displacement
    }

    /// The control points around `position` along an axis, each with its weight.
    fn weights(&self, axis: usize, position: f64) -> Option<[(usize, f64); SUPPORT]> {
        /// The outermost voxels of a scan lie on the border of a spline that was laid over it.
        const ROUNDING: f64 = 1e-5;
        if axis >= self.axes {
            return Some([(0, 1.0 / SUPPORT as f64); SUPPORT]);
        }
        let last = (self.grid.shape()[axis] - 2) as f64;
        if !(1.0 - ROUNDING..=last + ROUNDING).contains(&position) {
            return None;
        }
        let below = position.floor().clamp(1.0, last - 1.0);
        let t = position - below;
        let outer = |distance: f64| (1.0 - distance).powi(3) / 6.0;
        let inner = |distance: f64| (4.0 + distance * distance * (3.0 * distance - 6.0)) / 6.0;
        let weights = [outer(t), inner(t), inner(1.0 - t), outer(1.0 - t)];
        Some(std::array::from_fn(|n| (below as usize - 1 + n, weights[n])))
    }
}

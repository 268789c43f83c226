//! Moving the crosshair among slices that may be oblique, and through a projection.

use voxfuse_scene::Slice;
use voxfuse_volume::DVec3;

use super::{ItemFacts, Reading, Survey};

/// A ray is searched at this many points to a voxel.
const SAMPLES_PER_VOXEL: f64 = 2.0;
/// And at no more than these, however thin the voxels are.
const MOST_SAMPLES: f64 = 20_000.0;

impl Survey {
    /// The distance from `slice` to the next, along its normal.
    pub fn step_of(&self, slice: &Slice) -> f64 {
        self.finest_grid.map_or(1.0, |grid| slice.step_mm(&grid))
    }

    /// `point`, moved along the normal of `slice` to a position, as far as there is anything to see.
    /// An upright slice lands on the voxels' centres.
    pub fn moved_to(&self, slice: &Slice, mut point: DVec3, position_mm: f64) -> DVec3 {
        if slice.is_oblique() {
            let [first, last] = slice.positions_within(self.extent);
            let normal = slice.normal();
            return point + normal * (position_mm.max(first).min(last) - point.dot(normal));
        }
        let axis = slice.plane.axis();
        point[axis] = position_mm;
        point[axis] = self.snapped(point)[axis];
        point
    }

    /// Where a click at `point` of `slice` puts the crosshair. It stays in that slice.
    pub fn picked(&self, slice: &Slice, point: DVec3) -> DVec3 {
        let near = match slice.is_oblique() {
            true => point.max(self.extent.min).min(self.extent.max),
            false => self.snapped(point),
        };
        let normal = slice.normal();
        near.reject_from_normalized(normal) + normal * slice.position_mm()
    }
}

impl ItemFacts {
    /// The middle of a source's greatest voxel on the line through `point` along the unit vector
    /// `direction`, which is what a maximum projection shows there.
    pub fn greatest_along(&self, point: DVec3, direction: DVec3) -> Option<DVec3> {
        let grid = self.volume.as_ref()?.grid();
        let reach = grid.bounds().size().length() / 2.0;
        let start = point + direction * (direction.dot(grid.centre() - point) - reach);
        let finest = grid.spacing().into_iter().fold(f64::INFINITY, f64::min);
        let step = (finest / SAMPLES_PER_VOXEL).max(2.0 * reach / MOST_SAMPLES);
        let points =
            (0..=(2.0 * reach / step) as usize).map(|n| start + direction * step * n as f64);
        let values = points.filter_map(|at| match self.reading(at)? {
            Reading::Measured(value, _) | Reading::Named(value, _) => Some((value, at)),
            Reading::Colour(_) => None,
        });
        let (_, greatest) = values.max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(grid.to_world(grid.to_index(greatest).round()))
    }
}

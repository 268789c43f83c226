//! A rotation, and the three angles that a scene file has for it.

use glam::{DQuat, EulerRot};
use voxfuse_volume::{DMat3, DVec3, Grid};

use crate::document::Plane;

/// Numbers that come from a mouse are kept to a millionth of a degree or of a millimetre.
const PARTS: f64 = 1e6;

/// Without the digits that only rounding has left.
pub(crate) fn tidy(numbers: [f64; 3]) -> [f64; 3] {
    // Adding zero makes a negative zero positive.
    numbers.map(|number| (number * PARTS).round() / PARTS + 0.0)
}

/// How the crosshair or a scan is turned. The default is not at all.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Turn(DQuat);

impl From<DMat3> for Turn {
    fn from(matrix: DMat3) -> Self {
        Self(DQuat::from_mat3(&matrix).normalize())
    }
}

impl Turn {
    /// By degrees about R, then A, then S.
    pub fn by_degrees(degrees: Option<[f64; 3]>) -> Self {
        let [r, a, s] = degrees.unwrap_or_default().map(f64::to_radians);
        Self(DQuat::from_euler(EulerRot::ZYX, s, a, r))
    }

    /// The least that lays one of the planes along the grid's own slices.
    pub fn along(grid: &Grid) -> Self {
        let [row, column, _] = grid.directions();
        let normal = row.cross(column).normalize();
        let nearest = DVec3::AXES[Plane::nearest_to(normal).axis()];
        Self(DQuat::from_rotation_arc_colinear(nearest, normal))
    }

    /// Those degrees, unless all are zero.
    pub fn degrees(self) -> Option<[f64; 3]> {
        let (s, a, r) = self.0.to_euler(EulerRot::ZYX);
        Some(tidy([r, a, s].map(f64::to_degrees))).filter(|degrees| *degrees != [0.0; 3])
    }

    /// This, and after it a right-handed turn about the unit vector `axis`.
    #[must_use]
    pub fn then(self, axis: DVec3, degrees: f64) -> Self {
        Self((DQuat::from_axis_angle(axis, degrees.to_radians()) * self.0).normalize())
    }

    /// The direction that `plane` lies across, once it is turned.
    pub fn normal_of(self, plane: Plane) -> DVec3 {
        self.0 * DVec3::AXES[plane.axis()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plane_is_laid_along_an_oblique_grid_whichever_way_its_slices_run() {
        use voxfuse_volume::DAffine3;
        let tilt = DAffine3::from_rotation_x(70_f64.to_radians());
        for scale in [DVec3::ONE, DVec3::new(-1.0, 2.0, 8.0)] {
            let grid = Grid::new([4; 3], tilt * DAffine3::from_scale(scale)).unwrap();
            assert_eq!(Turn::along(&grid).degrees(), Some([-20.0, 0.0, 0.0]));
        }
    }

    #[test]
    fn degrees_are_about_r_then_a_then_s() {
        let turn = Turn::default().then(DVec3::X, 10.0).then(DVec3::Y, -20.0).then(DVec3::Z, 130.0);
        assert_eq!(turn.degrees(), Some([10.0, -20.0, 130.0]));
        assert_eq!(Turn::by_degrees(None).degrees(), None);
        // A quarter turn about R takes S to P, and one about S takes that to R.
        let normal = Turn::by_degrees(Some([90.0, 0.0, 90.0])).normal_of(Plane::Axial);
        assert!(normal.abs_diff_eq(DVec3::X, 1e-12));
    }
}

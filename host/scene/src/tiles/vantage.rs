//! Where a tile looks.

use glam::DQuat;
use voxfuse_render::{Camera, Lens, Side};
use voxfuse_volume::{Bounds, DVec3};

use super::Turn;
use crate::Slice;
use crate::document::{Framing, Plane};

/// The room around the anatomy in a projection, as a share of the picture.
const MARGIN: f64 = 0.08;

/// The anatomy is fitted at so many angles, so that it keeps one size all the way round.
const FITTED_ANGLES: u8 = 12;

/// Where a tile looks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vantage {
    /// What fills the tile until it is zoomed.
    pub anatomy: Bounds,
    /// Where the slices cross.
    pub crosshair: DVec3,
    /// How they are turned about that point.
    pub turn: Turn,
    /// How far a projection has turned.
    pub angle_deg: f64,
    /// The zoom and the pan.
    pub framing: Framing,
}

impl Vantage {
    /// The plane through the crosshair, as a slice of one pixel.
    pub fn plane(&self, plane: Plane) -> Slice {
        let upright = Slice::fitting(plane, self.anatomy, [1, 1]);
        upright.facing(self.turn.normal_of(plane)).through(self.crosshair)
    }

    /// The other two planes, each with the direction of the line along which it cuts `plane`.
    pub fn lines_in(&self, plane: Plane) -> impl Iterator<Item = (Plane, DVec3)> + use<> {
        let turn = self.turn;
        let others = Plane::ALL.into_iter().filter(move |other| *other != plane);
        others.map(move |other| (other, turn.normal_of(other).cross(turn.normal_of(plane))))
    }

    /// A parallel view of all the anatomy in a picture of `size`, turned about `axis`.
    pub fn rotating_camera(&self, axis: [f64; 3], size: [u32; 2]) -> Camera {
        let axis = DVec3::from(axis).normalize_or(DVec3::Z);
        let turn_by = |degrees: f64| DQuat::from_axis_angle(axis, degrees.to_radians());
        // A camera that looked along the axis would only roll.
        let side = if axis.y.abs() > 0.9 { Side::Left } else { Side::Anterior };
        let centre = self.anatomy.centre();
        let start = Camera::from_side(side, centre, Lens::Parallel { height_mm: 1.0 });

        let mut swept = Vec::new();
        for n in 0..FITTED_ANGLES {
            let turn = turn_by(360.0 * f64::from(n) / f64::from(FITTED_ANGLES));
            swept.extend(self.anatomy.corners().map(|corner| centre + turn * (corner - centre)));
        }
        let height_mm = start.fit(&swept, size, MARGIN).height_mm() / self.framing.zoom;
        let turn = turn_by(self.angle_deg);
        Camera {
            target: centre + DVec3::from(self.framing.pan_mm),
            direction: turn * start.direction,
            up: turn * start.up,
            lens: Lens::Parallel { height_mm },
        }
    }
}

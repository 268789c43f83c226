//! Parts of space that are left out.

use glam::DVec3;
use voxfuse_volume::Bounds;

/// The most cuts through one object.
pub const MAX_CUTS: usize = 16;

/// Leaves part of space out, in RAS millimetres. What is drawn is what every cut keeps.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cut {
    /// Removes the side that `normal` points to, so that `normal` is the cut face's own.
    Plane {
        /// Any point of the plane.
        point: DVec3,
        /// Towards what is removed.
        normal: DVec3,
    },
    /// Keeps the inside of a box.
    Crop(Bounds),
    /// Removes the corner that opens from `point`.
    Corner {
        /// The corner's tip.
        point: DVec3,
        /// Its sign along each world axis says which side goes. With one zero the corner is a
        /// wedge that runs right through.
        towards: DVec3,
    },
}

impl Cut {
    /// Whether `point` is kept.
    pub(crate) fn keeps(&self, point: DVec3) -> bool {
        is_inside(&self.planes(), point) != self.is_hollow()
    }

    /// The convex region of the cut, as a point and an outward unit normal for each side.
    pub(crate) fn planes(&self) -> Vec<(DVec3, DVec3)> {
        let axes = DVec3::AXES.into_iter();
        match *self {
            Self::Plane { point, normal } => vec![(point, normal.normalize())],
            Self::Crop(bounds) => axes.flat_map(|a| [(bounds.min, -a), (bounds.max, a)]).collect(),
            Self::Corner { point, towards } => axes
                .filter(|axis| axis.dot(towards) != 0.0)
                .map(|axis| (point, -axis * axis.dot(towards).signum()))
                .collect(),
        }
    }

    /// Whether the region is removed rather than kept.
    pub(crate) fn is_hollow(&self) -> bool {
        matches!(self, Self::Corner { .. })
    }
}

/// Whether `point` lies behind all `planes`, each a point and an outward normal.
pub(crate) fn is_inside(planes: &[(DVec3, DVec3)], point: DVec3) -> bool {
    planes.iter().all(|(on, outward)| outward.dot(point - on) <= 0.0)
}

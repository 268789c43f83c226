//! Where a picture is seen from.

use glam::{DQuat, DVec2, DVec3};

/// The side of the patient that a camera stands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    /// The patient's left.
    Left,
    /// The patient's right.
    Right,
    /// In front.
    Anterior,
    /// Behind.
    Posterior,
    /// Above.
    Superior,
    /// Below.
    Inferior,
}

impl Side {
    /// The unit vector from the patient towards this side, in RAS.
    pub(crate) fn outward(self) -> DVec3 {
        match self {
            Self::Left => DVec3::NEG_X,
            Self::Right => DVec3::X,
            Self::Anterior => DVec3::Y,
            Self::Posterior => DVec3::NEG_Y,
            Self::Superior => DVec3::Z,
            Self::Inferior => DVec3::NEG_Z,
        }
    }
}

/// How rays spread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lens {
    /// Parallel rays, which see everything before and behind the target.
    Parallel {
        /// The picture's height.
        height_mm: f64,
    },
    /// Rays from one eye, which may be inside a volume.
    Perspective {
        /// The angle from the picture's top to its bottom.
        fov_deg: f64,
        /// From the eye to the target.
        distance_mm: f64,
    },
}

/// A point of view, in RAS millimetres.
///
/// *Depth* is measured along [`Camera::direction`] from the plane through the target, so it is
/// negative in front of it. Pixel positions start at the picture's top left corner, and the first
/// pixel's centre is (0.5, 0.5).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Camera {
    /// The point in the middle of the picture.
    pub target: DVec3,
    /// The way the camera looks.
    pub direction: DVec3,
    /// Roughly up in the picture.
    pub up: DVec3,
    /// Parallel or perspective.
    pub lens: Lens,
}

impl Camera {
    /// Looks at `target` from a side. Superior is up; from above or below, anterior is.
    pub fn from_side(side: Side, target: DVec3, lens: Lens) -> Self {
        let up = if matches!(side, Side::Superior | Side::Inferior) { DVec3::Y } else { DVec3::Z };
        Self { target, direction: -side.outward(), up, lens }
    }

    /// Unit vectors to the right, up and forward.
    pub fn axes(&self) -> [DVec3; 3] {
        let forward = self.direction.normalize();
        let right = forward.cross(self.up).normalize();
        [right, right.cross(forward), forward]
    }

    /// Moves around the target: to the camera's right about [`Camera::up`], and then upwards.
    #[must_use]
    pub fn orbit(self, azimuth_deg: f64, elevation_deg: f64) -> Self {
        let turn = DQuat::from_axis_angle(self.up.normalize(), azimuth_deg.to_radians());
        let tilt = DQuat::from_axis_angle(turn * self.axes()[0], -elevation_deg.to_radians());
        Self { direction: tilt * turn * self.direction, up: tilt * self.up, ..self }
    }

    /// Moves the target and sets the height or distance so that `points` fill a picture of `size`,
    /// but for `margin` (0.05 is 5%). The direction and the angle of view stay.
    #[must_use]
    pub fn fit(self, points: &[DVec3], size: [u32; 2], margin: f64) -> Self {
        if points.is_empty() {
            return self;
        }
        let [right, up, forward] = self.axes();
        let local = points.iter().map(|p| DVec3::new(p.dot(right), p.dot(up), p.dot(forward)));
        let middle = voxfuse_volume::Bounds::around(local.clone()).centre();
        let aspect = f64::from(size[0]) / f64::from(size[1]);
        let reach = |p: DVec3| (p.x.abs() / aspect).max(p.y.abs()) * (1.0 + margin);
        let largest = |measure: &dyn Fn(DVec3) -> f64| {
            local.clone().map(|p| measure(p - middle)).fold(1e-3, f64::max)
        };
        let lens = match self.lens {
            Lens::Parallel { .. } => Lens::Parallel { height_mm: 2.0 * largest(&reach) },
            Lens::Perspective { fov_deg, .. } => {
                let slope = (fov_deg / 2.0).to_radians().tan();
                Lens::Perspective { fov_deg, distance_mm: largest(&|p| reach(p) / slope - p.z) }
            }
        };
        Self { target: right * middle.x + up * middle.y + forward * middle.z, lens, ..self }
    }

    /// The picture's height in the plane through the target.
    pub fn height_mm(&self) -> f64 {
        match self.lens {
            Lens::Parallel { height_mm } => height_mm,
            Lens::Perspective { fov_deg, distance_mm } => {
                2.0 * distance_mm * (fov_deg / 2.0).to_radians().tan()
            }
        }
    }

    /// The world position that a pixel position shows at `depth`.
    pub fn point_at(&self, size: [u32; 2], pixel: [f64; 2], depth: f64) -> DVec3 {
        let [right, up, forward] = self.axes();
        let offset = (DVec2::from(pixel) - middle(size)) * self.pixel_mm(size, depth);
        self.target + right * offset.x - up * offset.y + forward * depth
    }

    /// The pixel position and depth of a world position; none behind a perspective eye.
    pub fn project(&self, size: [u32; 2], point: DVec3) -> Option<([f64; 2], f64)> {
        let [right, up, depth] = self.axes().map(|axis| axis.dot(point - self.target));
        let pixel_mm = self.pixel_mm(size, depth);
        (pixel_mm > 0.0).then(|| ((middle(size) + DVec2::new(right, -up) / pixel_mm).into(), depth))
    }

    /// One over the eye's distance, which is zero for parallel rays.
    pub(crate) fn convergence(&self) -> f64 {
        match self.lens {
            Lens::Parallel { .. } => 0.0,
            Lens::Perspective { distance_mm, .. } => distance_mm.recip(),
        }
    }

    /// The side of a pixel at `depth`.
    pub(crate) fn pixel_mm(&self, size: [u32; 2], depth: f64) -> f64 {
        self.height_mm() / f64::from(size[1]) * (1.0 + depth * self.convergence())
    }
}

fn middle(size: [u32; 2]) -> DVec2 {
    DVec2::from(size.map(f64::from)) / 2.0
}

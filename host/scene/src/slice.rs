//! Where a slice lies in the patient.
//!
//! An oblique slice is an upright one that has been tilted the shortest way to its normal. So its
//! picture depends on its plane alone, and stands still while the crosshair turns within it.

use glam::{DQuat, DVec2};
use voxfuse_volume::{Bounds, DAffine3, DVec3, Grid, VolumeError};

use crate::document::Plane;

impl Plane {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Axial, Self::Coronal, Self::Sagittal];

    /// The RAS axis that the plane lies across.
    pub fn axis(self) -> usize {
        match self {
            Self::Sagittal => 0,
            Self::Coronal => 1,
            Self::Axial => 2,
        }
    }

    /// How far the plane must move to reach other voxels of `grid`.
    pub fn step_mm(self, grid: &Grid) -> f64 {
        step_along(DVec3::AXES[self.axis()], grid)
    }

    /// The one that lies most nearly across `normal`.
    pub fn nearest_to(normal: DVec3) -> Self {
        [Self::Sagittal, Self::Coronal, Self::Axial][normal.abs().max_position()]
    }
}

/// How far a point must move along the unit vector `direction` to reach another voxel of `grid`.
fn step_along(direction: DVec3, grid: &Grid) -> f64 {
    (grid.affine().matrix3.inverse() * direction).abs().max_element().recip()
}

/// A rectangle of pixels in a plane of the patient.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slice {
    /// Which way it lies, unless it was [tilted](Slice::facing) from there.
    pub plane: Plane,
    /// The point in its middle, in RAS millimetres.
    pub centre: DVec3,
    /// The side of a pixel.
    pub pixel_mm: f64,
    /// Width and height in pixels.
    pub size: [usize; 2],
    /// The patient's left is on the picture's left. Radiologists have it on the right.
    pub neurological: bool,
    tilt: DQuat,
}

impl Slice {
    /// The slice through the middle of `bounds` that shows all of them, as radiologists lay it out.
    pub fn fitting(plane: Plane, bounds: Bounds, size: [usize; 2]) -> Self {
        let unit = Self {
            plane,
            centre: bounds.centre(),
            pixel_mm: 1.0,
            size,
            neurological: false,
            tilt: DQuat::IDENTITY,
        };
        let [across, down] = unit.extent_of(bounds);
        Self { pixel_mm: (across / size[0] as f64).max(down / size[1] as f64), ..unit }
    }

    /// The same for one of `count` slices that share `size` in rows of `columns`, or else of the
    /// number that makes them largest. That number is returned too.
    pub fn fitting_in_rows(
        plane: Plane,
        bounds: Bounds,
        [width, height]: [usize; 2],
        count: usize,
        columns: Option<usize>,
    ) -> (Self, usize) {
        let fitted = |columns: usize| {
            let cell = [width / columns, height / count.div_ceil(columns).max(1)];
            Self::fitting(plane, bounds, cell.map(|side| side.max(1)))
        };
        let best =
            || (1..=count).min_by(|a, b| fitted(*a).pixel_mm.total_cmp(&fitted(*b).pixel_mm));
        let columns = columns.or_else(best).unwrap_or(1).max(1);
        (fitted(columns), columns)
    }

    /// The same slice tilted about its centre to lie across `normal`, whose length and sign do not
    /// count. Without a direction, it is upright.
    #[must_use]
    pub fn facing(self, normal: DVec3) -> Self {
        let upright = DVec3::AXES[self.plane.axis()];
        let normal = normal.normalize_or(upright);
        // Seen from its other side, it would show the patient's left and right exchanged.
        let normal = if normal.dot(upright) < 0.0 { -normal } else { normal };
        Self { tilt: DQuat::from_rotation_arc(upright, normal), ..self }
    }

    /// The unit vector across it, on the side of its plane's [axis](Plane::axis).
    pub fn normal(&self) -> DVec3 {
        self.tilt * DVec3::AXES[self.plane.axis()]
    }

    /// Whether it has been tilted away from the patient's axes.
    pub fn is_oblique(&self) -> bool {
        self.tilt != DQuat::IDENTITY
    }

    /// How far it lies from the origin, along its normal.
    pub fn position_mm(&self) -> f64 {
        self.centre.dot(self.normal())
    }

    /// How far a point is in front of it or behind it.
    pub fn distance_mm(&self, point: DVec3) -> f64 {
        (point - self.centre).dot(self.normal()).abs()
    }

    /// How far it must move along its normal to reach other voxels of `grid`.
    pub fn step_mm(&self, grid: &Grid) -> f64 {
        step_along(self.normal(), grid)
    }

    /// The same slice moved to a position along its [normal](Slice::normal).
    #[must_use]
    pub fn at(mut self, position_mm: f64) -> Self {
        let normal = self.normal();
        self.centre = self.centre.reject_from_normalized(normal) + normal * position_mm;
        self
    }

    /// The same slice moved along its normal until it holds `point`.
    #[must_use]
    pub fn through(self, point: DVec3) -> Self {
        self.at(point.dot(self.normal()))
    }

    /// The least and the greatest position at which it meets `bounds`.
    pub fn positions_within(&self, bounds: Bounds) -> [f64; 2] {
        let positions = bounds.corners().map(|corner| corner.dot(self.normal()));
        [f64::min, f64::max].map(|pick| positions.into_iter().fold(positions[0], pick))
    }

    /// The positions between which several like it are spread over `anatomy`. A body does not fill
    /// the corners of its box, so oblique ones keep to the ellipsoid inside that.
    pub(crate) fn spread_over(&self, anatomy: Bounds) -> [f64; 2] {
        if !self.is_oblique() {
            return self.positions_within(anatomy);
        }
        let middle = anatomy.centre().dot(self.normal());
        let reach = (anatomy.size() / 2.0 * self.normal()).length();
        [middle - reach, middle + reach]
    }

    /// The same plane, centred on where it cuts through `bounds`. That is no longer opposite their
    /// middle once it is oblique.
    #[must_use]
    pub(crate) fn centred_on(mut self, bounds: Bounds) -> Self {
        if self.is_oblique() {
            let [least, greatest] = self.section_of(bounds);
            let middle = least.midpoint(greatest);
            let [right, up] = self.axes();
            self.centre += right * middle.x + up * middle.y;
        }
        self
    }

    /// Two corners of the rectangle around its section through `bounds`, in millimetres to the
    /// right and upwards from its centre. If it misses them, of the nearest plane that does not.
    pub(crate) fn section_of(&self, bounds: Bounds) -> [DVec2; 2] {
        const ROUNDING: f64 = 1e-9;
        let normal = self.normal();
        let [first, last] = self.positions_within(bounds);
        let position = self.position_mm().max(first).min(last);
        let mut crossings = Vec::new();
        for corner in bounds.corners() {
            for axis in (0..3).filter(|axis| corner[*axis] == bounds.min[*axis]) {
                let edge = DVec3::AXES[axis] * bounds.size()[axis];
                let share = (position - corner.dot(normal)) / edge.dot(normal);
                if (-ROUNDING..=1.0 + ROUNDING).contains(&share) {
                    let offset = corner + edge * share - self.centre;
                    crossings.push(DVec2::from(self.axes().map(|axis| axis.dot(offset))));
                }
            }
        }
        [DVec2::min, DVec2::max]
            .map(|pick| crossings.iter().copied().reduce(pick).unwrap_or_default())
    }

    /// The world directions of the picture's right and top.
    pub fn axes(&self) -> [DVec3; 2] {
        let right = if self.neurological { DVec3::X } else { DVec3::NEG_X };
        let upright = match self.plane {
            Plane::Axial => [right, DVec3::Y],
            Plane::Coronal => [right, DVec3::Z],
            Plane::Sagittal => [DVec3::NEG_Y, DVec3::Z],
        };
        upright.map(|axis| self.tilt * axis)
    }

    /// The width and height of `bounds` in this plane, in millimetres.
    pub fn extent_of(&self, bounds: Bounds) -> [f64; 2] {
        self.axes().map(|axis| bounds.size().dot(axis.abs()))
    }

    /// The world position of a position in the picture, whose top left corner is (0, 0).
    pub fn point_at(&self, [x, y]: [f64; 2]) -> DVec3 {
        let [right, up] = self.axes();
        let [width, height] = self.size.map(|side| side as f64);
        self.centre + (right * (x - width / 2.0) - up * (y - height / 2.0)) * self.pixel_mm
    }

    /// The position in the picture that is nearest to a world position.
    pub fn pixel_of(&self, point: DVec3) -> [f64; 2] {
        let [x, y] = self.axes().map(|axis| axis.dot(point - self.centre) / self.pixel_mm);
        [self.size[0] as f64 / 2.0 + x, self.size[1] as f64 / 2.0 - y]
    }

    /// The pixels as a grid one voxel thick, by rows from the top left.
    pub fn grid(&self) -> Result<Grid, VolumeError> {
        let [right, up] = self.axes().map(|axis| axis * self.pixel_mm);
        let affine = DAffine3::from_cols(
            right,
            -up,
            up.cross(right) / self.pixel_mm,
            self.point_at([0.5, 0.5]),
        );
        Grid::new([self.size[0], self.size[1], 1], affine)
    }

    /// Its position in words, such as `S 12.5 mm`, and if it is oblique its tilt.
    pub fn position(&self) -> String {
        match self.tilt_words() {
            Some(tilt) => format!("{}, {tilt}", self.distance_words()),
            None => self.distance_words(),
        }
    }

    pub(crate) fn distance_words(&self) -> String {
        let along = self.position_mm();
        let side =
            [['L', 'R'], ['P', 'A'], ['I', 'S']][self.plane.axis()][usize::from(along >= 0.0)];
        format!("{side} {:.1} mm", along.abs())
    }

    pub(crate) fn tilt_words(&self) -> Option<String> {
        let tilt_deg = self.normal().angle_between(DVec3::AXES[self.plane.axis()]).to_degrees();
        self.is_oblique().then(|| format!("{tilt_deg:.0}°"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::canvas::side_letters;

    fn slice(plane: Plane) -> Slice {
        Slice::fitting(plane, Bounds { min: DVec3::splat(-9.0), max: DVec3::splat(31.0) }, [40, 30])
    }

    #[test]
    fn an_axial_slice_tilted_about_r_has_the_axes_of_that_turn() {
        let (sin, cos) = 30_f64.to_radians().sin_cos();
        let tilted = slice(Plane::Axial).facing(DVec3::new(0.0, 2.0 * sin, -2.0 * cos)).at(7.0);
        let [right, up] = tilted.axes();
        assert!(right.abs_diff_eq(DVec3::NEG_X, 1e-12));
        assert!(up.abs_diff_eq(DVec3::new(0.0, cos, sin), 1e-12));
        assert_eq!([right, up, -up].map(side_letters), ["L", "AS", "PI"]);
        assert_eq!(tilted.position(), "S 7.0 mm, 30°");
        let grid = Grid::centred([4; 3], [1.0, 1.0, 5.0]).unwrap();
        assert!((tilted.step_mm(&grid) - 1.0 / sin).abs() < 1e-12);
    }

    #[test]
    fn a_tilted_slice_far_up_a_body_stays_on_the_body() {
        let body =
            Bounds { min: DVec3::new(-200.0, -100.0, 0.0), max: DVec3::new(200.0, 100.0, 1800.0) };
        let neck = DVec3::new(0.0, 0.0, 1500.0);
        let tilted = Slice::fitting(Plane::Axial, body, [9, 9]).facing(DVec3::new(0.0, 1.0, 1.0));
        let centred = tilted.through(neck).centred_on(body);
        assert!(centred.centre.abs_diff_eq(neck, 1e-9), "{}", centred.centre);
        let reach = DVec2::new(200.0, 100.0 * std::f64::consts::SQRT_2);
        assert!(centred.section_of(body)[1].abs_diff_eq(reach, 1e-9));
    }

    #[test]
    fn any_slice_holds_its_point_and_is_never_mirrored() {
        let point = DVec3::new(3.0, -8.0, 21.0);
        for n in 0..300_u32 {
            let plane = Plane::ALL[n as usize % 3];
            let normal = DVec3::from([1.0, 2.3, 4.1].map(|rate| (rate * f64::from(n)).cos()));
            let upright = slice(plane);
            let tilted = upright.facing(normal).through(point);
            assert!(tilted.point_at(tilted.pixel_of(point)).abs_diff_eq(point, 1e-9));
            assert!(tilted.axes().iter().all(|axis| axis.dot(normal).abs() < 1e-9));
            let front = |slice: Slice| slice.axes()[0].cross(slice.axes()[1]);
            assert!(front(tilted).dot(front(upright)) >= 0.0);
        }
    }
}

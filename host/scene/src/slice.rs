//! Where a slice lies in the patient.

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
        (grid.affine().matrix3.inverse() * DVec3::AXES[self.axis()]).abs().max_element().recip()
    }
}

/// A rectangle of pixels in a plane of the patient.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slice {
    /// Which way it lies.
    pub plane: Plane,
    /// The point in its middle, in RAS millimetres.
    pub centre: DVec3,
    /// The side of a pixel.
    pub pixel_mm: f64,
    /// Width and height in pixels.
    pub size: [usize; 2],
    /// The patient's left is on the picture's left. Radiologists have it on the right.
    pub neurological: bool,
}

impl Slice {
    /// The slice through the middle of `bounds` that shows all of them, as radiologists lay it out.
    pub fn fitting(plane: Plane, bounds: Bounds, size: [usize; 2]) -> Self {
        let unit =
            Self { plane, centre: bounds.centre(), pixel_mm: 1.0, size, neurological: false };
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

    /// The same slice moved to a position along its plane's [axis](Plane::axis).
    #[must_use]
    pub fn at(mut self, position_mm: f64) -> Self {
        self.centre[self.plane.axis()] = position_mm;
        self
    }

    /// The world directions of the picture's right and top.
    pub fn axes(&self) -> [DVec3; 2] {
        let right = if self.neurological { DVec3::X } else { DVec3::NEG_X };
        match self.plane {
            Plane::Axial => [right, DVec3::Y],
            Plane::Coronal => [right, DVec3::Z],
            Plane::Sagittal => [DVec3::NEG_Y, DVec3::Z],
        }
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

    /// Its position in words, such as `S 12.5 mm`.
    pub fn position(&self) -> String {
        let along = self.centre[self.plane.axis()];
        let side =
            [['L', 'R'], ['P', 'A'], ['I', 'S']][self.plane.axis()][usize::from(along >= 0.0)];
        format!("{side} {:.1} mm", along.abs())
    }
}

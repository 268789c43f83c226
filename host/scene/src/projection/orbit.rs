//! The directions that a volume is projected from, and the rays of each.

use glam::DQuat;
use voxfuse_render::{Camera, Lens};
use voxfuse_volume::{Bounds, DAffine3, DVec3, Grid};

use crate::document::Side;
use crate::{Result, SceneError};

/// The most pixels in all the views together, and the most samples along one ray.
const MAX_PIXELS: f64 = (1_u64 << 30) as f64;
const MAX_STEPS: f64 = 65_536.0;

/// Evenly spaced views around an axis through the middle of what is projected.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Orbit {
    /// The axis, in RAS. The eye goes anticlockwise as seen from its tip.
    pub axis: DVec3,
    /// Where the first view is from: by default the front, or the left if the axis points forward.
    pub from: Option<Side>,
    /// How many views there are.
    pub count: usize,
    /// View n is turned by n × `angle_deg` / `count`, so that a full turn loops evenly.
    pub angle_deg: f64,
    /// Width and height in pixels; by default one pixel for each of the finest voxels.
    pub size: Option<[usize; 2]>,
    /// Without a size, pixels are made smaller until the longer side has this many.
    pub least_side: usize,
    /// The distance between samples along a ray; by default the finest spacing.
    pub step_mm: Option<f64>,
}

impl Default for Orbit {
    fn default() -> Self {
        Self {
            axis: DVec3::Z,
            from: None,
            count: 1,
            angle_deg: 360.0,
            size: None,
            least_side: 1,
            step_mm: None,
        }
    }
}

/// The rays of one view of an [`Orbit`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Rays {
    /// How far it is turned from the first.
    pub angle_deg: f64,
    /// Its samples: i runs along a ray away from the eye, j to the right and k down.
    pub samples: Grid,
}

impl Rays {
    /// `count` pictures of this view's size, the first of which lies where this one does.
    pub fn stack_grid(&self, count: usize) -> Result<Grid> {
        let [steps, width, height] = self.samples.shape();
        let rays = self.samples.affine();
        let middle = rays.transform_point3(DVec3::X * (steps - 1) as f64 / 2.0);
        let affine = DAffine3::from_cols(rays.y_axis, rays.z_axis, rays.x_axis.normalize(), middle);
        Ok(Grid::new([width, height, count], affine)?)
    }
}

impl Orbit {
    /// The views, all at one scale, that each show all of `corners`.
    pub(super) fn views(&self, corners: &[DVec3], finest_mm: f64) -> Result<Vec<Rays>> {
        let invalid = |text: &str| Err(SceneError::Invalid(text.into()));
        let Some(axis) = self.axis.try_normalize() else {
            return invalid("the axis of a projection must have a direction, such as 0,0,1");
        };
        let step_mm = self.step_mm.unwrap_or(finest_mm);
        if !(1..=3600).contains(&self.count) || !self.angle_deg.is_finite() {
            return invalid("a projection takes from 1 to 3600 views, over a finite angle");
        }
        if !(step_mm > 0.0 && step_mm.is_finite())
            || self.size.is_some_and(|size| size.contains(&0))
        {
            return invalid("the step and the size of a projection must be above 0");
        }

        let centre = Bounds::around(corners.iter().copied()).centre();
        let side =
            self.from.unwrap_or(if axis.y.abs() > 0.9 { Side::Left } else { Side::Anterior });
        let first =
            Camera::from_side(side.into(), centre, Lens::Parallel { height_mm: 1.0 }).axes();
        let angles = (0..self.count).map(|view| view as f64 * self.angle_deg / self.count as f64);
        let axes_at =
            |angle: f64| first.map(|unit| DQuat::from_axis_angle(axis, angle.to_radians()) * unit);
        let extent = angles.clone().map(axes_at).fold(DVec3::ZERO, |extent, axes| {
            let reach =
                |corner: &DVec3| DVec3::from(axes.map(|unit| unit.dot(*corner - centre).abs()));
            corners.iter().fold(extent, |extent, corner| extent.max(2.0 * reach(corner)))
        });

        // The slack keeps rounding in a file's affine from moving the rays off the voxel centres.
        let cover = |mm: f64, pitch: f64| (mm / pitch - 0.01).ceil().max(1.0);
        let natural_mm = finest_mm.min(extent.x.max(extent.y) / self.least_side as f64);
        let natural = [extent.x, extent.y].map(|mm| cover(mm, natural_mm));
        let [width, height] = self.size.map_or(natural, |size| size.map(|side| side as f64));
        let pixel_mm = self.size.map_or(natural_mm, |_| (extent.x / width).max(extent.y / height));
        let steps = cover(extent.z, step_mm);
        if width * height * self.count as f64 > MAX_PIXELS || width.max(steps) > MAX_STEPS {
            return Err(SceneError::Invalid(format!(
                "{} projections of {width}×{height} pixels with {steps} samples a ray are too much: \
                 choose a smaller size or count, or a longer step",
                self.count
            )));
        }

        let shape = DVec3::new(steps, width, height);
        let view = |angle_deg| {
            let [right, up, forward] = axes_at(angle_deg);
            let pitch =
                DAffine3::from_cols(forward * step_mm, right * pixel_mm, -up * pixel_mm, centre);
            let affine = pitch * DAffine3::from_translation((1.0 - shape) / 2.0);
            Ok(Rays {
                angle_deg,
                samples: Grid::new(shape.to_array().map(|side| side as usize), affine)?,
            })
        };
        angles.map(view).collect()
    }
}

//! The panels of a picture of before and after.
//!
//! The fixed scan is blue and the moving one amber. The two add up to grey, so in scans of one kind
//! any colour is a misfit, also to a reader who cannot tell red from green. The slices are those in
//! which the registration changed most, since the middle of a chest shows no lung.

use glam::Vec3;
use voxfuse_volume::{
    DAffine3, DVec3, Grid, Interpolation, Progress, Transform, Volume, VolumeError,
};

use super::panels::{Framing, as_grey, tones};
use super::{RegistrationError, Role, Scan};
use crate::field::index_of;

/// Hounsfield units that show the lungs' vessels as well as soft tissue and bone.
const CT_WINDOW: [f32; 2] = [-1000.0, 600.0];
/// Points along each axis at which the change is measured.
const SURVEY_POINTS: usize = 40;
/// The slices are chosen outside this many of those at each end.
const SURVEY_MARGIN: usize = 8;
/// Pixels between the lines of the deformed grid.
const LINE_PITCH: f64 = 20.0;
const SHRUNK: Vec3 = Vec3::new(0.62, 0.25, 0.95);
const UNCHANGED: Vec3 = Vec3::splat(0.75);
const GROWN: Vec3 = Vec3::new(0.1, 0.85, 0.3);
const FOLDED: Vec3 = Vec3::X;

/// One slice of a registration. Pixels are sRGB and opaque, by rows from the top left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReviewSlice {
    /// `axial`, `coronal` or `sagittal`; empty for a picture.
    pub plane: &'static str,
    /// Where its pixels lie.
    pub grid: Grid,
    /// The scans where their files put them.
    pub before: Vec<[u8; 4]>,
    /// The scans once registered.
    pub after: Vec<[u8; 4]>,
    /// For a deformation, the fixed scan in [`ReviewSlice::jacobian_colour`] under a deformed grid.
    pub deformation: Option<Vec<[u8; 4]>>,
}

impl ReviewSlice {
    /// Half as much volume and twice as much are the ends of the scale.
    pub const JACOBIAN_RANGE: [f64; 2] = [0.5, 2.0];

    /// The colour of a determinant of the Jacobian, in 0..1.
    pub fn jacobian_colour(determinant: f32) -> [f32; 3] {
        if determinant <= 0.0 {
            return FOLDED.into();
        }
        let change = determinant.log(Self::JACOBIAN_RANGE[1] as f32).clamp(-1.0, 1.0);
        UNCHANGED.lerp(if change < 0.0 { SHRUNK } else { GROWN }, change.abs()).into()
    }
}

/// Slices of `fixed` and `moving` before and after `transform`.
pub fn review(
    fixed: &Volume,
    moving: &Volume,
    transform: &Transform,
) -> Result<Vec<ReviewSlice>, RegistrationError> {
    let greys = [fixed, moving].map(as_grey);
    let fixed = Scan::new(&greys[0], Role::Fixed)?;
    let moving = Scan::new(&greys[1], Role::Moving)?;
    let placed = super::moved(moving.volume, transform.trend())?;
    let is_inside =
        moving.survey.body_mm3 < fixed.survey.body_mm3 / 2.0 && !placed.shape().contains(&1);
    // A slab in a whole body would be a speck in that body's frame.
    let slab = Scan::new(&placed, Role::Moving)?;
    let framing = Framing::of(if is_inside { &slab } else { &fixed })?;
    let busiest = busiest_point(&framing, &moving, transform)?;
    let jacobian = match transform.as_affine() {
        Some(_) => None,
        None => Some(transform.field_on(fixed.volume.grid(), &Progress::default())?.jacobian()),
    };
    let still = Transform::default();
    let mut slices = Vec::new();
    for plane in &framing.planes {
        let normal = plane.right.cross(plane.down);
        let depth =
            if framing.planes.len() > 1 { (busiest - framing.centre).dot(normal) } else { 0.0 };
        let grid = framing.grid(plane, framing.centre + normal * depth, framing.snug_size())?;
        let backdrop = tones(&fixed, &still, &grid, CT_WINDOW)?;
        let deformation =
            jacobian.as_ref().map(|map| deformation(map, transform, &grid, &backdrop));
        slices.push(ReviewSlice {
            plane: plane.name,
            grid,
            before: overlay(&backdrop, &tones(&moving, &still, &grid, CT_WINDOW)?),
            after: overlay(&backdrop, &tones(&moving, transform, &grid, CT_WINDOW)?),
            deformation: deformation.transpose()?,
        });
    }
    Ok(slices)
}

/// The point whose three slices each hold the most change in the moving scan.
fn busiest_point(
    framing: &Framing,
    moving: &Scan,
    transform: &Transform,
) -> Result<DVec3, VolumeError> {
    let steps = framing.body.size().max(DVec3::splat(framing.pixel_mm)) / SURVEY_POINTS as f64;
    let lattice = Grid::centred([SURVEY_POINTS; 3], steps.into())?;
    let lattice =
        Grid::new(lattice.shape(), DAffine3::from_translation(framing.centre) * lattice.affine())?;
    let before = tones(moving, &Transform::default(), &lattice, CT_WINDOW)?;
    let after = tones(moving, transform, &lattice, CT_WINDOW)?;
    let mut change = [[0.0_f32; SURVEY_POINTS]; 3];
    for (n, (before, after)) in before.iter().zip(after).enumerate() {
        for (axis, slice) in index_of(n, lattice.shape()).into_iter().enumerate() {
            change[axis][slice] += (before - after).abs();
        }
    }
    let busiest = change.map(|change| {
        let inner = SURVEY_MARGIN..SURVEY_POINTS - SURVEY_MARGIN;
        inner.fold(
            SURVEY_POINTS / 2,
            |best, slice| if change[slice] > change[best] { slice } else { best },
        )
    });
    Ok(lattice.voxel_centre(busiest))
}

fn pixel(colour: Vec3) -> [u8; 4] {
    (colour.extend(1.0) * 255.0).round().to_array().map(|channel| channel as u8)
}

fn overlay(fixed: &[f32], moving: &[f32]) -> Vec<[u8; 4]> {
    let mixed =
        |(&fixed, &moving): (&f32, &f32)| pixel(Vec3::new(moving, moving.midpoint(fixed), fixed));
    fixed.iter().zip(moving).map(mixed).collect()
}

/// The Jacobian's colours, shaded by the `backdrop`, under the lines of an even grid of the moving scan.
fn deformation(
    jacobian: &Volume,
    transform: &Transform,
    grid: &Grid,
    backdrop: &[f32],
) -> Result<Vec<[u8; 4]>, VolumeError> {
    /// What black keeps of its colour, so that the air in a lung has one.
    const LEAST_SHADE: f32 = 0.45;
    /// How far a line darkens what it crosses.
    const LINE_OPACITY: f32 = 0.7;
    let determinants =
        voxfuse_volume::resample(jacobian, grid, Interpolation::Linear, &Progress::default())?;
    let sign = transform.trend().matrix3.determinant().signum() as f32;
    // Without its linear part, the grid shows only what bends.
    let to_pixels = grid.affine().inverse() * transform.trend();
    let colour = |(n, determinant): (usize, &f32)| {
        if determinant.is_nan() {
            return pixel(Vec3::ZERO);
        }
        let source = transform.source_of(grid.voxel_centre(index_of(n, grid.shape())));
        let cell = to_pixels.transform_point3(source).truncate() / LINE_PITCH;
        let pixels_to_line = (cell - cell.round()).abs().min_element() * LINE_PITCH;
        let line = LINE_OPACITY * (1.0 - pixels_to_line as f32).max(0.0);
        let shade = LEAST_SHADE + (1.0 - LEAST_SHADE) * backdrop[n];
        pixel(Vec3::from(ReviewSlice::jacobian_colour(determinant * sign)) * shade * (1.0 - line))
    };
    Ok(determinants.to_f32().iter().enumerate().map(colour).collect())
}

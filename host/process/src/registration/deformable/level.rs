//! The two scans at each resolution, and the moving one seen through a warp.

use glam::{Affine3A, Vec3A};
use multiversion::multiversion;
use voxfuse_volume::{DAffine3, DVec3, Grid, Interpolation, Resampler, Volume, VolumeError};

use super::raster::{Halving, Raster, Vectors, halved, strides};
use crate::field::SHORTEST_SIDE;
use crate::registration::{RegistrationError, Role, Scan, pyramid};
use crate::survey::Survey;

/// An axis is halved if that brings its spacing nearer to what is wanted, as a ratio.
const NEARER: f64 = std::f64::consts::SQRT_2;

/// Values in 0..1 on a grid. What is missing or masked out is NaN.
#[derive(Clone)]
pub(in crate::registration) struct Image {
    pub(super) grid: Grid,
    pub(super) raster: Raster,
    survey: Survey,
}

impl Image {
    pub(super) fn new(
        scan: &Scan,
        mask: Option<&Volume>,
        role: Role,
    ) -> Result<Self, RegistrationError> {
        let grid = *scan.volume.grid();
        if mask.is_some_and(Volume::is_colour) {
            return Err(RegistrationError::Mask(role));
        }
        let mask = mask.map(|mask| Resampler::new(mask, &grid, Interpolation::Nearest));
        let workspace = || vec![1.0_f32; grid.shape()[0]];
        let raster = Raster::from_rows(grid.shape(), workspace, |marks, [j, k], row| {
            scan.volume.read_f32(grid.offset([0, j, k]), row);
            if let Some(mask) = &mask {
                mask.read_row([0, j, k], marks);
            }
            for (value, mark) in row.iter_mut().zip(marks) {
                let counts = value.is_finite() && mark.abs() > 0.0;
                *value = if counts { scan.survey.normalise(*value) } else { f32::NAN };
            }
        });
        let image = Self { grid, raster, survey: scan.survey };
        if mask.is_some() && image.body_box().is_none() {
            return Err(RegistrationError::Mask(role));
        }
        Ok(image)
    }

    /// A level of the rigid search. A picture, which that search repeats along k, is one slice again.
    pub fn of_level(level: &pyramid::Level, is_picture: bool) -> Result<Self, VolumeError> {
        let mut grid = level.field.grid;
        if is_picture {
            let [width, height, depth] = grid.shape();
            let to_middle = DAffine3::from_translation(DVec3::Z * (depth - 1) as f64 / 2.0);
            grid = Grid::new([width, height, 1], grid.affine() * to_middle)?;
        }
        let values = level.values_or_missing().take(grid.voxel_count()).collect();
        Ok(Self { grid, raster: Raster { shape: grid.shape(), values }, survey: level.survey })
    }

    pub(super) fn moved(self, motion: DAffine3) -> Result<Self, VolumeError> {
        Ok(Self { grid: Grid::new(self.grid.shape(), motion * self.grid.affine())?, ..self })
    }

    fn is_body(&self, value: f32) -> bool {
        let [low, high] = self.survey.range;
        self.survey.is_body(low + value * (high - low))
    }

    /// The first and the last index of the body along each axis, if there is any body.
    pub(super) fn body_box(&self) -> Option<[[usize; 3]; 2]> {
        let [width, height, _] = self.raster.shape;
        let is_body = |value: &f32| self.is_body(*value);
        let mut first = [usize::MAX; 3];
        let mut last = [0; 3];
        for (number, row) in self.raster.values.chunks(width).enumerate() {
            let Some(start) = row.iter().position(is_body) else { continue };
            let end = row.iter().rposition(is_body).unwrap_or(start);
            let [j, k] = [number % height, number / height];
            first = [first[0].min(start), first[1].min(j), first[2].min(k)];
            last = [last[0].max(end), last[1].max(j), k];
        }
        (first[0] <= last[0]).then_some([first, last])
    }

    /// The `shape` voxels from `start` on.
    pub(super) fn cropped(self, start: [usize; 3], shape: [usize; 3]) -> Result<Self, VolumeError> {
        let raster = Raster::from_rows(
            shape,
            || (),
            |(), [j, k], row| {
                let whole = self.raster.row([start[1] + j, start[2] + k]);
                row.copy_from_slice(&whole[start[0]..][..shape[0]]);
            },
        );
        Ok(Self { grid: self.grid.region(start, shape)?, raster, ..self })
    }

    pub(super) fn reduced(&self, halving: Halving) -> Result<Self, VolumeError> {
        let grid = coarser(&self.grid, halving)?;
        Ok(Self { grid, raster: self.raster.reduced(halving), survey: self.survey })
    }

    /// Reduced until its voxels are about as large as those of `grid`, in the same world.
    fn reduced_like(mut self, grid: &Grid) -> Result<Self, VolumeError> {
        let to_index = grid.affine().matrix3.inverse();
        loop {
            let halving = [0, 1, 2].map(|axis| {
                let voxels_per_step = (to_index * self.grid.affine().matrix3.col(axis)).length();
                voxels_per_step * NEARER < 1.0 && self.grid.shape()[axis] >= SHORTEST_SIDE
            });
            if halving == [false; 3] {
                return Ok(self);
            }
            self = self.reduced(halving)?;
        }
    }
}

/// Halves the axes of finest spacing, so that thick slices wait until the others have caught up.
pub(super) fn next_halving(grid: &Grid) -> Halving {
    let spacing = grid.spacing();
    let is_long = grid.shape().map(|side| side >= SHORTEST_SIDE);
    let long_axes = (0..3).filter(|axis| is_long[*axis]);
    let finest = long_axes.map(|axis| spacing[axis]).fold(f64::INFINITY, f64::min);
    [0, 1, 2].map(|axis| is_long[axis] && spacing[axis] < NEARER * finest)
}

fn coarser(grid: &Grid, halving: Halving) -> Result<Grid, VolumeError> {
    let stretch = DVec3::from(halving.map(|is_halved| if is_halved { 2.0 } else { 1.0 }));
    let to_fine = DAffine3::from_translation((stretch - 1.0) / 2.0) * DAffine3::from_scale(stretch);
    Grid::new(halved(grid.shape(), halving), grid.affine() * to_fine)
}

/// Voxels along the side of a cube, or for a picture a square, with as many as `grid`.
pub(super) fn mean_side(grid: &Grid) -> f64 {
    let dimensions = grid.shape().iter().filter(|side| **side > 1).count();
    (grid.voxel_count() as f64).powf(1.0 / dimensions.max(1) as f64)
}

/// Both scans at one resolution, in the fixed scan's world.
///
/// The warp is held at *nodes*, which are the voxels of the next coarser level.
pub(super) struct Level {
    pub fixed: Image,
    pub moving: Image,
    /// The way from the fixed image's voxels to the nodes.
    pub halving: Halving,
    pub nodes: Grid,
}

impl Level {
    pub fn new(fixed: Image, moving: Image) -> Result<Self, VolumeError> {
        let halving = next_halving(&fixed.grid);
        let nodes = coarser(&fixed.grid, halving)?;
        Ok(Self { moving: moving.reduced_like(&fixed.grid)?, fixed, halving, nodes })
    }

    pub fn coarser(&self) -> Result<Self, VolumeError> {
        Self::new(self.fixed.reduced(self.halving)?, self.moving.clone())
    }

    /// The mean side of the fixed image.
    pub fn length_mm(&self) -> f32 {
        let grid = &self.fixed.grid;
        let axes: Vec<usize> = (0..3).filter(|axis| grid.shape()[*axis] > 1).collect();
        let lengths = axes.iter().map(|axis| grid.shape()[*axis] as f64 * grid.spacing()[*axis]);
        (lengths.sum::<f64>() / axes.len() as f64) as f32
    }

    /// The flat positions of the nodes in the fixed body.
    pub fn body_nodes(&self) -> Vec<usize> {
        let values = self.fixed.raster.reduced(self.halving).values;
        (0..values.len()).filter(|node| self.fixed.is_body(values[*node])).collect()
    }

    /// The share of the smaller body that lies in the other image.
    pub fn overlap(&self, warp: &Vectors) -> f64 {
        let warped = self.warped(warp);
        let share = |image: &Image, on_fixed_grid: &Raster, other: &Raster| {
            let pairs = on_fixed_grid.values.iter().zip(&other.values);
            let seen =
                pairs.filter(|(value, other)| image.is_body(**value) && !other.is_nan()).count();
            let all = image.raster.values.iter().filter(|value| image.is_body(**value)).count();
            seen as f64 * self.fixed.grid.voxel_volume()
                / (all.max(1) as f64 * image.grid.voxel_volume())
        };
        let fixed = &self.fixed.raster;
        share(&self.fixed, fixed, &warped).max(share(&self.moving, &warped, fixed)).min(1.0)
    }

    /// The moving image at each fixed voxel plus its displacement; missing outside its view.
    pub fn warped(&self, warp: &Vectors) -> Raster {
        let grid = &self.fixed.grid;
        let to_moving = (self.moving.grid.affine().inverse() * grid.affine()).as_affine3a();
        let voxels_per_mm = DVec3::from(grid.spacing()).recip().as_vec3a();
        let width = grid.shape()[0];
        let workspace = || (Vec::new(), [(); 3].map(|()| vec![0.0; width]), Cells::new(width));
        Raster::from_rows(grid.shape(), workspace, |(line, shifts, cells), place, row| {
            for (component, shifts) in warp.iter().zip(shifts.iter_mut()) {
                component.expand_row(self.halving, place, line, shifts);
            }
            cells.locate(self.moving.raster.shape, to_moving, voxels_per_mm, place, shifts);
            interpolate(&self.moving.raster, cells, row);
        })
    }
}

/// Where the points of a row lie among the moving image's voxels.
struct Cells {
    /// The flat position of the lowest of the eight voxels around each point.
    corners: Vec<u32>,
    /// How far beyond that voxel each point lies along each axis; NaN outside the image.
    fractions: [Vec<f32>; 3],
}

impl Cells {
    fn new(width: usize) -> Self {
        Self { corners: vec![0; width], fractions: [(); 3].map(|()| vec![0.0; width]) }
    }

    fn locate(
        &mut self,
        shape: [usize; 3],
        to_moving: Affine3A,
        voxels_per_mm: Vec3A,
        [j, k]: [usize; 2],
        shifts: &[Vec<f32>; 3],
    ) {
        let start = to_moving.transform_point3a(Vec3A::new(0.0, j as f32, k as f32));
        self.corners.fill(0);
        for (axis, fractions) in self.fractions.iter_mut().enumerate() {
            let per_voxel = to_moving.matrix3.row(axis);
            let course = Course {
                start: start[axis],
                per_step: per_voxel.x,
                per_mm: (per_voxel * voxels_per_mm).into(),
                last: (shape[axis] - 1) as f32,
                stride: strides(shape)[axis] as u32,
            };
            locate_along(course, shifts, &mut self.corners, fractions);
        }
    }
}

/// How one index of the moving image changes along a fixed row.
#[derive(Clone, Copy)]
struct Course {
    start: f32,
    per_step: f32,
    /// The change for each millimetre of displacement.
    per_mm: [f32; 3],
    last: f32,
    stride: u32,
}

#[multiversion(targets("x86_64+avx2"))]
fn locate_along(
    course: Course,
    shifts: &[Vec<f32>; 3],
    corners: &mut [u32],
    fractions: &mut [f32],
) {
    /// Adding 2²³ leaves a whole number in the low bits. A cast would not become vector code.
    const SHIFTER: f32 = 8_388_608.0;
    let count = corners.len();
    let [x, y, z] = [&shifts[0][..count], &shifts[1][..count], &shifts[2][..count]];
    let fractions = &mut fractions[..count];
    let Course { start, per_step, per_mm, last, stride } = course;
    let last_corner = (last - 1.0).max(0.0);
    for i in 0..count {
        let shift = per_mm[0] * x[i] + per_mm[1] * y[i] + per_mm[2] * z[i];
        let index = start + per_step * (i as i32) as f32 + shift;
        let is_inside = (index >= -0.5) & (index <= last + 0.5);
        let index = if index > 0.0 { index } else { 0.0 };
        let index = if index < last { index } else { last };
        let corner = if index < last_corner { index.floor() } else { last_corner };
        let whole = (corner + SHIFTER).to_bits().wrapping_sub(SHIFTER.to_bits());
        corners[i] = corners[i].wrapping_add(whole.wrapping_mul(stride));
        fractions[i] = if is_inside { index - corner } else { f32::NAN };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn interpolate(raster: &Raster, cells: &Cells, out: &mut [f32]) {
    let strides = strides(raster.shape);
    let [di, dj, dk] = [0, 1, 2].map(|axis| if raster.shape[axis] > 1 { strides[axis] } else { 0 });
    let count = out.len();
    let corners = &cells.corners[..count];
    let [x, y, z] = cells.fractions.each_ref().map(|fractions| &fractions[..count]);
    // Eight views of one length, so that a single bounds check serves all eight corners.
    let length = raster.values.len() - (di + dj + dk);
    let view = |offset: usize| &raster.values[offset..][..length];
    let low = [view(0), view(dj), view(dk), view(dj + dk)];
    let high = [view(di), view(di + dj), view(di + dk), view(di + dj + dk)];
    for i in 0..count {
        let at = corners[i] as usize;
        let low = glam::vec4(low[0][at], low[1][at], low[2][at], low[3][at]);
        let high = glam::vec4(high[0][at], high[1][at], high[2][at], high[3][at]);
        let edges = low + (high - low) * x[i];
        let near = edges.x + (edges.y - edges.x) * y[i];
        let far = edges.z + (edges.w - edges.z) * y[i];
        out[i] = near + (far - near) * z[i];
    }
}

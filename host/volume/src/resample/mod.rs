//! Reading a volume on another grid.
//!
//! A point is missing outside the field of view, and where its nearest voxel is missing. Elsewhere
//! missing neighbours are left out and the weights of the rest renormalised, so missing regions
//! neither grow nor shrink. Labels are never interpolated, and neither are two segments.

mod interpolation;
mod kernel;
mod whole;

use std::ops::Range;

use crate::grid::to_vector;
use crate::{DAffine3, DVec3, Grid, Progress, Volume, VolumeError, with_voxels};
pub use interpolation::Interpolation;
use kernel::{Kernel, Line};
pub(crate) use whole::resample_at;

/// Reads any part of a volume as it would lie on a target grid, without making the whole.
///
/// Values are physical, NaN where missing, with a colour's channels next to each other.
#[derive(Clone, Debug)]
pub struct Resampler {
    volume: Volume,
    to_source: DAffine3,
    interpolation: Interpolation,
    /// Target rows are runs of source voxels, so they can be copied.
    copies_rows: bool,
}

impl Resampler {
    /// Prepares to read `volume` on `target`.
    pub fn new(volume: &Volume, target: &Grid, interpolation: Interpolation) -> Self {
        let exact = volume.grid().affine().inverse() * target.affine();
        // Files round their affines, so grids that are meant to share voxel centres differ a little.
        let whole = DAffine3::from_cols_array(&exact.to_cols_array().map(f64::round));
        let reach = crate::Bounds { min: DVec3::ZERO, max: to_vector(target.shape()) };
        let on_centres = reach.corners().into_iter().all(|corner| {
            exact.transform_point3(corner).abs_diff_eq(whole.transform_point3(corner), 1e-3)
        });
        let nearest = on_centres || volume.meta().is_labels;
        Self {
            volume: volume.clone(),
            to_source: if on_centres { whole } else { exact },
            interpolation: if nearest { Interpolation::Nearest } else { interpolation },
            copies_rows: on_centres && whole.matrix3.x_axis == DVec3::X,
        }
    }

    /// The volume that is read.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// Fills `out` with the target's voxels from `start` on, along i.
    pub fn read_row(&self, start: [usize; 3], out: &mut [f32]) {
        let Some((line, out)) = self.line_inside(start, out) else { return };
        if self.copies_rows {
            return self.volume.read_f32(self.offset_of(&line), out);
        }
        with_voxels!(&**self.volume.voxels(), stored => {
            Kernel::new(stored, &self.volume).read_line(self.interpolation, line, out);
        });
    }

    /// As [`Resampler::read_row`], always from the nearest voxel and without losing precision.
    /// This is for labels, since `f32` cannot tell ids above 2²⁴ apart.
    pub fn read_nearest_row(&self, start: [usize; 3], out: &mut [f64]) {
        let Some((line, out)) = self.line_inside(start, out) else { return };
        if self.copies_rows {
            return self.volume.read_f64(self.offset_of(&line), out);
        }
        with_voxels!(&**self.volume.voxels(), stored => {
            Kernel::new(stored, &self.volume).read_nearest_points(line.points(), out);
        });
    }

    /// Fills `out` with the box of `shape` target voxels from `start` on, i fastest.
    ///
    /// # Panics
    /// If `out` is not the size of the box.
    pub fn read_box(&self, start: [usize; 3], shape: [usize; 3], out: &mut [f32]) {
        let row_len = shape[0] * self.volume.channels().count();
        assert_eq!(out.len(), row_len * shape[1] * shape[2], "the buffer must fit the box");
        if row_len == 1 {
            let columns = out.chunks_exact_mut(shape[1].max(1)).zip(start[2]..);
            return columns.for_each(|(out, k)| self.read_column([start[0], start[1], k], out));
        }
        for (row, out) in out.chunks_exact_mut(row_len.max(1)).enumerate() {
            self.read_row([start[0], start[1] + row % shape[1], start[2] + row / shape[1]], out);
        }
    }

    /// As [`Resampler::read_box`], as RGBA in 0..1. Red is NaN where a voxel is missing.
    pub fn read_box_rgba(&self, start: [usize; 3], shape: [usize; 3], out: &mut [[f32; 4]]) {
        let len = out.len() * self.volume.channels().count();
        self.read_box(start, shape, &mut out.as_flattened_mut()[..len]);
        self.volume.spread_to_rgba(out);
    }

    /// Scalars along j. A sagittal slice has rows of one voxel, each of which would be clipped.
    fn read_column(&self, [i, j, k]: [usize; 3], out: &mut [f32]) {
        let axes = self.to_source.matrix3;
        // Rounded as for a row, so that a tie between two voxels goes the same way.
        let point = |j: usize| {
            self.to_source.transform_point3(to_vector([0, j, k])) + axes.x_axis * i as f64
        };
        let steps = self.clip(point(0), axes.y_axis, j..j + out.len());
        out.fill(f32::NAN);
        let out = &mut out[steps.start - j..steps.end - j];
        let points = steps.map(point);
        with_voxels!(&**self.volume.voxels(), stored => {
            Kernel::new(stored, &self.volume).read_points(self.interpolation, points, out);
        });
    }

    /// Marks what a row has outside the field of view as missing, and returns the rest, if any.
    fn line_inside<'a, T: Copy + From<f32>>(
        &self,
        start: [usize; 3],
        out: &'a mut [T],
    ) -> Option<(Line, &'a mut [T])> {
        let first = self.to_source.transform_point3(to_vector([0, start[1], start[2]]));
        let step = self.to_source.matrix3.x_axis;
        let channels = self.volume.channels().count();
        let steps = self.clip(first, step, start[0]..start[0] + out.len() / channels);
        let (before, rest) = out.split_at_mut((steps.start - start[0]) * channels);
        let (out, after) = rest.split_at_mut(steps.len() * channels);
        before.fill(f32::NAN.into());
        after.fill(f32::NAN.into());
        (!out.is_empty()).then_some((Line { first, step, steps }, out))
    }

    /// The flat position of the first value of a line that runs through voxel centres.
    fn offset_of(&self, line: &Line) -> usize {
        let index = line.first + line.step * line.steps.start as f64;
        self.volume.grid().offset(index.to_array().map(|n| n as usize))
            * self.volume.channels().count()
    }

    /// The part of `steps` at which `first + n × step` lies in the source's field of view.
    fn clip(&self, first: DVec3, step: DVec3, steps: Range<usize>) -> Range<usize> {
        const SLACK: f64 = 1e-6;
        let mut from = steps.start as f64;
        let mut to = steps.end as f64 - 1.0;
        for (axis, side) in self.volume.shape().into_iter().enumerate() {
            let low = -0.5 - SLACK - first[axis];
            let high = side as f64 - 0.5 + SLACK - first[axis];
            if step[axis].abs() > 1e-12 {
                let a = low / step[axis];
                let b = high / step[axis];
                from = from.max(a.min(b).ceil());
                to = to.min(a.max(b).floor());
            } else if !(low <= 0.0 && high >= 0.0) {
                to = -1.0;
            }
        }
        if from <= to { from as usize..to as usize + 1 } else { steps.start..steps.start }
    }
}

impl Volume {
    /// The physical value (of the first channel) at a world position, NaN where missing.
    pub fn sample(&self, world: DVec3, interpolation: Interpolation) -> f32 {
        let Ok(point) = Grid::new([1; 3], DAffine3::from_translation(world)) else {
            return f32::NAN;
        };
        let mut out = [0.0; 4];
        Resampler::new(self, &point, interpolation)
            .read_row([0; 3], &mut out[..self.channels().count()]);
        out[0]
    }
}

/// The whole of `volume` on `target`, computed on all cores.
///
/// Scalars become `f32`, NaN where missing. Labels and colours keep their type, and are 0 there.
/// A volume that is on `target` already is returned as it is.
pub fn resample(
    volume: &Volume,
    target: &Grid,
    interpolation: Interpolation,
    progress: &Progress,
) -> Result<Volume, VolumeError> {
    if volume.grid().coincides_with(target) {
        return volume.clone().with_affine(target.affine());
    }
    let resampler = Resampler::new(volume, target, interpolation);
    let [nx, ny, _] = target.shape();
    let read_slice = |k, out: &mut [f32]| resampler.read_box([0, 0, k], [nx, ny, 1], out);
    let read_ids = |[j, k]: [usize; 2], out: &mut [f64]| resampler.read_nearest_row([0, j, k], out);
    whole::assemble(volume, target, &read_slice, &read_ids, progress)
}

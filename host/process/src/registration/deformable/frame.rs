//! The part of the fixed scan that is worked on, and the way from a warp of it back to the whole.

use rayon::prelude::*;
use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, VolumeError};

use super::level::{Image, next_halving};
use super::raster::{Halving, Vectors};

/// Finer scans are reduced to at most this many voxels, which bounds time and memory.
pub(super) const MOST_VOXELS: usize = 12_000_000;
/// What is kept around the body, as a share of its length along each axis, and at least in voxels.
const MARGIN: f64 = 0.08;
const LEAST_MARGIN: usize = 4;

/// A box of the fixed scan's voxels, perhaps reduced.
pub(super) struct Frame {
    whole: Grid,
    start: [usize; 3],
    /// Each shape from the box's own down to that of the finest level, and how it is halved.
    reductions: Vec<([usize; 3], Halving)>,
}

impl Frame {
    /// The frame around the body in `whole`, and the image within it.
    pub fn around_body(whole: Image) -> Result<(Self, Image), VolumeError> {
        let full = whole.grid.shape();
        let [first, last] = whole.body_box().unwrap_or([[0; 3], full.map(|side| side - 1)]);
        let margin =
            |axis: usize| LEAST_MARGIN.max((MARGIN * (last[axis] - first[axis]) as f64) as usize);
        let start = [0, 1, 2].map(|axis| first[axis].saturating_sub(margin(axis)));
        let end = [0, 1, 2].map(|axis| full[axis].min(last[axis] + margin(axis) + 1));
        let mut frame = Self { whole: whole.grid, start, reductions: Vec::new() };
        let mut image = whole.cropped(start, [0, 1, 2].map(|axis| end[axis] - start[axis]))?;
        loop {
            let halving = next_halving(&image.grid);
            frame.reductions.push((image.grid.shape(), halving));
            if image.grid.voxel_count() <= MOST_VOXELS {
                return Ok((frame, image));
            }
            image = image.reduced(halving)?;
        }
    }

    /// For each voxel of the whole scan, the way through the finest level's `warp` and then through
    /// `fixed_to_moving`, in world millimetres. Outside the frame, the warp at its border continues.
    pub fn displacements(&self, mut warp: Vectors, fixed_to_moving: DAffine3) -> Vec<[f32; 3]> {
        for (shape, halving) in self.reductions[1..].iter().rev() {
            warp = warp.map(|component| component.expanded(*shape, *halving));
        }
        let (shape, halving) = self.reductions[0];
        let inside =
            |axis: usize, index: usize| index.saturating_sub(self.start[axis]).min(shape[axis] - 1);
        let [i, j, k] = self.whole.directions();
        let to_world = DMat3::from_cols(i, j, k);
        let [width, height, _] = self.whole.shape();

        let mut displacements = vec![[0.0; 3]; self.whole.voxel_count()];
        let workspace = || (Vec::new(), [(); 3].map(|()| vec![0.0; shape[0]]));
        let rows = displacements.par_chunks_mut(width).enumerate();
        rows.for_each_init(workspace, |(line, shifts), (row, out)| {
            let [j, k] = [row % height, row / height];
            for (component, shifts) in warp.iter().zip(shifts.iter_mut()) {
                component.expand_row(halving, [inside(1, j), inside(2, k)], line, shifts);
            }
            for (i, out) in out.iter_mut().enumerate() {
                let shift = DVec3::from(shifts.each_ref().map(|row| f64::from(row[inside(0, i)])));
                let point = self.whole.voxel_centre([i, j, k]);
                let partner = fixed_to_moving.transform_point3(point + to_world * shift);
                *out = (partner - point).as_vec3().into();
            }
        });
        displacements
    }
}

//! Which parts of a tile can show anything, and between which depths.
//!
//! On a software adapter a ray that finds nothing still costs a third of one that does. So the
//! shells of the occupied cells are projected first: rays that miss them all fail a depth test
//! before their shader runs, and the others start and end at the shell.

use glam::{DAffine3, DMat3, Vec2, Vec3};
use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};
use wgpu::TextureView;

use crate::pass::Rect;
use crate::{Frame, texture};

/// Pixels along the side of a patch, which has one pair of depths. `ray.wgsl` is told.
pub const PATCH: usize = 8;
/// Blocks along the side of a cell.
const CELL: usize = 2;
/// From the middle of a cell to its sides, in blocks, with a little more against rounding.
const CELL_REACH: f32 = 0.505 * CELL as f32;
/// Beyond this many marks, as in a close-up, projecting costs more than it saves.
const MAX_MARKS: f32 = 2e7;
const NOTHING: [f32; 2] = [f32::MAX, f32::MIN];
const EVERYTHING: [f32; 2] = [-1e20, 1e20];

/// The occupied cells of a skipping map that border on an empty one, by their middles in blocks.
pub fn shell(distances: &[u8], shape: [usize; 3]) -> Vec<Vec3> {
    // One empty cell all round spares the tests for the border.
    let [width, height, depth] = shape.map(|side| side.div_ceil(CELL) + 2);
    let mut occupied = vec![false; width * height * depth];
    let slabs = occupied.par_chunks_mut(width * height).skip(1);
    slabs.zip(distances.par_chunks(CELL * shape[0] * shape[1])).for_each(|(cells, slab)| {
        for (row, blocks) in slab.chunks(shape[0]).enumerate() {
            let cells = &mut cells[(row % shape[1] / CELL + 1) * width + 1..];
            for (cell, blocks) in cells.iter_mut().zip(blocks.chunks(CELL)) {
                *cell |= blocks[0].min(blocks[blocks.len() - 1]) == 0;
            }
        }
    });
    let is_inner =
        |n: usize| [1, width, width * height].iter().all(|by| occupied[n - by] && occupied[n + by]);
    let outer = (0..occupied.len()).filter(|&n| occupied[n] && !is_inner(n));
    let middle = |n: usize| {
        let cell = [n % width, n / width % height, n / width / height].map(|index| index as f32);
        // Less the border's cell, plus half of its own.
        (Vec3::from(cell) - 0.5) * CELL as f32
    };
    outer.map(middle).collect()
}

/// The nearest and farthest depth at which one volume can show in each patch of a tile.
pub struct Coverage {
    depths: Vec<[f32; 2]>,
}

impl Coverage {
    /// Projects a shell whose blocks `placement` puts in the world.
    pub fn of(frame: &Frame, tile: Rect, shell: &[Vec3], placement: DAffine3) -> Self {
        let [across, down] = tile.size.map(|side| (side as usize).div_ceil(PATCH));
        let mut depths = vec![NOTHING; across * down];
        let camera = &frame.camera;
        let [right, up, forward] = camera.axes();
        let per_mm = 1.0 / (camera.pixel_mm(frame.size, 0.0) * PATCH as f64);
        let to_view = DMat3::from_cols(right * per_mm, -up * per_mm, forward).transpose();
        let to_view =
            DAffine3::from_mat3(to_view) * DAffine3::from_translation(-camera.target) * placement;
        let turn = to_view.matrix3.as_mat3();
        let shift = to_view.translation.as_vec3();
        let reach = turn.abs() * Vec3::splat(CELL_REACH);
        let middle =
            [0, 1].map(|a| (frame.size[a] as f32 / 2.0 - tile.corner[a] as f32) / PATCH as f32);
        let middle = Vec2::from(middle);
        let convergence = camera.convergence() as f32;
        let mut marks = 0.0;
        for &cell in shell {
            let centre = turn * cell + shift;
            let low = centre - reach;
            let high = centre + reach;
            // How much perspective enlarges the cell's nearest and farthest side.
            let [near, far] = [low.z, high.z].map(|depth| (1.0 + depth * convergence).recip());
            if near <= 0.0 || marks > MAX_MARKS {
                return Self { depths: vec![EVERYTHING; across * down] };
            }
            let left = low.truncate();
            let right = high.truncate();
            // A pass may move its rays by half a pixel, which keeps them within their patch.
            let from = ((left * near).min(left * far) + middle).as_usizevec2();
            let to = ((right * near).max(right * far) + middle + 1.0).as_usizevec2();
            let columns = from.x.min(across)..to.x.min(across);
            for row in from.y..to.y.min(down) {
                marks += columns.len() as f32 + 1.0;
                for [nearest, farthest] in &mut depths[row * across..][columns.clone()] {
                    *nearest = low.z.min(*nearest);
                    *farthest = high.z.max(*farthest);
                }
            }
        }
        Self { depths }
    }
}

/// The coverage of all volumes in a tile, on the adapter.
pub struct TileCoverage {
    /// For each patch, the depths of every volume side by side.
    pub depths: TextureView,
    /// A depth attachment that passes only where any volume can show.
    pub mask: TextureView,
    /// How many pixels it passes.
    pub rays: usize,
}

pub fn upload(gpu: &Gpu, tile: Rect, volumes: &[Coverage]) -> Result<TileCoverage, GpuError> {
    let [width, height] = tile.size.map(|side| side as usize);
    let across = width.div_ceil(PATCH);
    let down = height.div_ceil(PATCH);
    let depths_at = |patch: usize| volumes.iter().map(move |volume| volume.depths[patch]);
    let mut passes = Vec::with_capacity(width * height);
    let mut rays = 0;
    for patch_row in 0..down {
        let patches = patch_row * across..(patch_row + 1) * across;
        let shows = patches.map(|patch| depths_at(patch).any(|depths| depths != NOTHING));
        let row: Vec<_> = shows.flat_map(|shows| [u16::MAX * u16::from(shows); PATCH]).collect();
        let row = &row[..width];
        let rows = PATCH.min(height - patch_row * PATCH);
        rays += rows * row.iter().filter(|&&depth| depth != 0).count();
        for _ in 0..rows {
            passes.extend_from_slice(row);
        }
    }
    let mask = texture::target(gpu, tile.size, texture::MASK)?;
    texture::write(gpu, &mask, 0, bytemuck::cast_slice(&passes))?;
    let pairs = (0..across * down).flat_map(depths_at);
    let words: Vec<_> = pairs.map(|pair| pair.map(f32::to_bits)).collect();
    let depths = texture::table(gpu, across * volumes.len(), &words)?;
    Ok(TileCoverage { depths, mask, rays })
}

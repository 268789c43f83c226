//! Which parts of a tile can show anything, and between which depths.
//!
//! On a software adapter a ray that finds nothing still costs a third of one that does. So the
//! shells of the occupied cells are projected first: rays that miss them all fail a depth test
//! before their shader runs, and the others start and end at the shell.

use glam::{DAffine3, DMat3, Mat3, Vec2, Vec3};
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
const LEAST_CELLS_A_TASK: usize = 1 << 14;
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

/// Finds where in a tile cubes of one size lie, in a map's blocks.
pub struct BlockProjector {
    turn: Mat3,
    shift: Vec3,
    /// From the middle of a cube to the sides of the box around it in the view.
    reach: Vec3,
    /// The middle of the picture, from the corner of the tile.
    middle: Vec2,
    convergence: f32,
}

/// The box around a cube: across the tile, and in depth.
pub struct Footprint {
    pub from: Vec2,
    pub to: Vec2,
    pub nearest: f32,
    pub farthest: f32,
}

impl BlockProjector {
    /// It measures the tile in units of `unit_pixels`. `placement` puts blocks in the world, and a
    /// cube reaches `reach` of them from its middle.
    pub fn new(
        frame: &Frame,
        tile: Rect,
        unit_pixels: usize,
        placement: DAffine3,
        reach: f32,
    ) -> Self {
        let camera = &frame.camera;
        let [right, up, forward] = camera.axes();
        let per_mm = 1.0 / (camera.pixel_mm(frame.size, 0.0) * unit_pixels as f64);
        let to_view = DMat3::from_cols(right * per_mm, -up * per_mm, forward).transpose();
        let to_view =
            DAffine3::from_mat3(to_view) * DAffine3::from_translation(-camera.target) * placement;
        let turn = to_view.matrix3.as_mat3();
        let middle = [0, 1].map(|axis| frame.size[axis] as f32 / 2.0 - tile.corner[axis] as f32);
        Self {
            turn,
            shift: to_view.translation.as_vec3(),
            reach: turn.abs() * Vec3::splat(reach),
            middle: Vec2::from(middle) / unit_pixels as f32,
            convergence: camera.convergence() as f32,
        }
    }

    /// None if the cube reaches behind the eye.
    #[inline]
    pub fn footprint(&self, cube: Vec3) -> Option<Footprint> {
        let centre = self.turn * cube + self.shift;
        let low = centre - self.reach;
        let high = centre + self.reach;
        // How much perspective enlarges the cube's nearest and farthest side.
        let near = (1.0 + low.z * self.convergence).recip();
        let far = (1.0 + high.z * self.convergence).recip();
        let left = low.truncate();
        let right = high.truncate();
        (near > 0.0).then(|| Footprint {
            from: (left * near).min(left * far) + self.middle,
            to: (right * near).max(right * far) + self.middle,
            nearest: low.z,
            farthest: high.z,
        })
    }
}

/// The nearest and farthest depth at which one volume can show in each patch of a tile.
pub struct Coverage {
    depths: Vec<[f32; 2]>,
}

impl Coverage {
    /// Projects a shell whose blocks `placement` puts in the world.
    pub fn of(frame: &Frame, tile: Rect, shell: &[Vec3], placement: DAffine3) -> Self {
        let projector = BlockProjector::new(frame, tile, PATCH, placement, CELL_REACH);
        let cells_a_task =
            shell.len().div_ceil(rayon::current_num_threads()).max(LEAST_CELLS_A_TASK);
        let parts =
            shell.par_chunks(cells_a_task).map(|cells| Self::of_cells(&projector, tile, cells));
        parts.reduce_with(Self::union).unwrap_or_else(|| Self::of_cells(&projector, tile, &[]))
    }

    fn union(mut self, other: Self) -> Self {
        for (own, other) in self.depths.iter_mut().zip(other.depths) {
            *own = [own[0].min(other[0]), own[1].max(other[1])];
        }
        self
    }

    fn of_cells(projector: &BlockProjector, tile: Rect, cells: &[Vec3]) -> Self {
        let [across, down] = tile.size.map(|side| (side as usize).div_ceil(PATCH));
        let mut depths = vec![NOTHING; across * down];
        let mut marks = 0.0;
        for &cell in cells {
            let Some(footprint) = projector.footprint(cell).filter(|_| marks <= MAX_MARKS) else {
                return Self { depths: vec![EVERYTHING; across * down] };
            };
            // A pass may move its rays by half a pixel, which keeps them within their patch.
            let from = footprint.from.as_usizevec2();
            let to = (footprint.to + 1.0).as_usizevec2();
            let columns = from.x.min(across)..to.x.min(across);
            for row in from.y..to.y.min(down) {
                marks += columns.len() as f32 + 1.0;
                for [nearest, farthest] in &mut depths[row * across..][columns.clone()] {
                    *nearest = footprint.nearest.min(*nearest);
                    *farthest = footprint.farthest.max(*farthest);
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
    /// For each patch, whether any volume can show.
    pub shown: Vec<bool>,
}

impl TileCoverage {
    pub fn upload(gpu: &Gpu, tile: Rect, volumes: &[Coverage]) -> Result<Self, GpuError> {
        let [across, down] = tile.size.map(|side| (side as usize).div_ceil(PATCH));
        let depths_at = |patch: usize| volumes.iter().map(move |volume| volume.depths[patch]);
        let shows = |patch| depths_at(patch).any(|depths| depths != NOTHING);
        let pairs = (0..across * down).flat_map(depths_at);
        let words: Vec<_> = pairs.map(|pair| pair.map(f32::to_bits)).collect();
        let depths = texture::table(gpu, across * volumes.len(), &words)?;
        Ok(Self { depths, shown: (0..across * down).map(shows).collect() })
    }

    pub fn mask(&self, gpu: &Gpu, tile: Rect) -> Result<Mask, GpuError> {
        let [width, height] = tile.size.map(|side| side as usize);
        let mut passes = Vec::with_capacity(width * height);
        let mut rays = 0;
        for (patch_row, shown) in self.shown.chunks(width.div_ceil(PATCH)).enumerate() {
            let depths = shown.iter().flat_map(|&shows| [u16::MAX * u16::from(shows); PATCH]);
            let row: Vec<_> = depths.take(width).collect();
            let rows = PATCH.min(height - patch_row * PATCH);
            rays += rows * row.iter().filter(|&&depth| depth != 0).count();
            for _ in 0..rows {
                passes.extend_from_slice(&row);
            }
        }
        let view = texture::target(gpu, tile.size, texture::MASK)?;
        texture::write(gpu, &view, 0, bytemuck::cast_slice(&passes))?;
        Ok(Mask { view, rays })
    }
}

/// A depth attachment that passes only where any volume can show.
pub struct Mask {
    pub view: TextureView,
    /// How many pixels it passes.
    pub rays: usize,
}

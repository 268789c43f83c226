//! The scene as a grid of extinction and colour, through which paths bounce.
//!
//! The adapter surveys the volumes brick by brick, with their tables, cuts and plugins. Surfaces and
//! meshes are then added as walls of cells. Last, each cell learns how far its neighbours are like
//! it, so that a ray crosses empty space, and even haze, in long steps.

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::engine::Resource;
use voxfuse_volume::{Bounds, Progress};
use wgpu::TextureFormat;

use super::draws::{self, TileJob, Words};
use super::meshes;
use super::program::{self, Task};
use super::studio::Studio;
use crate::bindings::Bindings;
use crate::caster::{self, Caster};
use crate::pass::{Pass, Rect};
use crate::pipeline::Bound;
use crate::plan::Plan;
use crate::program::Variant;
use crate::{Content, Frame, Object, RenderError, bricks, outline, skip, texture, uniforms};

/// So many cells for each pixel make a cell about two pixels wide, and the survey cost about a pass.
const CELLS_PER_PIXEL: usize = 16;
const LEAST_CELLS: usize = 1 << 16;
/// However little memory there is.
const FEWEST_CELLS: usize = 4 * 4 * 4;
/// Cells grow by this factor until they are few enough.
const GROWTH: f64 = 1.02;
const BYTES_PER_CELL: u64 = 8;
/// The most cells along a side, which bounds the turns of a ray's loop.
const MAX_SIDE: f64 = 512.0;
/// An outline runs through the middles of blocks, and matter may reach so many voxels further.
const OUTLINE_SLACK_VOXELS: f64 = 2.0;
/// The optical depth of a cell that lets nothing through.
const OPAQUE: f32 = 16.0;
/// Neighbours are alike while their optical depths differ by less than this part of the larger.
const ALIKE: f32 = 0.15;
/// The longest step through matter, in cells, since small differences add up.
const REACH_IN_MATTER: u8 = 3;
/// The low byte of a cell's word, which holds its reach. Twin of `REACH_MASK` in `light.wgsl`.
const REACH_MASK: u32 = 0xff;
const CELLS_A_TASK: usize = 1 << 14;

/// The medium on the adapter.
pub struct Medium {
    pub placement: Placement,
    pub bindings: Bindings,
}

/// Twin of `Placement` in `common.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Placement {
    corner: Vec3,
    cell_mm: f32,
    cells: Vec3,
    padding: f32,
}

/// Cubes along the world's axes, x fastest.
#[derive(Clone, Copy)]
pub struct Lattice {
    corner: DVec3,
    pub cell_mm: f64,
    shape: [usize; 3],
}

/// What one cell holds.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// The optical depth across it.
    depth: f32,
    /// sRGB, and the part that glows.
    colour: [u8; 4],
}

/// The sRGB and opacity of the isosurface or label that encloses a cell; zero if none does.
type Enclosure = [u8; 4];

impl Medium {
    /// None if the frame has nothing in it.
    pub fn new(
        caster: &mut Caster,
        frame: &Frame,
        most_bytes: u64,
        progress: &Progress,
    ) -> Result<Option<Self>, RenderError> {
        let mut outline = outline::outline(frame, &mut caster.store)?;
        for object in &frame.objects {
            // Its function may put matter where its sources show none.
            if matches!(&object.content, Content::Fusion(fusion) if !fusion.follows_sources) {
                outline.extend(object.bounds().corners());
            }
        }
        if outline.is_empty() {
            return Ok(None);
        }
        let wanted = (Rect::whole(frame.size).area() * CELLS_PER_PIXEL).max(LEAST_CELLS);
        let count = wanted.min((most_bytes / BYTES_PER_CELL) as usize);
        let lattice = Lattice::around(Bounds::around(outline), frame, count);
        let (mut cells, enclosures) = survey(caster, frame, lattice, progress)?;
        add_surfaces(&mut cells, &enclosures, lattice);
        meshes::add(&mut cells, lattice, frame);
        progress.check()?;
        let bindings = upload(&caster.store.gpu, &cells, lattice)?;
        Ok(Some(Self { placement: lattice.placement(frame.camera.target), bindings }))
    }
}

impl Lattice {
    /// About `count` cells around an outline, or fewer where they would be finer than the step.
    fn around(outline: Bounds, frame: &Frame, count: usize) -> Self {
        let volumes = frame.objects.iter().flat_map(Object::volumes);
        let spacings: Vec<f64> = volumes.flat_map(|volume| volume.grid().spacing()).collect();
        let voxel_mm = spacings.iter().copied().fold(0.0, f64::max);
        let finest_mm = if spacings.is_empty() { 0.0 } else { frame.effective_step_mm() };
        let size = outline.size() + 2.0 * OUTLINE_SLACK_VOXELS * voxel_mm;
        let mut cell_mm =
            (size.max_element() / MAX_SIDE).max(finest_mm).max(f64::from(f32::EPSILON));
        // One cell more on every side keeps a flat mesh inside.
        let shape_for = |cell_mm: f64| (size / cell_mm).ceil() + 2.0;
        while shape_for(cell_mm).element_product() > count.max(FEWEST_CELLS) as f64 {
            cell_mm *= GROWTH;
        }
        let shape = shape_for(cell_mm);
        Self {
            corner: outline.centre() - shape * cell_mm / 2.0,
            cell_mm,
            shape: shape.to_array().map(|side| side as usize),
        }
    }

    fn count(self) -> usize {
        self.shape.iter().product()
    }

    fn placement(self, target: DVec3) -> Placement {
        Placement {
            corner: (self.corner - target).as_vec3(),
            cell_mm: self.cell_mm as f32,
            cells: Vec3::from(self.shape.map(|side| side as f32)),
            padding: 0.0,
        }
    }

    /// The cell that holds a point, if any does.
    pub fn index_of(self, point: DVec3) -> Option<usize> {
        let place = (point - self.corner) / self.cell_mm;
        let [x, y, z] = place.to_array().map(|along| along as usize);
        let [width, height, depth] = self.shape;
        let is_inside = place.min_element() >= 0.0 && x < width && y < height && z < depth;
        is_inside.then(|| (z * height + y) * width + x)
    }

    /// How far apart neighbours along each axis lie in the list of cells. The outermost cells are
    /// empty, so it does no harm that a row's last cell then neighbours the next row's first.
    fn strides(self) -> [usize; 3] {
        [1, self.shape[0], self.shape[0] * self.shape[1]]
    }
}

impl Cell {
    /// Makes it part of a wall that has this sRGB and opacity, unless it is denser already.
    pub fn add_wall(&mut self, [red, green, blue, _]: [u8; 4], opacity: f32) {
        let depth = (-(1.0 - opacity).ln()).min(OPAQUE);
        if depth > self.depth {
            *self = Self { depth, colour: [red, green, blue, 0] };
        }
    }
}

/// The matter in each cell, and the surface around it.
fn survey(
    caster: &mut Caster,
    frame: &Frame,
    lattice: Lattice,
    progress: &Progress,
) -> Result<(Vec<Cell>, Vec<Enclosure>), RenderError> {
    let mut cells = vec![Cell::default(); lattice.count()];
    let mut enclosures = vec![Enclosure::default(); lattice.count()];
    let plan = &Plan::new(frame, &mut caster.store)?;
    if plan.slots.is_empty() {
        return Ok((cells, enclosures));
    }
    // A cell is surveyed in the brick that holds its middle, and reaches beyond.
    let reach_mm = lattice.cell_mm.max(frame.effective_step_mm());
    let bricks = bricks::divide_with_reach(plan, &caster.store, reach_mm)?;
    let gpu = &caster.store.gpu.clone();
    let variant = Variant {
        divided: bricks.len() > 1,
        storage_textures: gpu.storage_textures(),
        ..Variant::default()
    };
    let assembly = &program::assemble(plan, variant, Task::Survey);
    let placement = lattice.placement(frame.camera.target);
    let studio = Studio::zeroed();
    let pass = &Pass::nth(0);
    let [width, height, depth] = lattice.shape;
    let pairs = Rect::whole([width, height * depth.div_ceil(2)].map(|side| side as u32));
    for brick in bricks.chunks(1) {
        for rect in pairs.tiles([caster.store.tile_side(); 2]) {
            let view = uniforms::View::new(frame, pass, rect, &[lattice.corner]);
            let view = Bound::uniform(gpu, bytemuck::bytes_of(&view))?;
            let bindings = Bindings::from([((Resource::View, 0), view)]);
            let job = TileJob { plan, assembly, bindings, placement, studio, pass, rect, progress };
            let words = draws::until_drawn(caster, |caster| job.run(caster, brick, 1))?;
            let words = words.ok_or_else(caster::endless_loop)?;
            for (row, words) in (rect.corner[1] as usize..).zip(words.chunks(rect.size[0] as usize))
            {
                for (z, half) in (row / height * 2..depth).zip(0..2) {
                    let start = (z * height + row % height) * width + rect.corner[0] as usize;
                    note_findings(words, half, &mut cells[start..], &mut enclosures[start..]);
                }
            }
        }
    }
    Ok((cells, enclosures))
}

/// Takes the lower or upper `half` of each pair in a row. Other bricks' cells are zero there.
fn note_findings(row: &[Words], half: usize, cells: &mut [Cell], enclosures: &mut [Enclosure]) {
    for (words, (cell, enclosure)) in row.iter().zip(cells.iter_mut().zip(enclosures)) {
        let depth = f32::from_bits(words[4 + 2 * half]);
        if depth > 0.0 {
            *cell = Cell { depth: depth.min(OPAQUE), colour: words[2 * half].to_le_bytes() };
        }
        if words[2 * half + 1] != 0 {
            *enclosure = words[2 * half + 1].to_le_bytes();
        }
    }
}

/// Fills what an opaque surface encloses, and lines a translucent one.
fn add_surfaces(cells: &mut [Cell], enclosures: &[Enclosure], lattice: Lattice) {
    let strides = lattice.strides();
    let each = cells.par_iter_mut().zip(enclosures).enumerate().with_min_len(CELLS_A_TASK);
    each.filter(|(_, (_, own))| own[3] > 0).for_each(|(index, (cell, &own))| {
        let differs = |other: usize| enclosures.get(other) != Some(&own);
        let is_lining =
            strides.iter().any(|&by| differs(index + by) || differs(index.wrapping_sub(by)));
        if is_lining || own[3] == u8::MAX {
            // A ray meets the surface once, but its lining on the way in and on the way out.
            let through = 1.0 - f32::from(own[3]) / 255.0;
            cell.add_wall(own, 1.0 - through.sqrt());
        }
    });
}

/// For each cell, how many cells around it are much the same.
fn reaches(cells: &[Cell], lattice: Lattice) -> Vec<u8> {
    let strides = lattice.strides();
    let judge = |(index, cell): (usize, &Cell)| {
        let is_alike = |other: usize| {
            let depth = cells.get(other).map_or(0.0, |other| other.depth);
            (depth - cell.depth).abs() <= ALIKE * depth.max(cell.depth)
        };
        let is_calm =
            strides.iter().all(|&by| is_alike(index + by) & is_alike(index.wrapping_sub(by)));
        skip::REACH * u8::from(is_calm)
    };
    let calm = cells.par_iter().enumerate().with_min_len(CELLS_A_TASK).map(judge).collect();
    skip::chebyshev_distances(calm, lattice.shape)
}

fn upload(gpu: &Gpu, cells: &[Cell], lattice: Lattice) -> Result<Bindings, GpuError> {
    let word = |(cell, reach): (&Cell, u8)| {
        let reach = if cell.depth > 0.0 { reach.min(REACH_IN_MATTER) } else { reach };
        // A cell at that distance may touch an unlike one by a corner, and is left out.
        cell.depth.to_bits() & !REACH_MASK | u32::from(reach.max(1))
    };
    let depths: Vec<u32> = cells.iter().zip(reaches(cells, lattice)).map(word).collect();
    let colours: Vec<u32> = cells.iter().map(|cell| u32::from_le_bytes(cell.colour)).collect();
    let mut bindings = Bindings::new();
    for (resource, format, words) in [
        (Resource::MediumDepths, TextureFormat::R32Uint, depths),
        (Resource::MediumColours, TextureFormat::Rgba8Unorm, colours),
    ] {
        let texture = texture::solid(gpu, lattice.shape, format)?;
        texture::write(gpu, &texture, 0, bytemuck::cast_slice(&words))?;
        bindings.insert((resource, 0), Bound::Texture(texture));
    }
    Ok(bindings)
}

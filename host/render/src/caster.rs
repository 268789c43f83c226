//! Casts one pass of rays: one ray for each pixel of a rectangle.
//!
//! # Design
//!
//! A ray is one run of the fragment shader in `ray.wgsl`, which meets all volumes together, so that
//! they hide and mix with each other correctly. Blending a picture of each volume, or of each
//! brick of each volume, would be simpler, but is wrong wherever two overlap. What the adapter
//! cannot do at once is divided, outermost first:
//!
//! | Into | Because of | By |
//! |---|---|---|
//! | *tiles* of the picture | the memory of the targets | `allowance` |
//! | *bricks* of space | the memory of the voxels, and a texture's longest side | `bricks` |
//! | *slices* of each ray | lavapipe's limit on the turns of a shader's loops | this module |
//! | *pieces* of a tile | a GPU's watchdog | `pacer` |
//!
//! ```text
//! for each tile:
//!     rasterise the meshes into layers
//!     for each brick, front to back, and each slice:
//!         draw, going on from the targets of the draw before
//!     read the last targets back
//! ```
//!
//! Usually there is one brick, one slice and one piece. A ray's samples lie where they would
//! without any division, and each draw takes its own share of them, so there are no seams.
//!
//! An `adaptive` tile is drawn instead as a few lists of pixels, each chosen by the rays before it.
//!
//! The adapter is not trusted to have done what it reports. Each draw stamps its rays, and passes
//! the stamp on only where it finds that of the draw before. A tile with a stamp missing is drawn
//! again in smaller pieces, and one whose loops were cut short in more slices.

mod listed;
mod on_device;

use std::sync::Arc;

use voxfuse_gpu::work::{self, ATTEMPTS};
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::engine::{Assembly, Resource};
use voxfuse_volume::{DVec3, Progress};

use crate::bindings::{self, Bindings};
use crate::bricks::{self, Brick};
use crate::cache::{self, Cache};
use crate::cinematic::Tracer;
use crate::coverage::{Coverage, Mask, TileCoverage};
use crate::geometry::{Rasteriser, Shapes};
use crate::pacer::{Draw, Pacer, RayGrid};
use crate::pass::{Pass, Ray, Rect};
use crate::pipeline::{self, Bound, Pipeline, Stages};
use crate::plan::Plan;
use crate::program::{self, Variant};
use crate::store::Store;
use crate::targets::{Canvas, Completion, Expected, FORMATS, TargetPool, Targets, Use};
use crate::uniforms::{self, March, Turn};
use crate::{Frame, Options, RenderError, adaptive, texture};

/// Longer rays are drawn in slices from the start, which also keeps a driver's watchdog quiet.
const SAMPLES_A_SLICE: f64 = 8192.0;
/// How many times more slices a ray gets after it was cut short.
pub const SLICE_GROWTH: u32 = 4;
pub const MAX_SLICES: u32 = 4096;
/// Lavapipe runs the rays of such a square together, and cuts them all short if it does one.
const LOCKSTEP_SIDE: u32 = 4;
const PIPELINES_KEPT: u64 = 48;

pub struct Caster {
    pub store: Store,
    pub pacer: Pacer,
    pub rasteriser: Rasteriser,
    pub tracer: Tracer,
    pipelines: Cache<Pipeline>,
    targets: TargetPool,
    sampler: Option<Bound>,
}

/// What all tiles of a pass share.
struct Casting<'a> {
    plan: Plan<'a>,
    pass: &'a Pass,
    shapes: Shapes,
    /// Points around everything that is drawn.
    corners: Vec<DVec3>,
    bricks: Vec<Brick>,
    /// Into how many draws a ray is divided within each brick. It only grows.
    slices: u32,
    /// Whether the frame is adaptive, and most of what shows is haze.
    is_hazy: bool,
    /// The sampler and the plugins' arguments.
    bindings: Bindings,
    progress: &'a Progress,
}

impl Casting<'_> {
    /// Whether each ray is shared among several draws.
    fn is_divided(&self) -> bool {
        self.bricks.len() > 1 || self.slices > 1
    }
}

/// What all draws of a tile share.
struct Tile {
    rect: Rect,
    /// The pass's, with the view, the layers and the coverage.
    bindings: Bindings,
    coverage: Option<TileCoverage>,
    mask: Option<Mask>,
    assembly: Assembly,
}

/// One brick of a tile, on the adapter.
struct BoundBrick {
    /// The tile's, with voxels and tables.
    bindings: Bindings,
    /// The bytes of `Scene` that follow its `March`.
    scene: Vec<u8>,
}

impl BoundBrick {
    fn go_on_from(&mut self, earlier: &Targets) {
        let [states, depths] = earlier.views.clone().map(Bound::Texture);
        self.bindings.insert((Resource::EarlierColour, 0), states);
        self.bindings.insert((Resource::EarlierDepth, 0), depths);
    }

    /// All that the tile's shader binds, in order.
    fn bound(&self, gpu: &Gpu, tile: &Tile, march: March) -> Result<Vec<Bound>, GpuError> {
        let scene = Bound::uniform(gpu, &[bytemuck::bytes_of(&march), &self.scene].concat())?;
        let lookup = |key: &(Resource, usize)| match key {
            (Resource::Scene, _) => scene.clone(),
            _ => self.bindings[key].clone(),
        };
        Ok(tile.assembly.bindings.iter().map(lookup).collect())
    }
}

impl Caster {
    pub fn new(gpu: Gpu, options: Options) -> Self {
        let store = Store::new(gpu.clone(), options);
        Self {
            rasteriser: Rasteriser::new(store.allowance.mesh_bytes),
            tracer: Tracer::new(gpu.clone(), store.tile_side()),
            pipelines: Cache::new(PIPELINES_KEPT),
            targets: TargetPool::new(gpu.clone(), store.tile_side()),
            pacer: Pacer::new(gpu),
            sampler: None,
            store,
        }
    }

    /// The rays of `rect`, by rows.
    pub fn cast(
        &mut self,
        frame: &Frame,
        pass: &Pass,
        rect: Rect,
        progress: &Progress,
    ) -> Result<Vec<Ray>, RenderError> {
        let mut canvas = Canvas { frame, pass, rect, rays: vec![Ray::EMPTY; rect.area()] };
        if let Some(mut casting) = self.begin(frame, pass, progress)? {
            for tile in rect.tiles([self.store.tile_side(); 2]) {
                self.cast_tile(&mut casting, tile, &mut canvas)?;
            }
        }
        Ok(canvas.rays)
    }

    /// None if there is nothing to cast rays through.
    fn begin<'a>(
        &mut self,
        frame: &'a Frame,
        pass: &'a Pass,
        progress: &'a Progress,
    ) -> Result<Option<Casting<'a>>, RenderError> {
        let plan = Plan::new(frame, &mut self.store)?;
        let shapes = self.rasteriser.prepare(&self.store.gpu, frame)?;
        let grids = || plan.fields().map(|field| field.volume.grid());
        let corners: Vec<_> =
            grids().flat_map(|grid| grid.corners()).chain(shapes.corners()).collect();
        if corners.is_empty() {
            return Ok(None);
        }
        let longest_ray_mm = grids().map(|grid| grid.bounds().size().length()).fold(0.0, f64::max);
        let most_samples = longest_ray_mm / frame.effective_step_mm();
        let mut bindings = Bindings::from([((Resource::Sampler, 0), self.sampler()?)]);
        bindings::bind_plugins(&self.store.gpu, &plan, &mut bindings)?;
        let bricks = bricks::divide(&plan, &self.store)?;
        Ok(Some(Casting {
            is_hazy: adaptive::is_hazy(&plan, &bricks, &mut self.store, progress)?,
            bricks,
            slices: (most_samples / SAMPLES_A_SLICE) as u32 + 1,
            plan,
            pass,
            shapes,
            corners,
            bindings,
            progress,
        }))
    }

    /// Draws a tile until all of its rays are complete.
    fn cast_tile(
        &mut self,
        casting: &mut Casting,
        tile: Rect,
        canvas: &mut Canvas,
    ) -> Result<(), RenderError> {
        let mut drops = 0;
        loop {
            match self.attempt_tile(casting, tile, canvas)? {
                Completion::Complete => return Ok(()),
                Completion::Dropped => {
                    drops += 1;
                    if drops == ATTEMPTS {
                        return Err(GpuError::Dropped.into());
                    }
                    self.pacer.note_drop();
                }
                Completion::CutShort(pixel) => {
                    casting.slices *= SLICE_GROWTH;
                    if casting.slices > MAX_SLICES {
                        return Err(endless_loop());
                    }
                    // A few rays find out how many slices it takes, or that no number will do,
                    // much sooner than the whole tile would.
                    let square = tile.square_around(pixel, LOCKSTEP_SIDE);
                    if square.size != tile.size {
                        self.cast_tile(casting, square, canvas)?;
                    }
                }
            }
        }
    }

    fn attempt_tile(
        &mut self,
        casting: &Casting,
        rect: Rect,
        canvas: &mut Canvas,
    ) -> Result<Completion, RenderError> {
        // Each list would upload all bricks again, and a mesh may be thinner than any lattice.
        let can_list = self.store.gpu.report().software
            && !casting.is_divided()
            && casting.shapes.layers() == 0;
        if can_list && let Some(level) = adaptive::coarsest_level(&casting.plan, casting.is_hazy) {
            return self.attempt_adaptively(casting, rect, level, canvas);
        }
        let Some((rays, expected)) = self.draw_tile(casting, rect)? else {
            return Ok(Completion::Dropped);
        };
        Ok(rays.read(&self.store.gpu, rect, expected, canvas)?)
    }

    /// The targets that hold all of a tile's rays, and what they should hold beside them. None if
    /// the adapter dropped the draw of a mesh.
    fn draw_tile(
        &mut self,
        casting: &Casting,
        rect: Rect,
    ) -> Result<Option<(Arc<Targets>, Expected)>, RenderError> {
        let Some(tile) = self.prepare_tile(casting, rect, false)? else { return Ok(None) };
        let mut earlier = self.targets.get([1, 1], Use::Placeholder)?;
        let mut turn = Turn::before_first(casting.bricks.len(), casting.slices);
        for brick in &casting.bricks {
            let mut brick = self.bind_brick(casting, &tile, brick)?;
            for _ in 0..casting.slices {
                casting.progress.check()?;
                turn = turn.next(work::stamp());
                brick.go_on_from(&earlier);
                earlier = self.draw(casting, &tile, &brick, turn)?;
            }
        }
        let rays = tile.mask.map_or(rect.area(), |mask| mask.rays);
        let expected = Expected { stamp: turn.stamp as f32, rays };
        Ok(Some((earlier, expected)))
    }

    fn bind_brick(
        &mut self,
        casting: &Casting,
        tile: &Tile,
        brick: &Brick,
    ) -> Result<BoundBrick, RenderError> {
        let mut bindings = tile.bindings.clone();
        let scene = bindings::bind_brick(
            &mut self.store,
            &casting.plan,
            brick,
            &mut bindings,
            casting.progress,
        )?;
        Ok(BoundBrick { bindings, scene })
    }

    /// None if the adapter dropped the draw of a mesh. The rays of a `listed` tile need no mask.
    fn prepare_tile(
        &mut self,
        casting: &Casting,
        rect: Rect,
        listed: bool,
    ) -> Result<Option<Tile>, RenderError> {
        let gpu = &self.store.gpu.clone();
        let view = uniforms::View::new(casting.plan.frame, casting.pass, rect, &casting.corners);
        let view = Bound::uniform(gpu, bytemuck::bytes_of(&view))?;
        let Some(layers) = self.rasteriser.draw(gpu, &casting.shapes, &view, rect.size)? else {
            return Ok(None);
        };
        let divided = casting.is_divided();
        let coverage = if divided { None } else { self.coverage(casting, rect)? };
        let masked = coverage.as_ref().filter(|_| !listed);
        let mask = masked.map(|coverage| coverage.mask(gpu, rect)).transpose()?;
        let variant = Variant {
            layers: layers.len(),
            divided,
            covered: coverage.is_some(),
            listed,
            // Long steps would end at other places in each draw, and show where draws meet.
            strides: casting.is_hazy && casting.plan.can_stride() && !divided,
            traces: false,
            storage_textures: gpu.storage_textures(),
        };
        let mut bindings = casting.bindings.clone();
        bindings.insert((Resource::View, 0), view);
        for (index, layer) in layers.into_iter().enumerate() {
            bindings.insert((Resource::Layer, index), Bound::Texture(layer));
        }
        if let Some(coverage) = &coverage {
            bindings.insert((Resource::Coverage, 0), Bound::Texture(coverage.depths.clone()));
        }
        let assembly = program::assemble(&casting.plan, variant);
        Ok(Some(Tile { rect, bindings, coverage, mask, assembly }))
    }

    /// Draws one slice of one brick, and returns the targets that hold the rays so far.
    fn draw(
        &mut self,
        casting: &Casting,
        tile: &Tile,
        brick: &BoundBrick,
        turn: Turn,
    ) -> Result<Arc<Targets>, RenderError> {
        let gpu = &self.store.gpu.clone();
        let usage = if turn.index().is_multiple_of(2) { Use::EvenDraw } else { Use::OddDraw };
        // Before the shader is compiled, which would be wasted if they do not fit.
        let targets = self.targets.get(tile.rect.size, usage)?;
        let bind =
            |grid| brick.bound(gpu, tile, March::new(casting.plan.frame, casting.pass, turn, grid));
        let pipeline = self.pipelines.get(cache::key(&tile.assembly.text), 1, None, || {
            Ok(compile(gpu, tile, &bind(RayGrid::WHOLE_TILE)?)?)
        })?;
        let mask = tile.mask.as_ref().map(|mask| (&mask.view, wgpu::LoadOp::Load));
        let submit = |grid, into: &Targets| {
            let bound = bind(grid)?;
            Ok(pipeline::draw(gpu, &into.cleared(), mask, |pass| {
                pipeline.bind(gpu, pass, &bound);
                pass.draw(0..3, 0..1);
            })?)
        };
        if gpu.report().software {
            // It has no watchdog.
            submit(RayGrid::WHOLE_TILE, &targets)?;
        } else {
            let workload = workload(casting, tile, brick, turn);
            let draw = Draw { workload, submit: &submit, progress: casting.progress };
            self.pacer.draw(&draw, &targets, &mut self.targets)?;
        }
        Ok(targets)
    }

    /// None where it would not help, or where something can show in what the maps call empty.
    fn coverage(
        &mut self,
        casting: &Casting,
        tile: Rect,
    ) -> Result<Option<TileCoverage>, RenderError> {
        let plan = &casting.plan;
        let store = &mut self.store;
        let all_mapped = !plan.slots.is_empty()
            && plan.fields().all(|field| field.skips)
            && casting.shapes.layers() == 0;
        let has_faces = plan.slots.iter().any(|slot| slot.faces);
        if !store.gpu.report().software || !store.gpu.writes_depth() || !all_mapped || has_faces {
            return Ok(None);
        }
        let mut volumes = Vec::new();
        for ((slot, field), &part) in plan.sampled().zip(&casting.bricks[0].parts) {
            let upload = store.upload(field, part, casting.progress)?;
            let shell = &store.skip_map(slot, &upload)?.landmarks;
            volumes.push(Coverage::of(plan.frame, tile, shell, field.placement_of_blocks(part)));
        }
        Ok(Some(TileCoverage::upload(&store.gpu, tile, &volumes)?))
    }

    pub fn sampler(&mut self) -> Result<Bound, GpuError> {
        if let Some(sampler) = &self.sampler {
            return Ok(sampler.clone());
        }
        let gpu = &self.store.gpu;
        let descriptor = wgpu::SamplerDescriptor {
            mag_filter: wgpu::FilterMode::Linear,
            min_filter: wgpu::FilterMode::Linear,
            ..Default::default()
        };
        let sampler = gpu.scoped(|| gpu.device().create_sampler(&descriptor))?;
        Ok(self.sampler.insert(Bound::Sampler(sampler)).clone())
    }
}

/// What is wrong when no number of slices keeps a shader's loops from being cut short.
pub fn endless_loop() -> RenderError {
    RenderError::Invalid(
        "a plugin's WGSL loops for longer than this adapter allows: see that each of its loops \
         ends, and soon"
            .into(),
    )
}

fn compile(gpu: &Gpu, tile: &Tile, bound: &[Bound]) -> Result<Pipeline, GpuError> {
    let stages = Stages {
        vertex: "cover",
        fragment: "cast_ray",
        buffers: &[],
        topology: wgpu::PrimitiveTopology::TriangleList,
        depth: tile.mask.as_ref().map(|_| texture::MASK),
        targets: &FORMATS,
    };
    Pipeline::new(gpu, &tile.assembly, bound, stages)
}

/// The [`Draw::workload`]. A texture stands for its contents, since it is never written twice.
fn workload(casting: &Casting, tile: &Tile, brick: &BoundBrick, turn: Turn) -> u64 {
    use Resource::{Colours, Integrals, SkipMap, Voxels};
    let frame = casting.plan.frame;
    let decides_cost =
        |key: &&(Resource, usize)| matches!(key.0, Voxels | SkipMap | Colours | Integrals);
    let keys = tile.assembly.bindings.iter().filter(decides_cost);
    let textures: Vec<_> = keys.map(|key| &brick.bindings[key]).collect();
    let functions = bindings::plugin_functions(&casting.plan);
    let parameters: Vec<_> = functions.map(|(_, function)| function.uniform_bytes()).collect();
    let step = frame.effective_step_mm().to_bits();
    cache::key((&tile.assembly.text, tile.rect, turn.index(), step, textures, parameters))
}

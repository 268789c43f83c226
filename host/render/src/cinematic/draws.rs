//! Runs one of the path tracer's shaders over a tile, with the safeguards that `caster` describes:
//! stamps against dropped draws, and pieces against a GPU's watchdog.

use std::sync::Arc;

use rayon::prelude::*;
use voxfuse_gpu::work::{self, ATTEMPTS};
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::engine::{Assembly, Resource};
use voxfuse_volume::Progress;
use wgpu::TextureFormat;

use super::medium::Placement;
use super::program::ENTRY_POINT;
use super::studio::Studio;
use crate::RenderError;
use crate::bindings::{self, Bindings};
use crate::bricks::Brick;
use crate::cache::{self, Cache};
use crate::caster::Caster;
use crate::pacer::{Draw, RayGrid};
use crate::pass::{Pass, Rect};
use crate::pipeline::{self, Bound, Pipeline, Stages};
use crate::plan::Plan;
use crate::targets::{self, CUT_SHORT, TargetPool, Targets, Use};
use crate::uniforms::{March, Turn};

const FORMATS: [TextureFormat; 2] = [TextureFormat::Rgba32Uint; 2];
const PIPELINES_KEPT: u64 = 16;
/// The place of the stamp among the [`Words`].
const STAMP: usize = 5;

/// What one fragment wrote. Twin of `Words` in `common.wgsl`.
pub type Words = [u32; 8];

/// What the path tracer keeps on the adapter between frames.
pub struct Tracer {
    pipelines: Cache<Pipeline>,
    targets: TargetPool,
}

impl Tracer {
    pub fn new(gpu: Gpu, tile_side: u32) -> Self {
        let targets = TargetPool::new(gpu, tile_side).with_formats(FORMATS);
        Self { pipelines: Cache::new(PIPELINES_KEPT), targets }
    }
}

/// One shader over one tile.
pub struct TileJob<'a> {
    pub plan: &'a Plan<'a>,
    pub assembly: &'a Assembly,
    /// All but the sampler, the plugins' arguments and what belongs to a brick.
    pub bindings: Bindings,
    pub placement: Placement,
    pub studio: Studio,
    pub pass: &'a Pass,
    pub rect: Rect,
    pub progress: &'a Progress,
}

/// What became of a tile.
pub enum Outcome {
    /// By rows.
    Complete(Vec<Words>),
    Dropped,
    /// The adapter ended the shader's loops too soon.
    CutShort,
}

impl TileJob<'_> {
    /// Draws `slices` of each of `bricks` in turn, each going on from the draw before.
    pub fn run(
        &self,
        caster: &mut Caster,
        bricks: &[Brick],
        slices: u32,
    ) -> Result<Outcome, RenderError> {
        let gpu = &caster.store.gpu.clone();
        let mut shared = self.bindings.clone();
        shared.insert((Resource::Sampler, 0), caster.sampler()?);
        bindings::bind_plugins(gpu, self.plan, &mut shared)?;
        let mut earlier = caster.tracer.targets.get([1, 1], Use::Placeholder)?;
        let mut turn = Turn::before_first(bricks.len(), slices);
        for brick in bricks {
            let mut bindings = shared.clone();
            let store = &mut caster.store;
            let mut scene =
                bindings::bind_brick(store, self.plan, brick, &mut bindings, self.progress)?;
            scene.extend(bytemuck::bytes_of(&self.placement));
            scene.extend(bytemuck::bytes_of(&self.studio));
            for _ in 0..slices {
                self.progress.check()?;
                turn = turn.next(work::stamp());
                let [first, last] = earlier.views.clone().map(Bound::Texture);
                bindings.insert((Resource::EarlierColour, 0), first);
                bindings.insert((Resource::EarlierDepth, 0), last);
                earlier = self.draw(caster, &bindings, &scene, turn)?;
            }
        }
        let words = read(gpu, &earlier)?;
        let stamps = || words.iter().map(|words| f32::from_bits(words[STAMP]));
        Ok(if stamps().all(|stamp| stamp == turn.stamp as f32) {
            Outcome::Complete(words)
        } else if stamps().any(|stamp| stamp == CUT_SHORT) {
            Outcome::CutShort
        } else {
            Outcome::Dropped
        })
    }

    /// `scene` is the bytes of the uniform `Scene` that follow its `March`.
    fn draw(
        &self,
        caster: &mut Caster,
        bindings: &Bindings,
        scene: &[u8],
        turn: Turn,
    ) -> Result<Arc<Targets>, RenderError> {
        let gpu = &caster.store.gpu.clone();
        let Tracer { pipelines, targets: pool } = &mut caster.tracer;
        let usage = if turn.index().is_multiple_of(2) { Use::EvenDraw } else { Use::OddDraw };
        let targets = pool.get(self.rect.size, usage)?;
        let bind = |grid| -> Result<Vec<Bound>, GpuError> {
            let march = March::new(self.plan.frame, self.pass, turn, grid);
            let scene = Bound::uniform(gpu, &[bytemuck::bytes_of(&march), scene].concat())?;
            let lookup = |key: &(Resource, usize)| match key {
                (Resource::Scene, _) => scene.clone(),
                _ => bindings[key].clone(),
            };
            Ok(self.assembly.bindings.iter().map(lookup).collect())
        };
        let shader = cache::key(&self.assembly.text);
        let pipeline = pipelines.get(shader, 1, None, || {
            let stages = Stages {
                vertex: "cover",
                fragment: ENTRY_POINT,
                buffers: &[],
                topology: wgpu::PrimitiveTopology::TriangleList,
                depth: None,
                targets: &FORMATS,
            };
            Ok(Pipeline::new(gpu, self.assembly, &bind(RayGrid::WHOLE_TILE)?, stages)?)
        })?;
        let submit = |grid, into: &Targets| {
            let bound = bind(grid)?;
            let cleared = into.views.each_ref().map(|view| (view, [0.0; 4]));
            Ok(pipeline::draw(gpu, &cleared, None, |pass| {
                pipeline.bind(gpu, pass, &bound);
                pass.draw(0..3, 0..1);
            })?)
        };
        if gpu.report().software {
            // It has no watchdog.
            submit(RayGrid::WHOLE_TILE, &targets)?;
        } else {
            let workload = cache::key((shader, self.workload(bindings), turn.index()));
            let draw = Draw { workload, submit: &submit, progress: self.progress };
            caster.pacer.draw(&draw, &targets, pool)?;
        }
        Ok(targets)
    }

    /// What else decides a draw's cost. Each picture has a new medium, and so is measured anew.
    fn workload(&self, bindings: &Bindings) -> u64 {
        let textures =
            [Resource::MediumDepths, Resource::Voxels].map(|kind| bindings.get(&(kind, 0)));
        let functions = bindings::plugin_functions(self.plan);
        let parameters: Vec<_> = functions.map(|(_, function)| function.uniform_bytes()).collect();
        cache::key((textures, parameters, self.rect))
    }
}

/// Repeats `attempt` for as long as the adapter drops work. None if its loops were cut short.
pub fn until_drawn(
    caster: &mut Caster,
    mut attempt: impl FnMut(&mut Caster) -> Result<Outcome, RenderError>,
) -> Result<Option<Vec<Words>>, RenderError> {
    for _ in 0..ATTEMPTS {
        match attempt(caster)? {
            Outcome::Complete(words) => return Ok(Some(words)),
            Outcome::CutShort => return Ok(None),
            Outcome::Dropped => caster.pacer.note_drop(),
        }
    }
    Err(GpuError::Dropped.into())
}

fn read(gpu: &Gpu, targets: &Targets) -> Result<Vec<Words>, GpuError> {
    let [width, height] = targets.size().map(|side| side as usize);
    let pitch = targets::padded_row(&targets.views[0]);
    let mut words = vec![Words::default(); width * height];
    gpu.read(targets.download(gpu)?, |bytes| {
        let (firsts, lasts) = bytes.split_at(pitch * height);
        words.par_chunks_mut(width).enumerate().with_min_len(32).for_each(|(y, row)| {
            let firsts: &[[u32; 4]] = bytemuck::cast_slice(&firsts[y * pitch..][..pitch]);
            let lasts: &[[u32; 4]] = bytemuck::cast_slice(&lasts[y * pitch..][..pitch]);
            for (words, (&first, &last)) in row.iter_mut().zip(firsts.iter().zip(lasts)) {
                *words = bytemuck::cast([first, last]);
            }
        });
    })?;
    Ok(words)
}

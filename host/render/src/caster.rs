//! Casts one pass of rays: tile by tile, and within a tile brick by brick.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::PluginFunction;
use voxfuse_shaders::engine::{Assembly, Resource};
use voxfuse_volume::{DAffine3, DVec3, Progress};

use crate::bricks::{self, Brick};
use crate::cache::{self, Cache};
use crate::coverage::{self, Coverage};
use crate::geometry::Rasteriser;
use crate::pass::{Pass, Ray, Rect};
use crate::pipeline::{self, Bound, Pipeline, Stages};
use crate::plan::{Plan, Role};
use crate::program::Manner;
use crate::store::{SkipMap, Store};
use crate::tables::Purpose;
use crate::targets::{FORMATS, Targets};
use crate::voxels::Texels;
use crate::{Frame, Options, RenderError, program, uniforms};

/// Longer rays are drawn in slices from the start, which also keeps a driver's watchdog quiet.
const SAMPLES_A_SLICE: f64 = 8192.0;
const MAX_SLICES: u32 = 4096;

type Bindings = HashMap<(Resource, usize), Bound>;

pub struct Caster {
    pub store: Store,
    rasteriser: Rasteriser,
    pipelines: Cache<Pipeline>,
    targets: Cache<Targets>,
    sampler: Option<Bound>,
}

/// What all tiles of a pass share.
struct Job<'a> {
    plan: Plan<'a>,
    pass: &'a Pass,
    bricks: Vec<Brick>,
    layers: usize,
    bindings: Bindings,
    progress: &'a Progress,
}

impl Caster {
    pub fn new(gpu: Gpu, options: Options) -> Self {
        Self {
            store: Store::new(gpu, options),
            rasteriser: Rasteriser::new(),
            pipelines: Cache::new(48),
            targets: Cache::new(4 << 20),
            sampler: None,
        }
    }

    pub fn tile_side(&self) -> u32 {
        self.store
            .options
            .tile_side
            .unwrap_or(1024)
            .clamp(1, self.store.gpu.report().max_texture_side_2d)
    }

    /// The rays of `rect`, by rows.
    pub fn cast(
        &mut self,
        frame: &Frame,
        pass: &Pass,
        rect: Rect,
        progress: &Progress,
    ) -> Result<Vec<Ray>, RenderError> {
        let gpu = &self.store.gpu.clone();
        let mut rays = vec![Ray::EMPTY; rect.area()];
        let plan = Plan::new(frame, &mut self.store)?;
        let shapes = self.rasteriser.prepare(gpu, frame)?;
        let grids = || plan.fields().map(|field| field.volume.grid());
        let corners: Vec<_> =
            grids().flat_map(|grid| grid.corners()).chain(shapes.corners()).collect();
        if corners.is_empty() {
            return Ok(rays);
        }
        let longest = grids().map(|grid| grid.bounds().size().length()).fold(0.0, f64::max);
        let mut slices = (longest / frame.effective_step_mm() / SAMPLES_A_SLICE) as u32 + 1;
        let mut job = Job {
            bricks: bricks::divide(&plan, &self.store)?,
            layers: shapes.layers() as usize,
            bindings: self.shared_bindings(&plan)?,
            plan,
            pass,
            progress,
        };
        for tile in rect.tiles([self.tile_side(); 2]) {
            let view = uniforms::View::new(frame, pass, tile, &corners);
            let view = Bound::uniform(gpu, bytemuck::bytes_of(&view))?;
            let layers =
                self.rasteriser.draw(gpu, &shapes, &view, tile.size)?.into_iter().enumerate();
            job.bindings
                .extend(layers.map(|(n, layer)| ((Resource::Layer, n), Bound::Texture(layer))));
            job.bindings.insert((Resource::View, 0), view);
            while !self
                .cast_tile(&job, tile, slices)?
                .read(gpu, frame, pass, tile, rect, &mut rays)?
            {
                slices *= 4;
                if slices > MAX_SLICES {
                    return Err(RenderError::Invalid(
                        "a plugin's WGSL loops for longer than this adapter allows: see that each \
                         of its loops ends, and soon"
                            .into(),
                    ));
                }
            }
        }
        Ok(rays)
    }

    fn targets(&mut self, size: [u32; 2], which: u32) -> Result<Arc<Targets>, RenderError> {
        let make = || Ok(Targets::new(&self.store.gpu, size)?);
        self.targets.get(
            cache::key((size, which)),
            Rect::whole(size).area().max(1 << 16) as u64,
            None,
            make,
        )
    }

    fn cast_tile(
        &mut self,
        job: &Job,
        tile: Rect,
        slices: u32,
    ) -> Result<Arc<Targets>, RenderError> {
        let gpu = &self.store.gpu.clone();
        let mut earlier = self.targets([1, 1], 2)?;
        let mut drawn = 0;
        let divided = job.bricks.len() > 1 || slices > 1;
        let coverage = if divided { None } else { self.coverage(job, tile)? };
        let manner = Manner {
            layers: job.layers,
            divided,
            covered: coverage.is_some(),
            storage_textures: gpu.storage_textures(),
        };
        let assembly = &program::assemble(&job.plan, manner);
        let mask = coverage.as_ref().map(|[_, mask]| (mask, wgpu::LoadOp::Load));
        for brick in &job.bricks {
            let mut bindings = job.bindings.clone();
            bindings.extend(
                coverage
                    .clone()
                    .map(|[depths, _]| ((Resource::Coverage, 0), Bound::Texture(depths))),
            );
            let scene = self.bind_brick(job, brick, &mut bindings)?;
            for _ in 0..slices {
                job.progress.check()?;
                let march =
                    uniforms::March::new(job.plan.frame, job.pass, drawn, job.bricks.len(), slices);
                let scene = Bound::uniform(gpu, &[bytemuck::bytes_of(&march), &scene].concat())?;
                let [colour, depth] = earlier.views.clone().map(Bound::Texture);
                let own = [
                    (Resource::Scene, scene),
                    (Resource::EarlierColour, colour),
                    (Resource::EarlierDepth, depth),
                ];
                bindings.extend(own.map(|(resource, bound)| ((resource, 0), bound)));
                let bound: Vec<_> =
                    assembly.bindings.iter().map(|key| bindings[key].clone()).collect();
                let pipeline = self.pipeline(assembly, &bound, manner)?;
                let targets = self.targets(tile.size, drawn % 2)?;
                pipeline::draw(gpu, &targets.cleared(), mask, |pass| {
                    pipeline.bind(gpu, pass, &bound);
                    pass.draw(0..3, 0..1);
                })?;
                (earlier, drawn) = (targets, drawn + 1);
            }
        }
        Ok(earlier)
    }

    /// None where it would not help, or where something can show in what the maps call empty.
    fn coverage(
        &mut self,
        job: &Job,
        tile: Rect,
    ) -> Result<Option<[wgpu::TextureView; 2]>, RenderError> {
        let (plan, store) = (&job.plan, &mut self.store);
        let all_mapped =
            !plan.slots.is_empty() && plan.fields().all(|field| field.skips) && job.layers == 0;
        if !store.gpu.report().software || !all_mapped || plan.slots.iter().any(|slot| slot.faces) {
            return Ok(None);
        }
        let mut shells = Vec::new();
        for ((slot, field), &part) in plan.sampled().zip(&job.bricks[0].parts) {
            let upload = store.upload(field, part, job.progress)?;
            let block = DVec3::from(upload.blocks.block.map(|side| side as f64));
            let in_voxels = DAffine3::from_translation(part.corner()) * DAffine3::from_scale(block);
            shells.push((store.skip_map(slot, &upload)?, field.volume.grid().affine() * in_voxels));
        }
        let project = |(map, placement): &(Arc<SkipMap>, DAffine3)| {
            Coverage::of(plan.frame, tile, &map.shell, *placement)
        };
        let volumes: Vec<_> = shells.par_iter().map(project).collect();
        Ok(Some(coverage::upload(&store.gpu, tile, &volumes)?))
    }

    fn pipeline(
        &mut self,
        assembly: &Assembly,
        bound: &[Bound],
        manner: Manner,
    ) -> Result<Arc<Pipeline>, RenderError> {
        self.pipelines.get(cache::key(&assembly.text), 1, None, || {
            let stages = Stages {
                vertex: "cover",
                fragment: "cast_ray",
                buffers: &[],
                topology: wgpu::PrimitiveTopology::TriangleList,
                depth: manner.covered.then_some(coverage::MASK),
                targets: &FORMATS,
            };
            Ok(Pipeline::new(&self.store.gpu, assembly, bound, stages)?)
        })
    }

    /// The sampler and the plugins' arguments.
    fn shared_bindings(&mut self, plan: &Plan) -> Result<Bindings, GpuError> {
        let gpu = &self.store.gpu;
        let sampler = match self.sampler.clone() {
            Some(sampler) => sampler,
            None => {
                let linear = wgpu::FilterMode::Linear;
                let descriptor = wgpu::SamplerDescriptor {
                    mag_filter: linear,
                    min_filter: linear,
                    ..Default::default()
                };
                Bound::Sampler(gpu.scoped(|| gpu.device().create_sampler(&descriptor))?)
            }
        };
        let mut bindings =
            Bindings::from([((Resource::Sampler, 0), self.sampler.insert(sampler).clone())]);
        let fusions = plan.slots.iter().map(|slot| match slot.role {
            Role::Fusion(fusion) => Some(&fusion.function),
            _ => None,
        });
        let projection: Option<&PluginFunction> =
            plan.frame.projection.as_ref().map(|p| &p.function);
        for (owner, function) in fusions.chain([projection]).enumerate() {
            let Some(function) = function else { continue };
            bindings
                .insert((Resource::Params, owner), Bound::uniform(gpu, &function.uniform_bytes())?);
            if let Some(bytes) = function.storage_bytes() {
                let buffer = gpu.buffer(wgpu::BufferUsages::STORAGE, &bytes)?;
                bindings.insert((Resource::Prepared, owner), Bound::Buffer(buffer));
            }
        }
        Ok(bindings)
    }

    /// Binds each slot's voxels and tables, and returns the regions, slots and classes of `Scene`.
    fn bind_brick(
        &mut self,
        job: &Job,
        brick: &Brick,
        bindings: &mut Bindings,
    ) -> Result<Vec<u8>, RenderError> {
        let (store, centre) = (&mut self.store, job.plan.frame.camera.target);
        let mut scene = Vec::new();
        for region in job.plan.regions.iter().chain([&brick.region]) {
            scene.extend(bytemuck::bytes_of(&uniforms::region(&region.planes, centre)));
        }
        let (mut parts, mut classes) = (brick.parts.iter(), Vec::new());
        for (index, slot) in job.plan.slots.iter().enumerate() {
            let mut bind = |resource, view: &wgpu::TextureView| {
                bindings.insert((resource, index), Bound::Texture(view.clone()));
            };
            let mut numbers = uniforms::Slot::new(slot);
            if let Some(field) = &slot.field
                && let Some(&part) = parts.next()
            {
                let upload = store.upload(field, part, job.progress)?;
                bind(Resource::Voxels, &upload.texture);
                upload.relief.iter().for_each(|relief| bind(Resource::Relief, relief));
                if field.skips {
                    bind(Resource::SkipMap, &store.skip_map(slot, &upload)?.texture);
                    numbers.hidden_through =
                        store.with_visibility(slot, |_, seen| Ok(seen.hidden_through()))?;
                }
                let noise = match (&field.texels, &slot.palette) {
                    (Texels::Scalar(coding, _), Some(_)) => {
                        store.noise(field.volume)?.max(coding.rest().slope)
                    }
                    (Texels::Colour, _) => 0.004,
                    _ => 0.0,
                };
                numbers.place(field, part, &upload, centre, noise);
            }
            for (palette, &purpose) in slot.palette.iter().cycle().zip(&slot.tables) {
                let lookup = store.lookup(palette, purpose)?;
                numbers.integral_unit = numbers.integral_unit.max(lookup.integral_unit);
                let resource = match purpose {
                    Purpose::Colours => Resource::Colours,
                    Purpose::Integrals => Resource::Integrals,
                    Purpose::Faces => Resource::Faces,
                    Purpose::Tones => Resource::Tones,
                };
                bind(resource, &lookup.texture);
            }
            if let Role::Labels(colours) = &slot.role {
                bind(Resource::Colours, &*store.label_colours(colours)?);
            }
            scene.extend(bytemuck::bytes_of(&numbers));
            classes.push(uniforms::classes(slot));
        }
        if classes.is_empty() {
            // WGSL has no empty arrays, so a frame of meshes alone still has one slot.
            scene.resize(scene.len() + size_of::<uniforms::Slot>(), 0);
            classes.push(bytemuck::Zeroable::zeroed());
        }
        scene.extend(bytemuck::cast_slice::<_, u8>(&classes));
        Ok(scene)
    }
}

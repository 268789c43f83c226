//! Traces one pass of paths: one for each pixel of a film.

use glam::DVec3;
use voxfuse_shaders::engine::{Assembly, Resource};
use voxfuse_volume::Progress;

use super::draws::{self, Outcome, TileJob};
use super::film::Film;
use super::medium::Medium;
use super::program::{self, Task};
use super::studio::Studio;
use crate::bricks::{self, Brick};
use crate::caster::{self, Caster, MAX_SLICES, SLICE_GROWTH};
use crate::geometry::Shapes;
use crate::pass::{Pass, Rect};
use crate::pipeline::Bound;
use crate::plan::Plan;
use crate::program::Variant;
use crate::{Frame, RenderError, uniforms};

/// What all passes of a view share.
pub struct Tracing<'a> {
    plan: Plan<'a>,
    shapes: Shapes,
    /// Points around everything that is drawn.
    corners: Vec<DVec3>,
    bricks: Vec<Brick>,
    /// Into how many draws a ray is divided within each brick. It only grows.
    slices: u32,
    assembly: Assembly,
    medium: Medium,
    studio: Studio,
    progress: &'a Progress,
}

impl<'a> Tracing<'a> {
    pub fn new(
        caster: &mut Caster,
        unlit: &'a Frame,
        medium: Medium,
        studio: Studio,
        progress: &'a Progress,
    ) -> Result<Self, RenderError> {
        let plan = Plan::new(unlit, &mut caster.store)?;
        let shapes = caster.rasteriser.prepare(&caster.store.gpu, unlit)?;
        let boxes = plan.fields().flat_map(|field| field.volume.grid().corners());
        let mut tracing = Self {
            corners: boxes.chain(shapes.corners()).collect(),
            bricks: bricks::divide(&plan, &caster.store)?,
            slices: 1,
            assembly: Assembly::default(),
            plan,
            shapes,
            medium,
            studio,
            progress,
        };
        tracing.assemble(caster);
        Ok(tracing)
    }

    fn assemble(&mut self, caster: &Caster) {
        let variant = Variant {
            layers: self.shapes.layers() as usize,
            divided: self.bricks.len() > 1 || self.slices > 1,
            storage_textures: caster.store.gpu.storage_textures(),
            ..Variant::default()
        };
        self.assembly = program::assemble(&self.plan, variant, Task::Trace);
    }

    pub fn add_pass(&mut self, caster: &mut Caster, film: &mut Film) -> Result<(), RenderError> {
        let number = film.passes;
        for tile in film.rect.tiles([caster.store.tile_side(); 2]) {
            let words = loop {
                let attempt = |caster: &mut Caster| self.attempt(caster, number, tile);
                if let Some(words) = draws::until_drawn(caster, attempt)? {
                    break words;
                }
                self.slices *= SLICE_GROWTH;
                if self.slices > MAX_SLICES {
                    return Err(caster::endless_loop());
                }
                self.assemble(caster);
            };
            film.add(tile, &words);
        }
        film.passes += 1;
        Ok(())
    }

    fn attempt(
        &self,
        caster: &mut Caster,
        number: u32,
        rect: Rect,
    ) -> Result<Outcome, RenderError> {
        let gpu = &caster.store.gpu.clone();
        let pass = &Pass::nth(number);
        let view = uniforms::View::new(self.plan.frame, pass, rect, &self.corners);
        let view = Bound::uniform(gpu, bytemuck::bytes_of(&view))?;
        let Some(layers) = caster.rasteriser.draw(gpu, &self.shapes, &view, rect.size)? else {
            return Ok(Outcome::Dropped);
        };
        let mut bindings = self.medium.bindings.clone();
        bindings.insert((Resource::View, 0), view);
        for (index, layer) in layers.into_iter().enumerate() {
            bindings.insert((Resource::Layer, index), Bound::Texture(layer));
        }
        let Self { plan, assembly, progress, .. } = self;
        let placement = self.medium.placement;
        let studio = self.studio.in_pass(number);
        let job = TileJob { plan, assembly, bindings, placement, studio, pass, rect, progress };
        job.run(caster, &self.bricks, self.slices)
    }
}

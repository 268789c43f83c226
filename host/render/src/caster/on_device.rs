//! A picture that stays on the adapter, for a window that is painted by the same device.
//!
//! Nothing is read back, so its stamps are not checked. That suits a draft, which the next frame
//! replaces.

use bytemuck::{Pod, Zeroable};
use voxfuse_gpu::Gpu;
use voxfuse_shaders::engine::{self, Assembly, Choices};
use voxfuse_volume::Progress;
use wgpu::{TextureFormat, TextureView};

use super::Caster;
use crate::pass::{Pass, Rect};
use crate::pipeline::{Bound, Pipeline, Stages};
use crate::targets::Targets;
use crate::{Frame, RenderError, cache, texture};

const FORMAT: TextureFormat = TextureFormat::Rgba8Unorm;
/// `COLOURS` in `resolve.wgsl`.
const COLOURS: usize = 256;

/// Twin of `Resolving` in `resolve.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Resolving {
    background: [f32; 4],
    tile_corner: [f32; 2],
    range: [f32; 2],
    projects: [u32; 4],
    colours: [[f32; 4]; COLOURS],
}

impl Resolving {
    fn of(frame: &Frame) -> Self {
        let background = crate::unit_colour(frame.background);
        let plain = Self { background, ..Self::zeroed() };
        let Some(projection) = &frame.projection else { return plain };
        let [low, high] = projection.colours.range();
        let value = |entry: usize| low + (high - low) * entry as f64 / (COLOURS - 1) as f64;
        Self {
            range: [low as f32, high as f32],
            projects: [1; 4],
            colours: std::array::from_fn(|entry| projection.colours.at(value(entry), 0.0)),
            ..plain
        }
    }
}

impl Caster {
    /// The frame's first pass as a texture. None if there is nothing to cast rays through, or the
    /// adapter dropped the draw of a mesh.
    pub fn cast_on_device(
        &mut self,
        frame: &Frame,
        progress: &Progress,
    ) -> Result<Option<TextureView>, RenderError> {
        let gpu = &self.store.gpu.clone();
        let pass = Pass::nth(0);
        let Some(casting) = self.begin(frame, &pass, progress)? else { return Ok(None) };
        let picture = texture::target(gpu, frame.size, FORMAT)?;
        let mut resolving = Resolving::of(frame);
        for tile in Rect::whole(frame.size).tiles([self.store.tile_side(); 2]) {
            let Some((rays, _)) = self.draw_tile(&casting, tile)? else { return Ok(None) };
            resolving.tile_corner = tile.corner.map(|side| side as f32);
            self.resolve(gpu, &resolving, &rays, tile, &picture)?;
        }
        // So that drafts never queue up, and the caller can time them.
        gpu.wait()?;
        Ok(Some(picture))
    }

    fn resolve(
        &mut self,
        gpu: &Gpu,
        resolving: &Resolving,
        rays: &Targets,
        tile: Rect,
        picture: &TextureView,
    ) -> Result<(), RenderError> {
        let [states, depths] = rays.views.clone().map(Bound::Texture);
        let bound = [Bound::uniform(gpu, bytemuck::bytes_of(resolving))?, states, depths];
        let pipeline = self.pipelines.get(cache::key(engine::RESOLVE), 1, None, || {
            let mut assembly = Assembly::default();
            assembly.add("", 0, &[engine::RESOLVE], &Choices::default());
            let stages = Stages {
                vertex: "cover",
                fragment: "resolve",
                buffers: &[],
                topology: wgpu::PrimitiveTopology::TriangleList,
                depth: None,
                targets: &[FORMAT],
            };
            Ok(Pipeline::new(gpu, &assembly, &bound, stages)?)
        })?;
        let attachment = wgpu::RenderPassColorAttachment {
            view: picture,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load: wgpu::LoadOp::Load, store: wgpu::StoreOp::Store },
        };
        Ok(gpu.submit(|encoder| {
            let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
                color_attachments: &[Some(attachment)],
                ..Default::default()
            });
            pass.set_scissor_rect(tile.corner[0], tile.corner[1], tile.size[0], tile.size[1]);
            pipeline.bind(gpu, &mut pass, &bound);
            pass.draw(0..3, 0..1);
        })?)
    }
}

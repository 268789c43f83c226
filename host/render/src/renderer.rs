//! From frames to pictures.

use glam::{DVec3, Vec4};
use rayon::prelude::*;
use voxfuse_gpu::work::Workspace;
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_volume::Progress;

use crate::caster::Caster;
use crate::pass::{Pass, Ray, Rect};
use crate::{Frame, Options, Picture, RenderError, cinematic, outline, shadows};

/// What progress is reported as.
const STAGE: &str = "rendering";

/// Draws frames, keeping voxels, tables, skipping maps and compiled shaders between them.
///
/// A new camera, cut position, light or parameter value costs nothing but the rays. A new transfer
/// function also costs a table and a skipping map, and another set of objects a shader.
///
/// When the adapter runs out of memory, the renderer goes on with a new device on the same adapter,
/// in smaller bricks and tiles.
pub struct Renderer {
    workspace: Workspace<Caster>,
    options: Options,
}

impl Renderer {
    /// A renderer with the default options.
    pub fn new(gpu: Gpu) -> Self {
        Self::with_options(gpu, Options::default())
    }

    /// A renderer with limits of its own.
    pub fn with_options(gpu: Gpu, options: Options) -> Self {
        Self { workspace: Workspace::new(gpu), options }
    }

    /// The bytes of voxels that are on the adapter now.
    #[cfg(test)]
    pub(crate) fn voxel_bytes(&self) -> u64 {
        self.workspace.state().map_or(0, |caster| caster.store.voxel_bytes())
    }

    /// Draws a frame.
    pub fn render(&mut self, frame: &Frame, progress: &Progress) -> Result<Picture, RenderError> {
        self.refine(frame, progress, None)
    }

    /// As [`Renderer::render`], and hands `show` the picture so far after each pass but the last,
    /// or at cinematic quality after some of them.
    pub fn render_progressively(
        &mut self,
        frame: &Frame,
        progress: &Progress,
        show: &mut dyn FnMut(&Picture),
    ) -> Result<Picture, RenderError> {
        self.refine(frame, progress, Some(show))
    }

    /// Draws a frame of one pass into a texture of `device`, with colours multiplied by their
    /// opacity, and reads nothing back. None if the frame takes the processor's help, or this
    /// renderer is on another device.
    #[doc(hidden)]
    pub fn render_on(
        &mut self,
        device: &Gpu,
        frame: &Frame,
        progress: &Progress,
    ) -> Result<Option<wgpu::TextureView>, RenderError> {
        frame.check()?;
        let fits = frame.size.iter().all(|&side| side <= device.report().max_texture_side_2d);
        let is_plain = frame.quality.passes() == 1 && !cinematic::applies_to(frame);
        if !(fits && is_plain && frame.windows.is_empty()) {
            return Ok(None);
        }
        self.with_caster(|caster| {
            if !caster.store.gpu.is_same(device) {
                return Ok(None);
            }
            let picture = caster.cast_on_device(frame, progress)?;
            caster.store.count_picture(frame)?;
            Ok(picture)
        })
    }

    /// Points around what the frame's tables and cuts leave to be seen, for
    /// [`Camera::fit`](crate::Camera::fit). If that is nothing, the corners of its bounds.
    pub fn outline(&mut self, frame: &Frame) -> Result<Vec<DVec3>, RenderError> {
        frame.check()?;
        self.with_caster(|caster| outline::outline(frame, &mut caster.store))
    }

    fn refine(
        &mut self,
        frame: &Frame,
        progress: &Progress,
        mut show: Option<&mut dyn FnMut(&Picture)>,
    ) -> Result<Picture, RenderError> {
        frame.check()?;
        let picture = self.with_caster(|caster| {
            caster.pacer.forget_drops();
            if cinematic::applies_to(frame) {
                return cinematic::render(caster, frame, progress, &mut show);
            }
            let solids = vec![Vec::new(); 1 + frame.windows.len()];
            let mut passes = Passes { caster, frame, solids, progress };
            let picture = match frame.quality.passes() {
                1 => passes.single(),
                count => passes.mean_of(count, &mut show),
            }?;
            caster.store.count_picture(frame)?;
            Ok(picture)
        })?;
        progress.report(STAGE, 1.0)?;
        Ok(picture)
    }

    fn with_caster<T>(
        &mut self,
        work: impl FnMut(&mut Caster) -> Result<T, RenderError>,
    ) -> Result<T, RenderError> {
        let options = self.options;
        let is_out_of_memory =
            |error: &RenderError| matches!(error, RenderError::Gpu(GpuError::OutOfMemory));
        self.workspace.run(|gpu| Caster::new(gpu, options), is_out_of_memory, work)
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Renderer({})", self.workspace.adapter())
    }
}

/// The passes of one picture.
struct Passes<'a> {
    caster: &'a mut Caster,
    frame: &'a Frame,
    /// The [`shadows::solids`] of the frame and then of each of its windows, from the first pass.
    solids: Vec<Vec<f32>>,
    progress: &'a Progress,
}

impl Passes<'_> {
    /// A picture of one pass. It is made band by band, so that a large one is never held in floats.
    fn single(&mut self) -> Result<Picture, RenderError> {
        let frame = self.frame;
        let [width, height] = frame.size;
        let mut picture = Picture::empty(frame.size);
        for band in Rect::whole(frame.size).tiles([width, self.caster.store.tile_side()]) {
            self.progress.report(STAGE, f64::from(band.corner[1]) / f64::from(height))?;
            picture.append(frame, &self.with_windows(0, band)?);
        }
        Ok(picture)
    }

    /// The mean colour of `count` passes, with the depths of the first.
    fn mean_of(
        &mut self,
        count: u32,
        show: &mut Option<&mut dyn FnMut(&Picture)>,
    ) -> Result<Picture, RenderError> {
        let frame = self.frame;
        let whole = Rect::whole(frame.size);
        self.progress.report(STAGE, 0.0)?;
        let mut mean = self.with_windows(0, whole)?;
        for n in 1..count {
            if let Some(show) = show {
                show(&Picture::of(frame, &mean));
            }
            self.progress.report(STAGE, f64::from(n) / f64::from(count))?;
            let rays = self.with_windows(n, whole)?;
            let weight = 1.0 / (n + 1) as f32;
            mean.par_iter_mut().zip(rays).for_each(|(mean, ray)| {
                mean.colour = Vec4::from(mean.colour).lerp(ray.colour.into(), weight).into();
            });
        }
        Ok(Picture::of(frame, &mean))
    }

    /// Pass `n` over `rect`, with each window's own rays in its region.
    fn with_windows(&mut self, n: u32, rect: Rect) -> Result<Vec<Ray>, RenderError> {
        let frame = self.frame;
        let size = frame.size.map(f64::from);
        let shift = Pass::nth(n).shift.map(f64::from);
        let mut rays = self.with_shadows(frame, 0, n, rect)?;
        for (view, window) in (1..).zip(&frame.windows) {
            let [from, to] = window.region.extent().map(|at| [at[0] * size[0], at[1] * size[1]]);
            let Some(inner) = rect.clipped(from, to) else { continue };
            let seen = self.with_shadows(&window.apply(frame), view, n, inner)?;
            for (index, ray) in seen.into_iter().enumerate() {
                let pixel = inner.pixel(index);
                let at = [0, 1].map(|a| (f64::from(pixel[a]) + 0.5 + shift[a]) / size[a]);
                if window.region.contains(at) {
                    rays[rect.index(pixel)] = ray;
                }
            }
        }
        Ok(rays)
    }

    /// Pass `n` of the frame or of one of its windows, whose place in `solids` is `view`.
    fn with_shadows(
        &mut self,
        frame: &Frame,
        view: usize,
        n: u32,
        rect: Rect,
    ) -> Result<Vec<Ray>, RenderError> {
        let mut rays = self.caster.cast(frame, &Pass::nth(n), rect, self.progress)?;
        if let Some(lighting) = frame.lighting.filter(|_| frame.quality.passes() > 1) {
            if n == 0 {
                self.solids[view] = shadows::solids(self.caster, frame, rect, self.progress)?;
            }
            let pixels = (&mut rays[..], &self.solids[view][..]);
            shadows::darken(self.caster, frame, &lighting, n, rect, pixels, self.progress)?;
        }
        Ok(rays)
    }
}

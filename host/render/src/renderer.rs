//! From frames to pictures.

use glam::{DVec3, Vec4};
use rayon::prelude::*;
use voxfuse_gpu::Gpu;
use voxfuse_volume::Progress;

use crate::caster::Caster;
use crate::pass::{Pass, Ray, Rect};
use crate::{Frame, Options, Picture, RenderError, outline, shadows};

/// The [`shadows::solids`] of a frame and then of each of its windows.
type Solids = Vec<Vec<f32>>;

/// Draws frames, keeping voxels, tables, skipping maps and compiled shaders between them.
///
/// A new camera, cut position, light or parameter value costs nothing but the rays. A new transfer
/// function also costs a table and a skipping map, and another set of objects a shader.
pub struct Renderer {
    caster: Caster,
}

impl Renderer {
    /// A renderer with the default options.
    pub fn new(gpu: Gpu) -> Self {
        Self::with_options(gpu, Options::default())
    }

    /// A renderer with limits of its own.
    pub fn with_options(gpu: Gpu, options: Options) -> Self {
        Self { caster: Caster::new(gpu, options) }
    }

    /// The bytes of voxels that are on the adapter now.
    #[cfg(test)]
    pub(crate) fn voxel_bytes(&self) -> u64 {
        self.caster.store.voxel_bytes()
    }

    /// Draws a frame.
    pub fn render(&mut self, frame: &Frame, progress: &Progress) -> Result<Picture, RenderError> {
        self.refine(frame, progress, None)
    }

    /// As [`Renderer::render`], and hands `show` the picture so far after each pass but the last.
    pub fn render_progressively(
        &mut self,
        frame: &Frame,
        progress: &Progress,
        show: &mut dyn FnMut(&Picture),
    ) -> Result<Picture, RenderError> {
        self.refine(frame, progress, Some(show))
    }

    /// Points around what the frame's tables and cuts leave to be seen, for
    /// [`Camera::fit`](crate::Camera::fit). If that is nothing, the corners of its bounds.
    pub fn outline(&mut self, frame: &Frame) -> Result<Vec<DVec3>, RenderError> {
        frame.check()?;
        outline::outline(frame, &mut self.caster.store)
    }

    fn refine(
        &mut self,
        frame: &Frame,
        progress: &Progress,
        mut show: Option<&mut dyn FnMut(&Picture)>,
    ) -> Result<Picture, RenderError> {
        frame.check()?;
        let (whole, passes) = (Rect::whole(frame.size), frame.quality.passes());
        let (mut picture, solids) = (Picture::empty(frame.size), &mut Solids::new());
        if passes == 1 {
            // Band by band, so that a large picture is never held in floats.
            for band in whole.tiles([frame.size[0], self.caster.tile_side()]) {
                progress
                    .report("rendering", f64::from(band.corner[1]) / f64::from(frame.size[1]))?;
                picture.append(frame, &self.pass(frame, 0, band, solids, progress)?);
            }
        } else {
            progress.report("rendering", 0.0)?;
            let mut mean = self.pass(frame, 0, whole, solids, progress)?;
            for n in 1..passes {
                if let Some(show) = &mut show {
                    show(Picture::empty(frame.size).append(frame, &mean));
                }
                progress.report("rendering", f64::from(n) / f64::from(passes))?;
                let rays = self.pass(frame, n, whole, solids, progress)?;
                mean.par_iter_mut().zip(rays).for_each(|(mean, ray)| {
                    mean.colour = Vec4::from(mean.colour)
                        .lerp(ray.colour.into(), 1.0 / (n + 1) as f32)
                        .into();
                });
            }
            picture.append(frame, &mean);
        }
        progress.report("rendering", 1.0)?;
        Ok(picture)
    }

    /// Pass `n` over `rect`, with each window's own rays in its region.
    fn pass(
        &mut self,
        frame: &Frame,
        n: u32,
        rect: Rect,
        solids: &mut Solids,
        progress: &Progress,
    ) -> Result<Vec<Ray>, RenderError> {
        solids.resize(1 + frame.windows.len(), Vec::new());
        let mut rays = self.shaded(frame, n, rect, &mut solids[0], progress)?;
        let (size, shift) = (frame.size.map(f64::from), Pass::nth(n).shift);
        for (window, solids) in frame.windows.iter().zip(&mut solids[1..]) {
            let [from, to] = window.region.extent().map(|at| [at[0] * size[0], at[1] * size[1]]);
            let Some(inner) = rect.clipped(from, to) else { continue };
            let seen = self.shaded(&window.apply(frame), n, inner, solids, progress)?;
            for (index, ray) in seen.into_iter().enumerate() {
                let pixel = inner.pixel(index);
                let at =
                    [0, 1].map(|a| (f64::from(pixel[a]) + 0.5 + f64::from(shift[a])) / size[a]);
                if window.region.contains(at) {
                    rays[rect.index(pixel)] = ray;
                }
            }
        }
        Ok(rays)
    }

    fn shaded(
        &mut self,
        frame: &Frame,
        n: u32,
        rect: Rect,
        solids: &mut Vec<f32>,
        progress: &Progress,
    ) -> Result<Vec<Ray>, RenderError> {
        let mut rays = self.caster.cast(frame, &Pass::nth(n), rect, progress)?;
        if let Some(lighting) = frame.lighting.filter(|_| frame.quality.passes() > 1) {
            if n == 0 {
                *solids = shadows::solids(&mut self.caster, frame, rect, progress)?;
            }
            let pixels = (&mut rays[..], &solids[..]);
            shadows::darken(&mut self.caster, frame, &lighting, n, rect, pixels, progress)?;
        }
        Ok(rays)
    }
}

impl std::fmt::Debug for Renderer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Renderer({})", self.caster.store.gpu.report())
    }
}

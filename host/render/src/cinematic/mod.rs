//! The path tracer behind [`Quality::Cinematic`].
//!
//! # Design
//!
//! A path has two parts. Its first leg, from the eye, samples the scene itself with the ray caster's
//! own functions, so it sees every voxel, cut, surface, mesh and plugin as that does. It picks one
//! place to scatter at. From there the path goes on through the [`medium`]: the same scene, with its
//! plugins' functions, sampled once into a grid of extinction and colour.
//!
//! ```text
//!                       lamp            sky
//!                       ^  ^           ^
//!          shadow rays  :   `.        /
//!     eye ------------- x ---- x --- x        x  scattering
//!         the scene       the medium
//! ```
//!
//! Bouncing through the scene itself would need every brick on the adapter at once, since a path
//! may go anywhere, and a tree of triangles for the meshes. The medium always fits, and a step in it
//! is one load whatever the scene. The price is that shadows are no finer than its cells.
//!
//! | Step | Module | Shader in `paths/` |
//! |---|---|---|
//! | Fill the medium, once a picture | [`medium`], [`meshes`] | `survey.wgsl` |
//! | Trace one path a pixel, in each pass | [`tracing`], [`studio`] | `eye.wgsl`, `light.wgsl` |
//! | Sum the passes | [`film`] | |
//! | Filter, expose and apply the curve | [`denoise`], [`develop`] | |
//!
//! [`program`] assembles both shaders, and [`draws`] runs them in tiles, bricks and pieces. Random
//! numbers come from the pixel and the number of the pass, so a frame always gives the same picture.

mod denoise;
mod develop;
mod draws;
mod film;
mod medium;
mod meshes;
pub mod program;
mod studio;
mod tracing;

use voxfuse_volume::Progress;

pub use draws::Tracer;
use film::Film;
use medium::Medium;
use studio::Studio;
use tracing::Tracing;

use crate::caster::Caster;
use crate::pass::{Ray, Rect};
use crate::{Frame, Picture, Quality, Region, RenderError};

/// What progress is reported as.
const STAGE: &str = "tracing paths";
/// The picture so far is shown whenever the passes have doubled, and at least this often.
const PASSES_BETWEEN_SHOWINGS: u32 = 16;
/// The film, and the copies that denoising and developing it take.
const BYTES_PER_PIXEL: u128 = 240;

/// Whether paths are traced. A projection or an unlit frame has no light to follow.
pub fn applies_to(frame: &Frame) -> bool {
    frame.quality == Quality::Cinematic && frame.lighting.is_some() && frame.projection.is_none()
}

/// Traces a frame, and hands `show` the picture so far from time to time.
pub fn render(
    caster: &mut Caster,
    frame: &Frame,
    progress: &Progress,
    show: &mut Option<&mut dyn FnMut(&Picture)>,
) -> Result<Picture, RenderError> {
    ensure_room(frame)?;
    progress.report(STAGE, 0.0)?;
    let views = views_of(frame);
    let mut exposures = Vec::new();
    for view in &views {
        exposures.push(Exposure::new(caster, frame, view, views.len(), progress)?);
    }
    let samples = frame.cinematic.samples;
    for done in 1..=samples {
        for exposure in &mut exposures {
            exposure.add_pass(caster)?;
        }
        progress.report(STAGE, f64::from(done) / f64::from(samples))?;
        let is_due = done.is_power_of_two() || done.is_multiple_of(PASSES_BETWEEN_SHOWINGS);
        if let Some(show) = show.as_mut().filter(|_| is_due && done < samples) {
            show(&picture_of(frame, &exposures));
        }
    }
    Ok(picture_of(frame, &exposures))
}

fn ensure_room(frame: &Frame) -> Result<(), RenderError> {
    let [width, height] = frame.size;
    let bytes = Rect::whole(frame.size).area() as u128 * BYTES_PER_PIXEL;
    voxfuse_volume::ensure_memory(bytes).map_err(|_| {
        RenderError::Invalid(format!(
            "there is no room in memory for a cinematic picture of {width}×{height} pixels: ask \
             for a smaller size, or another quality"
        ))
    })
}

/// The whole picture or one of its windows, each of which has matter and so light of its own.
struct View<'a> {
    /// Without lighting, so that the ray caster's functions give colours as they are.
    unlit: Frame,
    rect: Rect,
    region: Option<&'a Region>,
}

fn views_of(frame: &Frame) -> Vec<View<'_>> {
    let whole = Rect::whole(frame.size);
    let size = frame.size.map(f64::from);
    let unlit = Frame { lighting: None, ..frame.clone() };
    let mut views = vec![View { unlit: unlit.clone(), rect: whole, region: None }];
    for window in &frame.windows {
        let [from, to] = window.region.extent().map(|at| [at[0] * size[0], at[1] * size[1]]);
        if let Some(rect) = whole.clipped(from, to) {
            views.push(View { unlit: window.apply(&unlit), rect, region: Some(&window.region) });
        }
    }
    views
}

/// One view, as its passes add up.
struct Exposure<'a> {
    view: &'a View<'a>,
    /// None if the view shows nothing.
    tracing: Option<Tracing<'a>>,
    film: Film,
}

impl<'a> Exposure<'a> {
    /// The media of all `view_count` views share the memory for one.
    fn new(
        caster: &mut Caster,
        frame: &Frame,
        view: &'a View,
        view_count: usize,
        progress: &'a Progress,
    ) -> Result<Self, RenderError> {
        let most_bytes = caster.store.allowance.table_bytes / view_count as u64;
        let medium = Medium::new(caster, &view.unlit, most_bytes, progress)?;
        let trace =
            |medium| Tracing::new(caster, &view.unlit, medium, Studio::new(frame), progress);
        Ok(Self { view, tracing: medium.map(trace).transpose()?, film: Film::new(view.rect) })
    }

    fn add_pass(&mut self, caster: &mut Caster) -> Result<(), RenderError> {
        match &mut self.tracing {
            Some(tracing) => tracing.add_pass(caster, &mut self.film),
            None => Ok(()),
        }
    }
}

fn picture_of(frame: &Frame, exposures: &[Exposure]) -> Picture {
    let whole = Rect::whole(frame.size);
    let mut rays = Vec::new();
    for Exposure { view, film, .. } in exposures {
        let developed = develop::develop(film, frame);
        let Some(region) = view.region else {
            rays = developed;
            continue;
        };
        for (index, ray) in developed.into_iter().enumerate() {
            let pixel = view.rect.pixel(index);
            let outside = &mut rays[whole.index(pixel)];
            *outside = blended(*outside, ray, coverage(region, pixel, frame.size));
        }
    }
    Picture::of(frame, &rays)
}

/// The part of a pixel that lies in a window, from four points on a turned grid.
fn coverage(region: &Region, pixel: [u32; 2], size: [u32; 2]) -> f32 {
    const POINTS: [[f64; 2]; 4] = [[0.375, 0.125], [0.875, 0.375], [0.625, 0.875], [0.125, 0.625]];
    let in_picture =
        |point: [f64; 2]| [0, 1].map(|a| (f64::from(pixel[a]) + point[a]) / f64::from(size[a]));
    let inside = POINTS.into_iter().filter(|&point| region.contains(in_picture(point)));
    inside.count() as f32 / POINTS.len() as f32
}

fn blended(outside: Ray, inside: Ray, coverage: f32) -> Ray {
    let colour = glam::Vec4::from(outside.colour).lerp(inside.colour.into(), coverage);
    Ray { colour: colour.into(), ..if coverage >= 0.5 { inside } else { outside } }
}

/// The means over a picture, before it is denoised or developed.
#[cfg(test)]
pub struct MeanLight {
    pub scattered: glam::Vec3,
    pub emitted: glam::Vec3,
    pub opacity: f32,
}

#[cfg(test)]
pub fn mean_light(caster: &mut Caster, frame: &Frame) -> MeanLight {
    let views = views_of(frame);
    let progress = Progress::default();
    let mut exposure = Exposure::new(caster, frame, &views[0], 1, &progress).unwrap();
    (0..frame.cinematic.samples).for_each(|_| exposure.add_pass(caster).unwrap());
    let pixels = || exposure.film.pixels.iter();
    let paths = (pixels().len() as u32 * frame.cinematic.samples) as f32;
    MeanLight {
        scattered: pixels().map(|sums| sums.scattered / paths).sum(),
        emitted: pixels().map(|sums| sums.emitted / paths).sum(),
        opacity: pixels().map(|sums| sums.opacity / paths).sum(),
    }
}

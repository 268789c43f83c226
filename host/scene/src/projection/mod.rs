//! Projections of a scene's volume from all round, with any projection plugin, on the processor.
//!
//! A fusion at the image stage is fused from its sources' projections. Any other fusion is
//! projected as the volume that it makes.

mod orbit;
mod stack;

use rayon::prelude::*;
use voxfuse_loader::{Curve, FusionOptions, Kind, Params, Plugin, Registry, Source};
use voxfuse_volume::{Bounds, Channels, DVec3, Grid, Interpolation, Progress, Resampler, Volume};

pub use orbit::Orbit;
use orbit::View;
pub use stack::Stack;

use crate::file::{self, Stage};
use crate::{Evaluation, Result, SceneError};

/// About how many samples a plugin is given at a time.
const BUNDLE: usize = 1 << 18;
/// The displayed tone above which a voxel counts as anatomy.
const FAINT: f32 = 0.03;

/// How a scene is projected.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Projector {
    /// What reduces each ray to a number.
    pub plugin: Plugin,
    /// Its parameters.
    pub params: Params,
    /// The views.
    pub orbit: Orbit,
    /// Whether the plugin is given physical values instead of tones.
    pub physical: bool,
    /// Whether the views leave out the empty space around the anatomy.
    pub crop: bool,
}

impl Projector {
    /// One view of the whole grid from the front, made from tones.
    pub fn new(plugin: Plugin, params: Params) -> Self {
        Self { plugin, params, orbit: Orbit::default(), physical: false, crop: false }
    }

    /// The projections of the source or fusion `name`.
    pub fn project(&self, run: &Evaluation, name: &str) -> Result<Stack> {
        let (registry, progress) = (&*run.registry, run.progress);
        let (mut corners, mut finest_mm) = (Vec::new(), f64::INFINITY);
        for volume in crate::view::cast_for(run.item(name)?).into_iter().map(|item| item.name()) {
            corners.extend(self.corners(run, volume)?);
            finest_mm = finest_mm.min(run.volume(volume)?.grid().finest_spacing());
        }
        let views = self.orbit.views(&corners, finest_mm)?;
        Work { projector: self, run, registry, views: &views, progress }.stack(name)
    }

    fn corners(&self, run: &Evaluation, name: &str) -> Result<[DVec3; 8]> {
        let volume = run.volume(name)?;
        if !self.crop {
            return Ok(volume.grid().corners());
        }
        let appearance = run.appearance(name)?;
        let bytes = Curve::linear(0.0, 255.0);
        let tone = if volume.is_colour() { &bytes } else { appearance.display() };
        let anatomy = volume.bounds_where(|value| tone.at(value as f32) > FAINT);
        Ok(anatomy.map_or(volume.grid().corners(), |Bounds { min, max }| {
            let margin = 0.02 * (max - min);
            Bounds { min: min - margin, max: max + margin }.corners()
        }))
    }
}

fn image_fusion<'a>(run: &'a Evaluation, name: &str) -> Option<&'a file::Fusion> {
    run.scene().fusions.get(name).filter(|fusion| fusion.stage == Some(Stage::Image))
}

struct Work<'a> {
    projector: &'a Projector,
    run: &'a Evaluation<'a>,
    registry: &'a Registry,
    views: &'a [View],
    progress: &'a Progress,
}

impl Work<'_> {
    fn stack(&self, name: &str) -> Result<Stack> {
        let grid = self.views[0].stack_grid(self.views.len())?;
        let angles_deg = self.views.iter().map(|view| view.angle_deg).collect();
        let look = self.run.scene().look(name).cloned().unwrap_or_default();
        if let Some(fusion) = image_fusion(self.run, name) {
            let volume = self.fused(fusion, grid)?;
            let palette = self.run.item(name)?.palette(&volume)?;
            return Ok(Stack::new(volume, angles_deg, None, palette));
        }

        let volume = self.run.item(name)?.volume_to_resample()?;
        let appearance = self.run.appearance(name)?;
        let mut given_tone = look.tone.map(|_| appearance.tone().clone());
        let projected = if volume.is_colour() {
            self.colours(&volume, grid)?
        } else if self.projector.physical {
            let mut projected = Volume::new(grid, self.cast(&volume, 0, None)?)?;
            projected.meta_mut().unit.clone_from(&volume.meta().unit);
            projected
        } else {
            given_tone = given_tone.map(|_| Curve::linear(0.0, 1.0));
            Volume::new(grid, self.cast(&volume, 0, Some(appearance.tone()))?)?
        };
        if projected.stats().count == 0 {
            let samples = if self.projector.physical { "physical values" } else { "tones in 0..1" };
            return Err(SceneError::Invalid(format!(
                "no ray through `{name}` gave a value; check the parameters of {}, which is given {samples}",
                self.projector.plugin.name()
            )));
        }
        Ok(Stack::new(projected, angles_deg, given_tone, appearance.palette().to_vec()))
    }

    /// The projections of one channel, view after view.
    fn cast(&self, volume: &Volume, channel: usize, tone: Option<&Curve>) -> Result<Vec<f32>> {
        let Projector { plugin, params, .. } = self.projector;
        let [steps, width, height] = self.views[0].samples.shape();
        let step_mm = self.views[0].samples.spacing()[0] as f32;
        let (channels, rows) = (volume.channels().count(), (BUNDLE / (steps * width)).max(1));
        let tick = self.progress.counter("Projecting", self.views.len() * height.div_ceil(rows));
        let mut projected = vec![0.0; self.views.len() * height * width];
        for (view, picture) in self.views.iter().zip(projected.chunks_mut(height * width)) {
            let resampler = Resampler::new(volume, &view.samples, Interpolation::Linear);
            let bands = picture.par_chunks_mut(rows * width).enumerate();
            bands.try_for_each_init(
                <[Vec<f32>; 2]>::default,
                |[samples, tones], (band, out)| {
                    samples.resize(out.len() * steps * channels, 0.0);
                    resampler.read_box(
                        [0, 0, band * rows],
                        [steps, width, out.len() / width],
                        samples,
                    );
                    if channels > 1 {
                        *samples = samples[channel..].iter().step_by(channels).copied().collect();
                    }
                    if let Some(tone) = tone {
                        tones.resize(samples.len(), 0.0);
                        tone.apply(samples, tones);
                        std::mem::swap(samples, tones);
                    }
                    out.copy_from_slice(&plugin.project(
                        params,
                        samples,
                        steps,
                        step_mm,
                        self.progress,
                    )?);
                    Result::<()>::Ok(tick()?)
                },
            )?;
        }
        Ok(projected)
    }

    /// A colour volume is projected channel by channel.
    fn colours(&self, volume: &Volume, grid: Grid) -> Result<Volume> {
        let white = volume.scale().apply(volume.voxels().voxel_type().full_scale()) as f32;
        let mut bytes = vec![0_u8; 3 * grid.voxel_count()];
        for channel in 0..3 {
            let tones = self.cast(volume, channel, Some(&Curve::linear(0.0, white)))?;
            for (byte, tone) in bytes[channel..].iter_mut().step_by(3).zip(tones) {
                *byte = (tone * 255.0).round() as u8;
            }
        }
        Ok(Volume::with_channels(grid, bytes, Channels::Rgb)?)
    }

    /// Fuses view by view, so that a strategy which looks around a pixel never mixes two angles.
    fn fused(&self, fusion: &file::Fusion, grid: Grid) -> Result<Volume> {
        let plugin = self.registry.get(Kind::Fusion, &fusion.plugin)?;
        let params = plugin.params(&fusion.params)?;
        let stacks = fusion.sources.iter().map(|name| Ok(self.stack(name)?.fusible(name)));
        let sources: Vec<Source> = stacks.collect::<Result<_>>()?;
        let options = FusionOptions::new(voxfuse_loader::Stage::Image, Interpolation::Nearest);
        let ([width, height, count], silent) = (grid.shape(), Progress::default());
        let (mut values, mut channels) = (Vec::new(), Channels::Scalar);
        for view in 0..count {
            self.progress.report("Fusing projections", view as f64 / count as f64)?;
            let picture = grid.region([0, 0, view], [width, height, 1])?;
            let fused =
                plugin.prepare(&params, &sources, &picture, options, &silent)?.fuse(&silent)?;
            values.extend_from_slice(&fused.to_f32());
            channels = fused.channels();
        }
        Ok(match channels {
            Channels::Scalar => Volume::new(grid, values)?,
            _ => Volume::with_channels(
                grid,
                values.iter().map(|byte| *byte as u8).collect::<Vec<_>>(),
                channels,
            )?,
        })
    }
}

//! Sends the rays of an orbit's views through a scene's volumes.

use rayon::prelude::*;
use voxfuse_loader::{Curve, FusionOptions, Kind, Params, Plugin, Source};
use voxfuse_volume::{Channels, Grid, Interpolation, Progress, Resampler, Volume};

use super::orbit::Rays;
use super::stack::Stack;
use crate::document::{Fusion, Stage};
use crate::{Evaluation, Result, SceneError};

/// About how many samples a plugin is given at a time.
const BUNDLE: usize = 1 << 18;

/// A projection plugin, with the rays of all its views.
pub(super) struct Caster<'a> {
    pub plugin: &'a Plugin,
    pub params: &'a Params,
    /// Whether the plugin is given physical values instead of tones.
    pub physical: bool,
    pub run: &'a Evaluation<'a>,
    pub views: &'a [Rays],
}

/// What a thread keeps from one band of rows to the next.
#[derive(Default)]
struct Buffers {
    samples: Vec<f32>,
    tones: Vec<f32>,
}

impl Caster<'_> {
    /// The projections of the source or fusion `name`.
    pub fn stack(&self, name: &str) -> Result<Stack> {
        let grid = self.views[0].stack_grid(self.views.len())?;
        let angles_deg = self.views.iter().map(|view| view.angle_deg).collect();
        let item = self.run.item(name)?;
        let fusion = self.run.scene().fusions.get(name);
        if let Some(fusion) = fusion.filter(|fusion| fusion.stage == Some(Stage::Image)) {
            let volume = self.fuse_projections(fusion, grid)?;
            let colour_table = item.colour_table(&volume)?;
            return Ok(Stack::new(volume, angles_deg, None, colour_table));
        }

        let volume = item.volume_to_resample()?;
        let appearance = item.appearance()?;
        let mut given_tone = item.look().tone.as_ref().map(|_| appearance.tone().clone());
        let projected = if volume.is_colour() {
            self.project_colours(&volume, grid)?
        } else if self.physical {
            let mut projected = Volume::new(grid, self.project_channel(&volume, 0, None)?)?;
            projected.meta_mut().unit.clone_from(&volume.meta().unit);
            projected
        } else {
            given_tone = given_tone.map(|_| Curve::linear(0.0, 1.0));
            Volume::new(grid, self.project_channel(&volume, 0, Some(appearance.tone()))?)?
        };
        if projected.stats().count == 0 {
            let samples = if self.physical { "physical values" } else { "tones in 0..1" };
            return Err(SceneError::Invalid(format!(
                "no ray through `{name}` gave a value; check the parameters of {}, which is given {samples}",
                self.plugin.name()
            )));
        }
        Ok(Stack::new(projected, angles_deg, given_tone, appearance.colour_table.clone()))
    }

    /// The projections of one channel, view after view.
    fn project_channel(
        &self,
        volume: &Volume,
        channel: usize,
        tone: Option<&Curve>,
    ) -> Result<Vec<f32>> {
        let Self { plugin, params, .. } = *self;
        let progress = self.run.progress;
        let [steps, width, height] = self.views[0].samples.shape();
        let step_mm = self.views[0].samples.spacing()[0] as f32;
        let channels = volume.channels().count();
        let band_rows = (BUNDLE / (steps * width)).max(1);
        let tick = progress.counter("Projecting", self.views.len() * height.div_ceil(band_rows));

        let mut projected = vec![0.0; self.views.len() * height * width];
        for (view, picture) in self.views.iter().zip(projected.chunks_mut(height * width)) {
            let resampler = Resampler::new(volume, &view.samples, Interpolation::Linear);
            let project_band = |buffers: &mut Buffers, (band, out): (usize, &mut [f32])| {
                let Buffers { samples, tones } = buffers;
                samples.resize(out.len() * steps * channels, 0.0);
                let shape = [steps, width, out.len() / width];
                resampler.read_box([0, 0, band * band_rows], shape, samples);
                if channels > 1 {
                    *samples = samples[channel..].iter().step_by(channels).copied().collect();
                }
                if let Some(tone) = tone {
                    tones.resize(samples.len(), 0.0);
                    tone.apply(samples, tones);
                    std::mem::swap(samples, tones);
                }
                out.copy_from_slice(&plugin.project(params, samples, steps, step_mm, progress)?);
                Result::<()>::Ok(tick()?)
            };
            let bands = picture.par_chunks_mut(band_rows * width).enumerate();
            bands.try_for_each_init(Buffers::default, project_band)?;
        }
        Ok(projected)
    }

    /// A colour volume is projected channel by channel.
    fn project_colours(&self, volume: &Volume, grid: Grid) -> Result<Volume> {
        let white = volume.scale().apply(volume.voxels().voxel_type().full_scale()) as f32;
        let mut bytes = vec![0_u8; 3 * grid.voxel_count()];
        for channel in 0..3 {
            let tones = self.project_channel(volume, channel, Some(&Curve::linear(0.0, white)))?;
            for (byte, tone) in bytes[channel..].iter_mut().step_by(3).zip(tones) {
                *byte = (tone * 255.0).round() as u8;
            }
        }
        Ok(Volume::with_channels(grid, bytes, Channels::Rgb)?)
    }

    /// Fuses view by view, so that a strategy which looks around a pixel never mixes two angles.
    fn fuse_projections(&self, fusion: &Fusion, grid: Grid) -> Result<Volume> {
        let plugin = self.run.registry.get(Kind::Fusion, &fusion.plugin)?;
        let params = plugin.params(&fusion.params)?;
        let stacks = fusion.sources.iter().map(|name| Ok(self.stack(name)?.fusible(name)));
        let sources: Vec<Source> = stacks.collect::<Result<_>>()?;
        let options = FusionOptions::new(voxfuse_loader::Stage::Image, Interpolation::Nearest);
        let [width, height, count] = grid.shape();
        let silent = Progress::default();

        let mut values = Vec::new();
        let mut channels = Channels::Scalar;
        for view in 0..count {
            self.run.progress.report("Fusing projections", view as f64 / count as f64)?;
            let picture = grid.region([0, 0, view], [width, height, 1])?;
            let prepared = plugin.prepare(&params, &sources, &picture, options, &silent)?;
            let fused = prepared.fuse(&silent)?;
            values.extend_from_slice(&fused.to_f32());
            channels = fused.channels();
        }
        if channels == Channels::Scalar {
            return Ok(Volume::new(grid, values)?);
        }
        let bytes: Vec<u8> = values.iter().map(|byte| *byte as u8).collect();
        Ok(Volume::with_channels(grid, bytes, channels)?)
    }
}

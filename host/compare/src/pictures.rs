//! Fusing pictures as papers do: 8-bit levels as they are, and colour by its luminance.
//!
//! A strategy works on tones, which by default run from a source's least value to its greatest. For
//! an 8-bit picture that would stretch it, so here its tones run from 0 to 255 instead. The result is
//! rounded by the rule that scores it, so a saved picture scores what its strategy scored.
//!
//! With [`Colour::Luminance`] the colour source is replaced by its rounded luminance Y, and the grey
//! result F gets the chroma back: F − Y is added to each of R, G and B, which are then clipped.

use std::str::FromStr;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use voxfuse_loader::{Kind, Plugin, Purpose, Registry};
use voxfuse_process::metrics::{CommonScale, Image, Range};
use voxfuse_scene::document::{PluginChoice, Source};
use voxfuse_scene::{Pipeline, Scene};
use voxfuse_volume::{Channels, Grid, Interpolation, Progress, Resampler, Volume, ensure_memory};

use crate::error::{CompareError, Result};

/// The top of the scale on which images are scored and 8-bit pictures are stored.
pub(crate) const WHITE: f64 = 255.0;
/// The shares of red, green and blue in the luma of ITU-R BT.601, in thousandths, so that the sum
/// for whole levels is exact.
const LUMA_THOUSANDTHS: [f32; 3] = [299.0, 587.0, 114.0];

/// How colour is fused and scored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Colour {
    /// A grey strategy drops it, and scores are the mean over red, green and blue.
    #[default]
    Channels,
    /// A grey strategy fuses the luminance and keeps the chroma, and scores are of the luminance.
    Luminance,
}

impl Colour {
    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

impl FromStr for Colour {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "channels" => Ok(Self::Channels),
            "luminance" => Ok(Self::Luminance),
            _ => Err("use luminance or channels"),
        }
    }
}

/// How a fusion treats pictures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FuseOptions {
    /// What becomes of a source's colour. A result that gets it back has 8 bits.
    pub colour: Colour,
    /// Whether the result is opaque and has 8 bits, and 8-bit sources are fused as they are.
    pub eight_bits: bool,
}

/// The volume `name` of `scene`, made as `options` say; none if they change nothing about it.
///
/// The scene's sources get the tone maps that were used.
#[doc(hidden)]
pub fn fuse_as_picture(
    pipeline: &Pipeline,
    scene: &mut Scene,
    name: &str,
    options: FuseOptions,
    progress: &Progress,
) -> Result<Option<Volume>> {
    if options == FuseOptions::default() {
        return Ok(None);
    }
    // A source that is only converted stands for itself.
    let sources =
        scene.fusions.get(name).map_or(vec![name.into()], |fusion| fusion.sources.clone());
    let run = pipeline.evaluate(scene, progress)?;
    let volumes = sources.iter().map(|source| run.volume(source)).collect::<Result<_, _>>()?;
    drop(run);
    let fusion = PictureFusion::prepare(scene, &sources, volumes, options, &pipeline.registry())?;
    let recoloured = fusion.fuse_luminance(pipeline, scene, name, progress)?;
    if recoloured.is_some() || !options.eight_bits {
        return Ok(recoloured);
    }
    let fused = pipeline.evaluate(scene, progress)?.volume(name)?;
    fusion.in_eight_bits(&fused).map(Some)
}

/// Sources that are ready to be fused as [`FuseOptions`] say.
pub(crate) struct PictureFusion {
    volumes: Vec<Volume>,
    split: Option<SplitColour>,
}

/// A colour source that is fused by its luminance.
struct SplitColour {
    /// Its place among the sources.
    index: usize,
    colour: Image,
    luminance: Source,
}

impl PictureFusion {
    /// Sets the tone maps of the `sources` in `scene`, whose `volumes` are given.
    pub fn prepare(
        scene: &mut Scene,
        sources: &[String],
        volumes: Vec<Volume>,
        options: FuseOptions,
        registry: &Registry,
    ) -> Result<Self> {
        let split = match options.colour {
            Colour::Luminance => SplitColour::find(sources, &volumes, registry)?,
            Colour::Channels => None,
        };
        if options.eight_bits || split.is_some() {
            for (name, volume) in sources.iter().zip(&volumes) {
                if let Some(source) = scene.sources.get_mut(name) {
                    keep_levels(source, volume, registry)?;
                }
            }
        }
        Ok(Self { volumes, split })
    }

    /// The fusion `name` of the luminance, with the chroma put back. None if no source is split, or
    /// if the strategy makes colours of its own, and so is to be given the colours.
    pub fn fuse_luminance(
        &self,
        pipeline: &Pipeline,
        scene: &Scene,
        name: &str,
        progress: &Progress,
    ) -> Result<Option<Volume>> {
        let Some(split) = &self.split else { return Ok(None) };
        let mut scene = scene.clone();
        let luminance = scene.add_source(split.luminance.clone());
        let Some(fusion) = scene.fusions.get_mut(name) else { return Ok(None) };
        fusion.sources[split.index] = luminance;
        let interpolation = fusion.interp.unwrap_or_default();
        let fused = pipeline.evaluate(&scene, progress)?.volume(name)?;
        if fused.is_colour() {
            return Ok(None);
        }
        with_chroma(&self.in_eight_bits(&fused)?, &split.colour, interpolation).map(Some)
    }

    /// A fusion of the sources as opaque bytes, on the scale on which it is scored by default. What
    /// is missing is black.
    pub fn in_eight_bits(&self, fused: &Volume) -> Result<Volume> {
        let image = CommonScale::new(&self.volumes, Range::Own)?.fusion(fused, None)?.image;
        let levels = Levels::of(&image, fused.grid(), Interpolation::Nearest)?;
        let bytes: Vec<u8> = if fused.is_colour() {
            levels.colours().flat_map_iter(|colour| colour.map(byte)).collect()
        } else {
            levels.colours().map(|[grey, ..]| byte(grey)).collect()
        };
        let channels = if fused.is_colour() { Channels::Rgb } else { Channels::Scalar };
        Ok(located_like(Volume::with_channels(*fused.grid(), bytes, channels)?, fused))
    }
}

impl SplitColour {
    /// The one source that has colours. A grey picture that is stored as colours has none.
    fn find(names: &[String], volumes: &[Volume], registry: &Registry) -> Result<Option<Self>> {
        let scaled = CommonScale::new(volumes, Range::Own)?.sources()?;
        let images = scaled.into_iter().map(|scaled| scaled.image).enumerate();
        let mut coloured = images.filter(|(_, image)| image.volume.is_colour());
        let Some((index, colour)) = coloured.next() else { return Ok(None) };
        if let Some((other, _)) = coloured.next() {
            return Err(CompareError::Sources(format!(
                "`{}` and `{}` both have colours, and a fusion of luminance keeps those of one \
                 source; make the other grey",
                names[index], names[other]
            )));
        }
        let grey = located_like(luminance(&colour)?.volume, &volumes[index]);
        let mut luminance = Source::in_memory(&names[index], grey);
        luminance.look.tone = Some(linear_tone_map([0.0, WHITE], registry)?);
        Ok(Some(Self { index, colour, luminance }))
    }
}

/// Keeps an 8-bit source from being stretched, unless it was given a tone map.
fn keep_levels(source: &mut Source, volume: &Volume, registry: &Registry) -> Result<()> {
    if volume.is_colour() || volume.stats().count == 0 || source.look.tone.is_some() {
        return Ok(());
    }
    let ends = Range::Own.ends(volume, &[]);
    if ends != [volume.stats().min, volume.stats().max] {
        source.look.tone = Some(linear_tone_map(ends, registry)?);
    }
    Ok(())
}

/// A tone map that takes its two ends as parameters: the default one, if it does.
fn linear_tone_map([black, white]: [f64; 2], registry: &Registry) -> Result<PluginChoice> {
    let takes_ends = |plugin: &&Plugin| {
        let has = |name| plugin.declaration().params.iter().any(|param| param.name == name);
        plugin.kind() == Kind::ToneMap && has("min") && has("max")
    };
    let default = registry.default_for(Kind::ToneMap, Purpose::Data)?;
    let mut candidates = [&default].into_iter().chain(registry.plugins());
    let plugin = candidates.find(takes_ends).unwrap_or(&default);
    let mut choice = PluginChoice::new(plugin.id(), Default::default());
    choice.params.insert("min".into(), black.into());
    choice.params.insert("max".into(), white.into());
    Ok(choice)
}

/// The rounded luminance of a colour image; any other image as it is.
pub(crate) fn luminance(image: &Image) -> Result<Image> {
    if !image.volume.is_colour() {
        return Ok(image.clone());
    }
    let grid = image.volume.grid();
    let levels = Levels::of(image, grid, Interpolation::Nearest)?;
    let greys: Vec<f32> = levels.colours().map(luma).collect();
    Ok(Image { volume: Volume::new(*grid, greys)?, ends: [0.0, WHITE] })
}

/// The 8-bit `grey` volume with the chroma of `colour`, where that has any.
fn with_chroma(grey: &Volume, colour: &Image, interpolation: Interpolation) -> Result<Volume> {
    let colours = Levels::of(colour, grey.grid(), interpolation)?;
    let greys = grey.to_f32();
    let recolour = |(colour, &grey): ([f32; 3], &f32)| {
        let luma = luma(colour);
        let chroma = if luma.is_nan() { [0.0; 3] } else { colour.map(|level| level - luma) };
        chroma.map(|chroma| byte(grey + chroma))
    };
    let bytes: Vec<u8> = colours.colours().zip(&*greys).flat_map_iter(recolour).collect();
    Ok(located_like(Volume::with_channels(*grey.grid(), bytes, Channels::Rgb)?, grey))
}

fn luma(colour: [f32; 3]) -> f32 {
    let thousandths = colour.iter().zip(LUMA_THOUSANDTHS).map(|(level, share)| level * share);
    (thousandths.sum::<f32>() / 1000.0).round()
}

/// The cast clips, and makes what is missing 0.
fn byte(level: f32) -> u8 {
    level.round() as u8
}

fn located_like(mut volume: Volume, original: &Volume) -> Volume {
    volume.meta_mut().align_with(original.meta());
    volume.meta_mut().patient = original.meta().patient;
    volume
}

pub(crate) fn is_picture(grid: &Grid) -> bool {
    grid.shape()[2] == 1
}

/// An image on a grid and on 0..255, unrounded, with NaN where it is missing.
pub(crate) struct Levels {
    values: Vec<f32>,
    channels: usize,
}

impl Levels {
    pub fn of(image: &Image, grid: &Grid, interpolation: Interpolation) -> Result<Self> {
        let channels = image.volume.channels().count();
        let count = grid.voxel_count() * channels;
        ensure_memory((count * size_of::<f32>()) as u128)?;
        let mut values = vec![0.0; count];
        let resampler = Resampler::new(&image.volume, grid, interpolation);
        let [width, height, _] = grid.shape();
        let [black, white] = image.ends;
        let gain = if white > black { WHITE / (white - black) } else { 0.0 };
        values.par_chunks_mut(width * height * channels).enumerate().for_each(|(k, slice)| {
            resampler.read_box([0, 0, k], [width, height, 1], slice);
            for value in slice {
                *value = ((f64::from(*value) - black) * gain) as f32;
            }
        });
        Ok(Self { values, channels })
    }

    /// Each voxel's red, green and blue, which are equal in a grey image.
    pub fn colours(&self) -> impl IndexedParallelIterator<Item = [f32; 3]> {
        let colour = |voxel: &[f32]| std::array::from_fn(|channel| voxel[channel % voxel.len()]);
        self.values.par_chunks_exact(self.channels).map(colour)
    }
}

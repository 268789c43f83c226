//! Fusing finished pictures: each source is rendered or projected alone, with one camera.

use voxfuse_loader::{Curve, FusionOptions, OutputKind, Source};
use voxfuse_render::Frame;
use voxfuse_volume::{Channels, Grid, Interpolation, Volume};

use super::Evaluation;
use crate::Result;
use crate::appearance::{Lut, colour_of, coloured, rgb};
use crate::canvas::{Picture, pixel};
use crate::file::Stage;

impl Evaluation<'_> {
    /// The picture of the image-stage fusion `name`, seen as `frame` says.
    pub(super) fn fused_picture(&self, name: &str, frame: &Frame) -> Result<Picture> {
        let fused = self.image_of(name, frame, true)?;
        let (volume, size) = (fused.volume(), frame.size.map(|side| side as usize));
        let pixels = match volume.is_colour() {
            true => volume.voxels().as_bytes().as_chunks().0.to_vec(),
            false => {
                let palette = self.palette(name, volume)?;
                let shade = |value: &f32| {
                    let [red, green, blue] = colour_of(&palette, fused.tone().at(*value).max(0.0));
                    pixel([red, green, blue, f32::from(!value.is_nan())])
                };
                volume.to_f32().iter().map(shade).collect()
            }
        };
        let mut picture = Picture::filled(size, pixel(frame.background));
        picture.paste([0, 0], &Picture::from_pixels(size, pixels));
        Ok(picture)
    }

    /// A source's picture, or a fusion of pictures, as a volume one voxel thick.
    fn image_of(&self, name: &str, frame: &Frame, keeps_opacity: bool) -> Result<Source> {
        let pixel_mm = frame.camera.height_mm() / f64::from(frame.size[1]);
        let grid =
            Grid::with_spacing([frame.size[0] as usize, frame.size[1] as usize, 1], [pixel_mm; 3])?;
        let Some(fusion) = self.at_stage(name, Stage::Image) else {
            return self.rendering_of(name, frame, grid, keeps_opacity);
        };
        let call = self.strategy(name, fusion)?;
        let in_colour = call.plugin.declaration().output_with(&call.params) == OutputKind::Colour;
        let sources = fusion
            .sources
            .iter()
            .map(|source| self.image_of(source, frame, in_colour))
            .collect::<Result<Vec<_>>>()?;
        let options = FusionOptions::new(voxfuse_loader::Stage::Image, Interpolation::Nearest);
        let prepared =
            call.plugin.prepare(&call.params, &sources, &grid, options, self.progress)?;
        let fused = Source::new(name, prepared.fuse(self.progress)?);
        Ok(match &self.look(name)?.tone {
            Some(_) if !fused.volume().is_colour() => {
                let tone = self.look_calls(name)?.tone;
                let curve = tone.plugin.tone_map(&tone.params, &fused, self.progress)?;
                fused.with_tone(curve)
            }
            _ => fused,
        })
    }

    fn rendering_of(
        &self,
        name: &str,
        frame: &Frame,
        grid: Grid,
        keeps_opacity: bool,
    ) -> Result<Source> {
        let mut alone = self.frame_of(&[name])?;
        (alone.camera, alone.size, alone.quality) = (frame.camera, frame.size, frame.quality);
        alone.windows.clone_from(&frame.windows);
        // A scalar fusion reads luminance only, so it needs the picture as it looks on black.
        alone.background = [0.0, 0.0, 0.0, f32::from(!keeps_opacity)];
        let picture = self.with_renderer(|renderer| Ok(renderer.render(&alone, self.progress)?))?;
        if alone.projection.is_none() {
            return Ok(Source::new(
                name,
                Volume::with_channels(grid, picture.bytes().to_vec(), Channels::Rgba)?,
            ));
        }
        let tone = Curve::linear(0.0, 1.0);
        let shades = coloured(&tone, self.ray_appearance(name)?.palette());
        let opaque = Lut::from_fn(shades.range, shades.columns, |tone| {
            let [red, green, blue] = rgb(shades.at(tone));
            [red, green, blue, 1.0]
        });
        Ok(Source::new(name, Volume::new(grid, picture.values)?)
            .with_tone(tone)
            .with_colours(opaque.colour_map()))
    }
}

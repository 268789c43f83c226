//! Fusing finished pictures: each source is rendered or projected alone, with one camera.

use std::collections::HashMap;

use voxfuse_loader::{Curve, FusionOptions, OutputKind, Source};
use voxfuse_render::Frame;
use voxfuse_volume::{Channels, Grid, Interpolation, Volume};

use super::frame::frame_of;
use crate::Result;
use crate::canvas::{Picture, pixel};
use crate::document::Stage;
use crate::graph::NodeId;
use crate::pipeline::{FusionItem, Item};

/// The picture of a fusion at the image stage, seen as `frame` says.
pub(super) fn fused_picture(fusion: FusionItem, frame: &Frame) -> Result<Picture> {
    let fused = ImageStage::new(frame)?.fuse_chain(fusion)?;
    let volume = fused.volume();
    let pixels = if volume.is_colour() {
        volume.voxels().as_bytes().as_chunks().0.to_vec()
    } else {
        let colour_table = fusion.item.colour_table(volume)?;
        let shade = |value: &f32| {
            let [red, green, blue] = colour_table.at(fused.tone().at(*value).max(0.0));
            pixel([red, green, blue, f32::from(!value.is_nan())])
        };
        volume.to_f32().iter().map(shade).collect()
    };
    let size = frame.size.map(|side| side as usize);
    let mut picture = Picture::filled(size, pixel(frame.background));
    picture.paste([0, 0], &Picture::from_pixels(size, pixels));
    Ok(picture)
}

/// The pictures of one frame, each a volume one voxel thick.
struct ImageStage<'f> {
    frame: &'f Frame,
    grid: Grid,
    /// The fusions so far that a later one still needs.
    fused: HashMap<NodeId, Source>,
    /// By item, and by whether it is on a transparent ground.
    rendered: HashMap<(NodeId, bool), Source>,
}

impl<'f> ImageStage<'f> {
    fn new(frame: &'f Frame) -> Result<Self> {
        let [width, height] = frame.size.map(|side| side as usize);
        let pixel_mm = frame.camera.height_mm() / height as f64;
        let grid = Grid::with_spacing([width, height, 1], [pixel_mm; 3])?;
        Ok(Self { frame, grid, fused: HashMap::new(), rendered: HashMap::new() })
    }

    /// Fuses the image-stage fusions that `last` is made from, with inputs first, and then itself.
    fn fuse_chain(mut self, last: FusionItem) -> Result<Source> {
        let run = last.item.run;
        let chain =
            run.reach(&[last.item], |node| match run.item_at(node.id).at_stage(Stage::Image) {
                Some(_) => node.fused_sources(),
                None => &[],
            });
        let mut last_user = HashMap::new();
        for item in &chain {
            last_user.extend(item.sources().map(|source| (source.node.id, item.node.id)));
        }
        let earlier = chain.into_iter().filter(|item| item.node.id != last.item.node.id);
        for link in earlier.filter_map(|item| item.at_stage(Stage::Image)) {
            let picture = self.fuse(link)?;
            self.fused.retain(|id, _| last_user[id] > link.item.node.id);
            self.fused.insert(link.item.node.id, picture);
        }
        self.fuse(last)
    }

    fn fuse(&mut self, fusion: FusionItem) -> Result<Source> {
        let item = fusion.item;
        let progress = item.run.progress;
        let call = &fusion.node.strategy;
        // A scalar fusion reads luminance only, so it needs each picture as it looks on black.
        let is_transparent =
            call.plugin.declaration().output_with(&call.params) == OutputKind::Colour;
        let sources = item.sources().map(|source| self.of(source, is_transparent));
        let sources = sources.collect::<Result<Vec<_>>>()?;
        let options = FusionOptions::new(voxfuse_loader::Stage::Image, Interpolation::Nearest);
        let prepared =
            call.plugin.prepare(&call.params, &sources, &self.grid, options, progress)?;
        let fused = Source::new(item.name(), prepared.fuse(progress)?);
        if item.look().tone.is_none() || fused.volume().is_colour() {
            return Ok(fused);
        }
        let tone = &item.node.look.tone;
        let curve = tone.plugin.tone_map(&tone.params, &fused, progress)?;
        Ok(fused.with_tone(curve))
    }

    fn of(&mut self, item: Item, is_transparent: bool) -> Result<Source> {
        let key = (item.node.id, is_transparent);
        if let Some(known) = self.fused.get(&item.node.id).or(self.rendered.get(&key)) {
            return Ok(known.clone());
        }
        let picture = self.render(item, is_transparent)?;
        self.rendered.insert(key, picture.clone());
        Ok(picture)
    }

    fn render(&self, item: Item, is_transparent: bool) -> Result<Source> {
        let run = item.run;
        let mut alone = frame_of(run, &[item])?;
        alone.camera = self.frame.camera;
        alone.size = self.frame.size;
        alone.quality = self.frame.quality;
        alone.one_off = self.frame.one_off;
        alone.windows.clone_from(&self.frame.windows);
        alone.background = [0.0, 0.0, 0.0, f32::from(!is_transparent)];
        let picture =
            run.pipeline.with_renderer(|renderer| renderer.render(&alone, run.progress))?;
        if alone.projection.is_none() {
            let colours =
                Volume::with_channels(self.grid, picture.bytes().to_vec(), Channels::Rgba)?;
            return Ok(Source::new(item.name(), colours));
        }
        let colours = item.ray_appearance()?.colour_table.over_tones().colour_map();
        let projected = Source::new(item.name(), Volume::new(self.grid, picture.values)?);
        Ok(projected.with_tone(Curve::linear(0.0, 1.0)).with_colours(colours))
    }
}

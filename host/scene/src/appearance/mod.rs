//! How a volume looks, once plugins and defaults have turned the scene's wishes into tables.
//!
//! The tables are `voxfuse-look`'s. An [`Appearance`] gathers those of one volume, and hands each
//! consumer its share: the engine gets transfer functions and cut faces, a fusion gets a tone map and
//! colours, and a slice gets the colour table over the display tone.

pub(crate) mod adjust;
mod segment;

use voxfuse_figure::{ColourBar, Pixel, pixel};
use voxfuse_loader::Curve;
use voxfuse_look::{ColourTable, Lut, rgb, rgba};
use voxfuse_render::{SegmentTransfer, ToneMap};
use voxfuse_volume::{Segment, Volume};

pub(crate) use segment::SegmentLook;

use crate::Result;

/// How a source or a fusion looks: its tone maps, colours and layers.
///
/// A volume with segments has a look for each, which makes the hybrid transfer function.
#[derive(Clone, Debug)]
pub struct Appearance {
    pub(crate) tone: Curve,
    pub(crate) display: Curve,
    pub(crate) colour_table: ColourTable,
    /// For the values outside every segment.
    pub(crate) base: SegmentLook,
    pub(crate) segments: Vec<(Segment, SegmentLook)>,
}

/// A layer of a transfer function, for a list of them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerSummary {
    /// What the scene's `layers` and `windows` call it.
    pub name: String,
    /// Whether it is drawn outside windows.
    pub visible: bool,
    /// Its colour and opacity where it is most opaque.
    pub colour: [f32; 4],
}

/// A tone map for the engine, which knows no tone of its own for values over the maximum.
pub(crate) fn tone_map(curve: &Curve) -> Result<ToneMap> {
    if curve.above.is_none() {
        return Ok(ToneMap::new([curve.min.into(), curve.max.into()], &curve.tones)?);
    }
    let lut = ColourTable::grey().over(curve);
    let tones: Vec<f32> = lut.entries().iter().map(|[.., tone]| *tone).collect();
    Ok(ToneMap::new(lut.range(), &tones)?)
}

impl Appearance {
    /// The tone map that fusions see.
    pub fn tone(&self) -> &Curve {
        &self.tone
    }

    /// The tone map of slices, cut faces and projections: the same, if the scene gives one.
    pub fn display(&self) -> &Curve {
        &self.display
    }

    /// The colour table, from tone 0 to tone 1.
    pub fn palette(&self) -> &[[f32; 3]] {
        self.colour_table.colours()
    }

    /// The transfer function's colour and opacity at a value.
    pub fn transfer_at(&self, value: f32) -> [f32; 4] {
        self.look_at(value).transfer.at(value.into())
    }

    /// The colour of a value on a slice, and its tone.
    pub fn slice_at(&self, value: f32) -> [f32; 4] {
        self.look_at(value).slice.at(value.into(), 0.0)
    }

    /// Whether the volume has segments, each with a look of its own.
    pub fn has_segments(&self) -> bool {
        !self.segments.is_empty()
    }

    /// The named layers, each once.
    pub fn layers(&self) -> Vec<LayerSummary> {
        let mut found: Vec<LayerSummary> = Vec::new();
        for layer in self.looks().flat_map(|look| &look.transfer.layers) {
            if !layer.name.is_empty() && found.iter().all(|other| other.name != layer.name) {
                found.push(LayerSummary {
                    name: layer.name.clone(),
                    visible: layer.visible,
                    colour: layer.lut.peak(),
                });
            }
        }
        found
    }

    /// The colours of slices: one bar, or one for each source of a volume with segments.
    pub fn colour_bars(&self, title: &str) -> Vec<ColourBar> {
        let bar = |title: &str, lut: &Lut| ColourBar {
            title: title.to_owned(),
            range: lut.range(),
            colours: lut.entries().iter().copied().map(rgb).collect(),
        };
        let mut bars = Vec::new();
        for (segment, look) in &self.segments {
            if look.slice != self.base.slice {
                bars.push(bar(look.origin.first().unwrap_or(&segment.name), &look.slice));
            }
        }
        bars.dedup();
        if bars.is_empty() { vec![bar(title, &self.base.slice)] } else { bars }
    }

    /// The name and colour of each visible layer.
    pub(crate) fn legend(&self) -> Vec<(String, Pixel)> {
        let visible = self.layers().into_iter().filter(|layer| layer.visible);
        visible.map(|layer| (layer.name, pixel(rgba(rgb(layer.colour), 1.0)))).collect()
    }

    /// The look of the segment that holds `value`, or else the base.
    pub(crate) fn look_at(&self, value: f32) -> &SegmentLook {
        let holder = self.segments.iter().find(|(segment, _)| segment.contains(value));
        holder.map_or(&self.base, |(_, look)| look)
    }

    /// The base, and then each segment's look.
    pub(crate) fn looks(&self) -> impl Iterator<Item = &SegmentLook> {
        std::iter::once(&self.base).chain(self.segments.iter().map(|(_, look)| look))
    }

    /// The same with each of its [looks](Self::looks) changed.
    pub(crate) fn map_looks(&self, change: impl Fn(&SegmentLook) -> SegmentLook) -> Self {
        let mut changed = self.clone();
        changed.base = change(&self.base);
        for (_, look) in &mut changed.segments {
            *look = change(look);
        }
        changed
    }

    pub(crate) fn segment_transfers(&self) -> Result<Vec<SegmentTransfer>> {
        let mut transfers = Vec::new();
        for (segment, look) in &self.segments {
            transfers.push(SegmentTransfer::new([segment.min, segment.max], look.for_engine()?));
        }
        Ok(transfers)
    }

    /// `volume` as the engine draws it, with `tone` for fusions and projections.
    pub(crate) fn drawn(&self, volume: Volume, tone: &Curve) -> Result<voxfuse_render::Source> {
        let mut source = voxfuse_render::Source::new(volume, self.base.for_engine()?);
        source.segments = self.segment_transfers()?;
        source.tone = Some(tone_map(tone)?);
        Ok(source)
    }

    /// `volume` as fusions see it.
    pub(crate) fn fusible(&self, name: &str, volume: Volume) -> voxfuse_loader::Source {
        let mut source = voxfuse_loader::Source::new(name, volume)
            .with_tone(self.tone.clone())
            .with_colours(self.base.fusion_colours());
        for (segment, look) in &self.segments {
            let range = [segment.min as f32, segment.max as f32];
            source = source.with_segment_colours(range, look.fusion_colours());
        }
        source
    }
}

//! How a volume looks, once plugins and defaults have turned the scene's wishes into tables.

mod lut;
mod part;

use voxfuse_loader::Curve;
use voxfuse_render::{SegmentTransfer, ToneMap};
use voxfuse_volume::{Segment, Volume};

pub(crate) use lut::{Lut, mix};
pub(crate) use part::{Layer, Part, rgb};

use crate::Result;
use crate::canvas::{ColourBar, Pixel, pixel};

/// How a source or a fusion looks: its tone maps, colours and layers.
///
/// A volume with segments has a look for each, which makes the hybrid transfer function.
#[derive(Clone, Debug)]
pub struct Appearance {
    pub(crate) tone: Curve,
    pub(crate) display: Curve,
    pub(crate) palette: Vec<[f32; 3]>,
    /// For the values outside every segment.
    pub(crate) base: Part,
    pub(crate) segments: Vec<(Segment, Part)>,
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

/// The colour of a tone in 0..1.
pub(crate) fn colour_of(palette: &[[f32; 3]], tone: f32) -> [f32; 3] {
    let position = tone.clamp(0.0, 1.0) * (palette.len() - 1) as f32;
    mix(
        palette[position as usize],
        palette[(position as usize + 1).min(palette.len() - 1)],
        position.fract(),
    )
}

/// The palette over a tone map, with the tone as the fourth number.
pub(crate) fn coloured(curve: &Curve, palette: &[[f32; 3]]) -> Lut {
    let (low, high) = (f64::from(curve.min), f64::from(curve.max));
    // One more entry carries the tone of values over the maximum.
    let beyond =
        if curve.above.is_some() { (high - low) / (part::COLUMNS - 2) as f64 } else { 0.0 };
    Lut::from_fn([low, high + beyond], part::COLUMNS, |value| {
        let tone = curve.at(value as f32);
        let [red, green, blue] = colour_of(palette, tone);
        [red, green, blue, tone]
    })
}

pub(crate) fn tone_map(curve: &Curve) -> Result<ToneMap> {
    if curve.above.is_none() {
        return Ok(ToneMap::new([curve.min.into(), curve.max.into()], &curve.tones)?);
    }
    let lut = coloured(curve, &[[0.0; 3]]);
    Ok(ToneMap::new(lut.range, &lut.entries.iter().map(|entry| entry[3]).collect::<Vec<_>>())?)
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
        &self.palette
    }

    /// The transfer function's colour and opacity at a value.
    pub fn transfer_at(&self, value: f32) -> [f32; 4] {
        self.part_at(value).at(value.into())
    }

    /// The colour of a value on a slice, and its tone.
    pub fn slice_at(&self, value: f32) -> [f32; 4] {
        self.part_at(value).slice.at(value.into())
    }

    /// Whether the volume has segments, each with a look of its own.
    pub fn has_segments(&self) -> bool {
        !self.segments.is_empty()
    }

    /// The named layers, each once.
    pub fn layers(&self) -> Vec<LayerSummary> {
        let mut found: Vec<LayerSummary> = Vec::new();
        for layer in self.parts().flat_map(|part| &part.layers) {
            if !layer.name.is_empty() && found.iter().all(|other| other.name != layer.name) {
                let entries = layer.lut.entries.iter().copied();
                let colour = entries
                    .reduce(|best, next| if next[3] > best[3] { next } else { best })
                    .unwrap_or_default();
                found.push(LayerSummary {
                    name: layer.name.clone(),
                    visible: layer.visible,
                    colour,
                });
            }
        }
        found
    }

    /// The colours of slices: one bar, or one for each source of a volume with segments.
    pub fn colour_bars(&self, title: &str) -> Vec<ColourBar> {
        let bar = |title: &str, lut: &Lut| ColourBar {
            title: title.to_owned(),
            range: lut.range,
            colours: lut.entries.iter().copied().map(rgb).collect(),
        };
        let inherited = self.segments.iter().filter(|(_, part)| part.slice != self.base.slice);
        let mut bars: Vec<_> = inherited
            .map(|(segment, part)| bar(part.origin.first().unwrap_or(&segment.name), &part.slice))
            .collect();
        bars.dedup();
        if bars.is_empty() { vec![bar(title, &self.base.slice)] } else { bars }
    }

    pub(crate) fn legend(&self) -> Vec<(String, Pixel)> {
        let visible = self.layers().into_iter().filter(|layer| layer.visible);
        visible
            .map(|LayerSummary { name, colour: [r, g, b, _], .. }| (name, pixel([r, g, b, 1.0])))
            .collect()
    }

    pub(crate) fn part_at(&self, value: f32) -> &Part {
        self.segments
            .iter()
            .find(|(segment, _)| segment.contains(value))
            .map_or(&self.base, |(_, part)| part)
    }

    pub(crate) fn parts(&self) -> impl Iterator<Item = &Part> {
        std::iter::once(&self.base).chain(self.segments.iter().map(|(_, part)| part))
    }

    /// The same with every part changed.
    pub(crate) fn map_parts(&self, change: impl Fn(&Part) -> Part) -> Self {
        let segments =
            self.segments.iter().map(|(segment, part)| (segment.clone(), change(part))).collect();
        Self {
            base: change(&self.base),
            segments,
            tone: self.tone.clone(),
            display: self.display.clone(),
            palette: self.palette.clone(),
        }
    }

    pub(crate) fn segment_transfers(&self) -> Result<Vec<SegmentTransfer>> {
        let segments = self.segments.iter();
        segments
            .map(|(segment, part)| {
                Ok(SegmentTransfer::new([segment.min, segment.max], part.transfer()?))
            })
            .collect()
    }

    /// `volume` as the engine draws it, with `tone` for fusions and projections.
    pub(crate) fn drawn(&self, volume: Volume, tone: &Curve) -> Result<voxfuse_render::Source> {
        let mut source = voxfuse_render::Source::new(volume, self.base.transfer()?);
        source.segments = self.segment_transfers()?;
        source.tone = Some(tone_map(tone)?);
        Ok(source)
    }

    /// `volume` as fusions see it.
    pub(crate) fn fusible(&self, name: &str, volume: Volume) -> voxfuse_loader::Source {
        let source = voxfuse_loader::Source::new(name, volume).with_tone(self.tone.clone());
        let source = source.with_colours(self.base.fusion_colours().colour_map());
        self.segments.iter().fold(source, |source, (segment, part)| {
            source.with_segment_colours(
                [segment.min as f32, segment.max as f32],
                part.fusion_colours().colour_map(),
            )
        })
    }
}

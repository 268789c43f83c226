//! How one interval of a volume's values looks: in rays, on slices and to fusions.

use super::lut::{Lut, mix};
use crate::Result;
use crate::file::{CutFace, Style};

/// Entries in a table that spans several others.
pub(super) const COLUMNS: usize = 2048;

/// One named part of a transfer function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Layer {
    pub name: String,
    pub visible: bool,
    pub lut: Lut,
}

impl Layer {
    pub fn restyle(&mut self, style: &Style) {
        self.visible = style.visible.unwrap_or(self.visible);
        if let Some(colour) = style.colour {
            self.lut.recolour(|_| colour.map(|channel| channel as f32));
        }
        if let (Some(opacity), peak @ 1e-9..) = (style.opacity, self.lut.peak()) {
            self.lut.entries.iter_mut().for_each(|entry| entry[3] *= opacity as f32 / peak);
        }
    }
}

/// How one interval of values looks.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    /// The scene's names for what these values came from, the original scan first.
    pub origin: Vec<String>,
    pub layers: Vec<Layer>,
    /// The colour table over the display tone, with that tone as its fourth number.
    pub slice: Lut,
    /// The colours that fusions see in place of the layers' own, if any.
    pub tint: Option<Lut>,
    pub cut_face: CutFace,
}

impl Part {
    pub fn shifted(mut self, offset: f64) -> Self {
        let luts = self.layers.iter_mut().map(|layer| &mut layer.lut);
        luts.chain([&mut self.slice]).chain(&mut self.tint).for_each(|lut| lut.shift(offset));
        self
    }

    /// The visible layers together: opacities add, and colours mix by opacity.
    pub fn at(&self, value: f64) -> [f32; 4] {
        let (mut sum, mut weights, mut opacity) = ([0.0; 3], 0.0, 0.0_f32);
        for entry in
            self.layers.iter().filter(|layer| layer.visible).map(|layer| layer.lut.at(value))
        {
            // Where nothing is opaque a fusion may still use the colour.
            let weight = entry[3] + 1e-12;
            (0..3).for_each(|n| sum[n] += entry[n] * weight);
            (weights, opacity) = (weights + weight, opacity + entry[3]);
        }
        let [red, green, blue] = sum.map(|sum| if weights > 0.0 { sum / weights } else { 0.0 });
        [red, green, blue, opacity.min(1.0)]
    }

    /// The values over which the layers or `other` change.
    fn span(&self, other: &Lut) -> [f64; 2] {
        let ranges = self.layers.iter().map(|layer| layer.lut.range);
        ranges.fold(other.range, |all, range| [all[0].min(range[0]), all[1].max(range[1])])
    }

    /// The RGBA that fusions see. Opacity is always the transfer function's.
    pub fn fusion_colours(&self) -> Lut {
        let mut lut =
            Lut::from_fn(self.span(self.tint.as_ref().unwrap_or(&self.slice)), COLUMNS, |value| {
                self.at(value)
            });
        if let Some(tint) = &self.tint {
            lut.recolour(|value| rgb(tint.at(value)));
        }
        lut
    }

    /// The same for a fusion's slices, which have no opacity to hide a colour by. The layers'
    /// colours lie over the slice's where they show.
    pub fn tinted_for_slices(&self) -> Self {
        let peak = self.layers.iter().map(|layer| layer.lut.peak()).fold(1e-9, f32::max);
        let over_slice = |value: f64| {
            let own = self.at(value);
            mix(self.slice.at(value), own, cover(own[3], peak))
        };
        let tint = || Lut::from_fn(self.span(&self.slice), COLUMNS, over_slice);
        Self { tint: Some(self.tint.clone().unwrap_or_else(tint)), ..self.clone() }
    }

    /// The slice colours, opaque from the first visible tissue up, but for hidden layers.
    ///
    /// Gaps between layers stay opaque: on a slice they are tissue, not holes. A table that is
    /// opaque from a negative start is of signed values, whose background lies around 0, so there
    /// that holds only from the first positive layer up.
    fn face(&self) -> Lut {
        let peaks: Vec<f32> = self.layers.iter().map(|layer| layer.lut.peak().max(1e-9)).collect();
        let strength = |value: f64, visible: bool| {
            let layers =
                self.layers.iter().zip(&peaks).filter(|(layer, _)| layer.visible == visible);
            layers.map(|(layer, peak)| cover(layer.lut.at(value)[3], *peak)).fold(0.0, f32::max)
        };
        let mut face = Lut::from_fn(self.span(&self.slice), COLUMNS, |value| self.slice.at(value));
        let mut begun = 0.0_f32;
        let is_signed = face.range[0] < 0.0 && strength(face.range[0], true) > 0.5;
        for n in 0..COLUMNS {
            let value = face.value_of(n);
            let (shown, hidden) = (strength(value, true), strength(value, false));
            begun = if is_signed && value <= 0.0 { 0.0 } else { begun.max(shown) };
            face.entries[n][3] = shown.max(begun * (1.0 - hidden));
        }
        face
    }

    /// For the engine to draw.
    pub fn transfer(&self) -> Result<voxfuse_render::Transfer> {
        let layers = self.layers.iter().map(|layer| {
            let mut drawn = voxfuse_render::Layer::new(&layer.name, layer.lut.table()?);
            drawn.visible = layer.visible;
            Ok(drawn)
        });
        let face = match self.cut_face {
            CutFace::Slice => voxfuse_render::CutFace::Slice(self.face().table()?),
            CutFace::Solid => voxfuse_render::CutFace::Solid,
            CutFace::Open => voxfuse_render::CutFace::Open,
        };
        Ok(voxfuse_render::Transfer::new(layers.collect::<Result<_>>()?).with_cut_face(face))
    }

    /// The same with the colours that fusions see, for the sample stage.
    pub fn tinted(&self) -> Self {
        let mut part = self.clone();
        if let Some(tint) = &self.tint {
            for layer in &mut part.layers {
                if layer.lut.entries.len() == layer.lut.columns {
                    layer.lut = Lut::from_fn(self.span(tint), COLUMNS, |value| layer.lut.at(value));
                }
                layer.lut.recolour(|value| rgb(tint.at(value)));
            }
        }
        part
    }
}

/// How much of a flat picture a table covers where it has `opacity`, given its greatest.
fn cover(opacity: f32, peak: f32) -> f32 {
    (opacity / peak * 8.0).min(1.0)
}

pub(crate) fn rgb([red, green, blue, _]: [f32; 4]) -> [f32; 3] {
    [red, green, blue]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn face_opacities(opacities: [f64; 7]) -> [f32; 7] {
        let value = |n: usize| n as f64 - 3.0;
        let points: Vec<_> = (0..7).map(|n| [value(n), 1.0, 1.0, 1.0, opacities[n]]).collect();
        let lut = Lut::through(&points);
        let layers = vec![Layer { name: String::new(), visible: true, lut: lut.clone() }];
        let part =
            Part { origin: vec![], layers, slice: lut, tint: None, cut_face: CutFace::Slice };
        std::array::from_fn(|n| part.face().at(value(n))[3].round())
    }

    #[test]
    fn a_cut_face_fills_gaps_between_tissues_but_not_the_zero_of_signed_values() {
        assert_eq!(
            face_opacities([0.0, 0.5, 0.0, 0.0, 0.0, 0.5, 0.5]),
            [0., 1., 1., 1., 1., 1., 1.]
        );
        assert_eq!(
            face_opacities([0.5, 0.5, 0.0, 0.0, 0.0, 0.5, 0.5]),
            [1., 1., 0., 0., 0., 1., 1.]
        );
    }
}

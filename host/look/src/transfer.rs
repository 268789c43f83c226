//! Transfer functions: from values to the colour and opacity that rays see.

use voxfuse_plugin::Layers;

use crate::{InvalidLut, Lut, Rgba, mix_layers};

/// An opacity below which a layer counts as empty, so that nothing is divided by it.
const FAINTEST: f32 = 1e-9;

/// One named part of a transfer function, such as bone.
#[derive(Clone, Debug, PartialEq)]
pub struct Layer {
    /// What a scene calls it; may be empty.
    pub name: String,
    /// Whether it is drawn outside windows.
    pub visible: bool,
    /// Colours, and the opacity of a 1 mm slab.
    pub lut: Lut,
}

impl Layer {
    /// Its greatest opacity; never quite 0.
    pub fn peak_opacity(&self) -> f32 {
        self.lut.peak()[3].max(FAINTEST)
    }

    /// Scales its opacities so that the greatest is `opacity`. An empty layer stays empty.
    pub fn set_peak_opacity(&mut self, opacity: f32) {
        let peak = self.peak_opacity();
        if peak > FAINTEST {
            let factor = opacity / peak;
            self.lut = self.lut.map(|_, [red, green, blue, own]| [red, green, blue, own * factor]);
        }
    }
}

/// Layers that together give each value a colour and an opacity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TransferFunction {
    /// The layers, in no order that matters.
    pub layers: Vec<Layer>,
}

impl TransferFunction {
    /// The visible layers together at a value, each [where it is most opaque](Lut::most_opaque_at).
    pub fn at(&self, value: f64) -> Rgba {
        let visible = self.layers.iter().filter(|layer| layer.visible);
        mix_layers(visible.map(|layer| layer.lut.most_opaque_at(value)))
    }

    /// The greatest opacity of any layer; never quite 0.
    pub fn peak_opacity(&self) -> f32 {
        self.layers.iter().map(Layer::peak_opacity).fold(FAINTEST, f32::max)
    }

    /// The least range of values that holds `range` and all over which a layer changes.
    pub fn span_with(&self, range: [f64; 2]) -> [f64; 2] {
        let ranges = self.layers.iter().map(|layer| layer.lut.range());
        ranges.fold(range, |[low, high], [from, to]| [low.min(from), high.max(to)])
    }

    /// The same with each layer's table replaced by a function of it.
    #[must_use]
    pub fn map(&self, change: impl Fn(&Lut) -> Lut) -> Self {
        let changed = |layer: &Layer| Layer { lut: change(&layer.lut), ..layer.clone() };
        Self { layers: self.layers.iter().map(changed).collect() }
    }
}

impl From<Lut> for TransferFunction {
    /// One visible layer without a name.
    fn from(lut: Lut) -> Self {
        Self { layers: vec![Layer { name: String::new(), visible: true, lut }] }
    }
}

impl TryFrom<Layers> for TransferFunction {
    type Error = InvalidLut;

    /// What a plugin has designed.
    fn try_from(designed: Layers) -> Result<Self, InvalidLut> {
        let range = [designed.min.into(), designed.max.into()];
        let max_gradient = designed.max_gradient.into();
        let mut layers = Vec::new();
        for layer in designed.layers {
            let lut = Lut::new(range, max_gradient, designed.columns, layer.table)?;
            layers.push(Layer { name: layer.name, visible: !layer.hidden, lut });
        }
        Ok(Self { layers })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn red_and_blue(opacities: [f32; 2]) -> TransferFunction {
        let designed = Layers::new(0.0, 1.0, 2)
            .layer("red", |_| [1.0, 0.0, 0.0, opacities[0]])
            .layer("blue", |_| [0.0, 0.0, 1.0, opacities[1]])
            .layer("green", |_| [0.0, 1.0, 0.0, 1.0])
            .hidden(true);
        designed.try_into().unwrap()
    }

    #[test]
    fn opacities_add_up_to_one_and_colours_mix_by_them() {
        assert_eq!(red_and_blue([0.375, 0.125]).at(0.5), [0.75, 0.0, 0.25, 0.5]);
        assert_eq!(red_and_blue([1.0, 1.0]).at(0.5), [0.5, 0.0, 0.5, 1.0]);
    }

    #[test]
    fn where_nothing_is_opaque_colours_mix_evenly() {
        assert_eq!(red_and_blue([0.0, 0.0]).at(0.5), [0.5, 0.0, 0.5, 0.0]);
        assert_eq!(TransferFunction::default().at(0.5), [0.0; 4]);
    }
}

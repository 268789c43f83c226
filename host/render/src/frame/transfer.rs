//! Looks as the engine takes them.
//!
//! The tables and the rule that mixes them are `voxfuse-look`'s. What this adds is a fingerprint of
//! each table, by which the engine knows what it has uploaded already, and the faces of cuts.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use voxfuse_look::{InvalidLut, Lut, TransferFunction, mix_layers};

use crate::RenderError;

/// sRGB and opacity over evenly spaced values, linear between entries and constant beyond the
/// ends. Clones share the entries.
#[derive(Clone, Debug)]
pub struct Table {
    lut: Lut,
    /// A hash of the entries, so that a frame's key need not read them again.
    fingerprint: u64,
}

impl Table {
    /// A table whose first and last entries stand at the ends of `range`.
    pub fn new(range: [f64; 2], entries: impl Into<Arc<[[f32; 4]]>>) -> Result<Self, RenderError> {
        let entries = entries.into();
        Self::with_gradient(range, 1.0, entries.len(), entries)
    }

    /// Rows of `width` entries, for gradient magnitudes from 0 to `max_gradient` units per mm.
    pub fn with_gradient(
        range: [f64; 2],
        max_gradient: f64,
        width: usize,
        entries: impl Into<Arc<[[f32; 4]]>>,
    ) -> Result<Self, RenderError> {
        let lut = Lut::new(range, max_gradient, width, entries).map_err(invalid)?;
        if max_gradient == 0.0 {
            return Err(invalid(InvalidLut::GradientRange));
        }
        Ok(Self::fingerprinted(lut))
    }

    /// Opaque, from black to white.
    pub fn grey(range: [f64; 2]) -> Self {
        let mut ends = [[0.0, 0.0, 0.0, 1.0], [1.0; 4]].into_iter();
        Self::fingerprinted(Lut::from_fn(range, ends.len(), |_| ends.next().unwrap_or_default()))
    }

    fn fingerprinted(lut: Lut) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write(bytemuck::cast_slice(lut.entries()));
        Self { lut, fingerprint: hasher.finish() }
    }

    /// The same table over values that are higher by `offset`.
    #[must_use]
    pub fn shifted(&self, offset: f64) -> Self {
        Self { lut: self.lut.shifted(offset), fingerprint: self.fingerprint }
    }

    /// The values of the first and last entries.
    pub fn range(&self) -> [f64; 2] {
        self.lut.range()
    }

    /// The gradient magnitude of the last row, if there is more than one.
    pub(crate) fn max_gradient(&self) -> Option<f64> {
        self.lut.max_gradient()
    }

    /// The entry at a value and gradient magnitude, each channel within 0..1.
    pub fn at(&self, value: f64, gradient: f64) -> [f32; 4] {
        self.lut.at(value, gradient).map(|channel| channel.clamp(0.0, 1.0))
    }
}

fn invalid(why: InvalidLut) -> RenderError {
    RenderError::Invalid(why.to_string())
}

impl TryFrom<Lut> for Table {
    type Error = RenderError;

    fn try_from(lut: Lut) -> Result<Self, RenderError> {
        lut.check().map_err(invalid)?;
        Ok(Self::fingerprinted(lut))
    }
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.range().map(f64::to_bits).hash(state);
        self.max_gradient().map(f64::to_bits).hash(state);
        self.lut.columns().hash(state);
        self.fingerprint.hash(state);
    }
}

/// From values to 0..1.
#[derive(Clone, Debug, Hash)]
pub struct ToneMap(pub(crate) Table);

impl ToneMap {
    /// Tones at evenly spaced values over `range`, linear between them and constant beyond.
    pub fn new(range: [f64; 2], tones: &[f32]) -> Result<Self, RenderError> {
        let entries: Vec<_> = tones.iter().map(|&tone| [tone, tone, tone, 1.0]).collect();
        Table::new(range, entries).map(Self)
    }

    /// From 0 to 1 over `range`.
    pub fn linear(range: [f64; 2]) -> Self {
        Self(Table::grey(range))
    }
}

/// One named part of a transfer function, such as bone.
#[derive(Clone, Debug, Hash)]
#[non_exhaustive]
pub struct Layer {
    /// What a [`Window`](crate::Window) chooses it by.
    pub name: String,
    /// Colours, and the opacity of a 1 mm slab.
    pub table: Table,
    /// Whether it is drawn outside windows.
    pub visible: bool,
}

impl Layer {
    /// A visible layer.
    pub fn new(name: impl Into<String>, table: Table) -> Self {
        Self { name: name.into(), table, visible: true }
    }
}

/// What is painted where a cut passes through a volume.
#[derive(Clone, Debug, Default, Hash)]
#[non_exhaustive]
pub enum CutFace {
    /// Nothing: the ray goes on into the volume, whose first samples are lit as the face.
    #[default]
    Open,
    /// The volume's own colours, opaque wherever it is not empty.
    Solid,
    /// A slice picture through a table of its own, whose opacity is that of the face and not of
    /// a slab. It shows anatomy that the layers leave translucent. For colour voxels it is `Solid`.
    Slice(Table),
}

/// A transfer function. Its visible layers' opacities add, up to 1, and their colours mix by
/// opacity.
#[derive(Clone, Debug, Default, Hash)]
#[non_exhaustive]
pub struct Transfer {
    /// The parts. Colour voxels need none.
    pub layers: Vec<Layer>,
    /// How cut faces look.
    pub cut_face: CutFace,
}

impl Transfer {
    /// A transfer function with open cut faces.
    pub fn new(layers: Vec<Layer>) -> Self {
        Self { layers, cut_face: CutFace::Open }
    }

    /// The same with other cut faces.
    #[must_use]
    pub fn with_cut_face(self, cut_face: CutFace) -> Self {
        Self { cut_face, ..self }
    }

    /// The visible layers combined, at a value and gradient magnitude.
    pub(crate) fn at(&self, value: f64, gradient: f64) -> [f32; 4] {
        let visible = self.layers.iter().filter(|layer| layer.visible);
        mix_layers(visible.map(|layer| layer.table.at(value, gradient)))
    }
}

impl TryFrom<&TransferFunction> for Transfer {
    type Error = RenderError;

    /// With open cut faces. The two share their entries.
    fn try_from(function: &TransferFunction) -> Result<Self, RenderError> {
        let mut layers = Vec::new();
        for layer in &function.layers {
            let table = layer.lut.clone().try_into()?;
            layers.push(Layer { name: layer.name.clone(), table, visible: layer.visible });
        }
        Ok(Self::new(layers))
    }
}

impl From<Table> for Transfer {
    /// One unnamed layer.
    fn from(table: Table) -> Self {
        Self::new(vec![Layer::new("", table)])
    }
}

/// An interval of values, ends included, with its own transfer function. Nothing is interpolated
/// between two segments, nor between a segment and the values outside all of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SegmentTransfer {
    /// The lowest and highest values inside.
    pub range: [f64; 2],
    /// Over the volume's own values, with any offset that the segment was given.
    pub transfer: Transfer,
}

impl SegmentTransfer {
    /// The values in `range`, drawn through `transfer`.
    pub fn new(range: [f64; 2], transfer: Transfer) -> Self {
        Self { range, transfer }
    }
}

//! Tables from values to colour and opacity.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use glam::Vec4;

use crate::RenderError;

/// sRGB and opacity over evenly spaced values, linear between entries and constant beyond the
/// ends. Clones share the entries.
#[derive(Clone)]
pub struct Table {
    range: [f64; 2],
    /// The gradient magnitude of the last row.
    max_gradient: f64,
    width: usize,
    entries: Arc<[[f32; 4]]>,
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
        let entries = entries.into();
        let fault = if entries.is_empty() || !entries.len().is_multiple_of(width) {
            "needs whole rows of at least one entry"
        } else if !(range[0].is_finite() && range[1].is_finite() && range[0] <= range[1]) {
            "needs a finite range from low to high"
        } else if !(max_gradient.is_finite() && max_gradient > 0.0) {
            "needs a positive gradient range"
        } else if !entries.as_flattened().iter().all(|channel| channel.is_finite()) {
            "holds an entry that is not a number"
        } else {
            return Ok(Self::unchecked(range, max_gradient, width, entries));
        };
        Err(RenderError::Invalid(format!("a colour table {fault}")))
    }

    /// Opaque, from black to white.
    pub fn grey(range: [f64; 2]) -> Self {
        Self::unchecked(range, 1.0, 2, Arc::new([[0.0, 0.0, 0.0, 1.0], [1.0; 4]]))
    }

    fn unchecked(
        range: [f64; 2],
        max_gradient: f64,
        width: usize,
        entries: Arc<[[f32; 4]]>,
    ) -> Self {
        let mut hasher = DefaultHasher::new();
        hasher.write(bytemuck::cast_slice(&entries));
        Self { range, max_gradient, width, entries, fingerprint: hasher.finish() }
    }

    /// The same table over values that are higher by `offset`.
    #[must_use]
    pub fn shifted(&self, offset: f64) -> Self {
        Self { range: self.range.map(|end| end + offset), ..self.clone() }
    }

    /// The values of the first and last entries.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// The gradient magnitude of the last row, if there is more than one.
    pub(crate) fn max_gradient(&self) -> Option<f64> {
        (self.entries.len() > self.width).then_some(self.max_gradient)
    }

    /// The entry at a value and gradient magnitude, each channel within 0..1.
    pub fn at(&self, value: f64, gradient: f64) -> [f32; 4] {
        let [low, high] = self.range;
        let along = if high > low { (value - low) / (high - low) } else { f64::from(value >= low) };
        let (left, right, x) = neighbours(along, self.width);
        let (below, above, y) =
            neighbours(gradient / self.max_gradient, self.entries.len() / self.width);
        let row = |row: usize| {
            let entry = |column: usize| Vec4::from(self.entries[row * self.width + column]);
            entry(left).lerp(entry(right), x)
        };
        row(below).lerp(row(above), y).clamp(Vec4::ZERO, Vec4::ONE).into()
    }
}

/// The entries on both sides of a position in 0..1, and the second one's share.
fn neighbours(position: f64, count: usize) -> (usize, usize, f32) {
    let exact = position.clamp(0.0, 1.0) * (count - 1) as f64;
    let first = exact as usize;
    (first, (first + 1).min(count - 1), (exact - first as f64) as f32)
}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let numbers = [self.range[0], self.range[1], self.max_gradient];
        (numbers.map(f64::to_bits), self.width, self.fingerprint).hash(state);
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Table({} entries over {:?})", self.entries.len(), self.range)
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
        let (mut weighted, mut plain) = (Vec4::ZERO, Vec4::ZERO);
        for layer in self.layers.iter().filter(|layer| layer.visible) {
            let entry = Vec4::from(layer.table.at(value, gradient));
            weighted += entry.with_w(1.0) * entry.w;
            plain += entry.with_w(1.0);
        }
        // Where nothing is opaque the colour still matters to fusions, which may supply opacity.
        let mixed = if weighted.w > 0.0 { weighted / weighted.w } else { plain / plain.w.max(1.0) };
        mixed.with_w(weighted.w.min(1.0)).into()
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

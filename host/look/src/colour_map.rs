//! One row of a look-up table, in the form that is quickest to read.

use voxfuse_plugin::Layers;

use crate::{Rgba, lerp};

/// Colour and opacity at evenly spread values: linear between them, constant beyond the ends.
///
/// Fusions and slices read it once for each voxel, so it works in single precision and divides nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct ColourMap {
    min: f32,
    entries_per_unit: f32,
    /// Never empty.
    table: Vec<Rgba>,
}

impl ColourMap {
    /// These entries, spread from `min` to `max`. With none, all is transparent.
    pub fn new(min: f32, max: f32, mut table: Vec<Rgba>) -> Self {
        if table.is_empty() {
            table.push([0.0; 4]);
        }
        let entries_per_unit =
            if max > min { (table.len() - 1) as f32 / (max - min) } else { f32::MAX };
        Self { min, entries_per_unit, table }
    }

    /// A function of value, sampled `count` times from `min` to `max`.
    pub fn from_fn(min: f32, max: f32, count: usize, entry: impl FnMut(f32) -> Rgba) -> Self {
        let table = Layers::new(min, max, count).layer("", entry).layers.remove(0).table;
        Self::new(min, max, table)
    }

    /// The colour of a value. NaN is transparent black.
    #[inline]
    pub fn at(&self, value: f32) -> Rgba {
        if value.is_nan() {
            return [0.0; 4];
        }
        let last = self.table.len() - 1;
        let position = ((value - self.min) * self.entries_per_unit).max(0.0).min(last as f32);
        let below = (position as u32 as usize).min(last);
        let above = (below + 1).min(last);
        lerp(self.table[below], self.table[above], position - below as f32)
    }
}

//! Transfer functions.

use serde::{Deserialize, Serialize};

use super::{between, check_range, spread};
use crate::{Declaration, Job, Result, Rgba};

/// Gives each value, and optionally each gradient magnitude, a colour and an opacity.
pub trait Transfer: Send + Sync + 'static {
    /// Says what the plugin is and what it takes.
    fn declare(&self) -> Declaration;

    /// Makes the tables. The volume is `job.source(0)`, and costs nothing unless it is read.
    fn design(&self, job: &Job) -> Result<Layers>;
}

/// One named part of a transfer function, such as `bone`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Layer {
    /// The name that users show and hide it by.
    pub name: String,
    /// Whether it starts out hidden.
    pub hidden: bool,
    /// [`Layers::rows`] rows of [`Layers::columns`] entries; value changes fastest.
    #[serde(skip)]
    pub table: Vec<Rgba>,
}

/// A transfer function: tables over one range of values, constant beyond its ends and linear
/// between entries. Where layers overlap, opacities add and colours mix by opacity.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Layers {
    /// The value of the first column.
    pub min: f32,
    /// The value of the last column.
    pub max: f32,
    /// Entries along the value axis.
    pub columns: usize,
    /// The gradient magnitude of the last row, in units per millimetre. The first row is at 0.
    pub max_gradient: f32,
    /// Entries along the gradient axis; 1 if there is none.
    pub rows: usize,
    /// The layers.
    pub layers: Vec<Layer>,
}

impl Layers {
    /// No layers yet, over `columns` values from `min` to `max`.
    pub fn new(min: f32, max: f32, columns: usize) -> Self {
        Self { min, max, columns, rows: 1, ..Self::default() }
    }

    /// Adds an axis of `rows` gradient magnitudes from 0 to `max`. Call it before adding layers.
    pub fn gradient(self, max: f32, rows: usize) -> Self {
        Self { max_gradient: max, rows, ..self }
    }

    /// Adds a layer from a function of value.
    pub fn layer(self, name: impl Into<String>, mut entry: impl FnMut(f32) -> Rgba) -> Self {
        self.layer_2d(name, |value, _| entry(value))
    }

    /// Adds a layer from a function of value and gradient magnitude.
    pub fn layer_2d(
        mut self,
        name: impl Into<String>,
        mut entry: impl FnMut(f32, f32) -> Rgba,
    ) -> Self {
        let table = ndarray::indices((self.rows, self.columns)).into_iter().map(|(row, column)| {
            entry(self.value_of(column), spread(0.0, self.max_gradient, row, self.rows))
        });
        let layer = Layer { name: name.into(), hidden: false, table: table.collect() };
        self.layers.push(layer);
        self
    }

    /// Hides the layer added last, if `hidden`.
    pub fn hidden(mut self, hidden: bool) -> Self {
        if let Some(layer) = self.layers.last_mut() {
            layer.hidden = hidden;
        }
        self
    }

    /// The value of a column.
    pub fn value_of(&self, column: usize) -> f32 {
        spread(self.min, self.max, column, self.columns)
    }

    /// The visible layers together, at a value and gradient magnitude. A NaN value is transparent
    /// black, and a NaN gradient counts as 0.
    pub fn at(&self, value: f32, gradient: f32) -> Rgba {
        if value.is_nan() {
            return [0.0; 4];
        }
        let (left, right, across) = between(self.min, self.max, value, self.columns);
        let (low, high, up) = between(0.0, self.max_gradient, gradient.max(0.0), self.rows);
        let lerp = |from: Rgba, to: Rgba, share: f32| -> Rgba {
            std::array::from_fn(|channel| from[channel] + share * (to[channel] - from[channel]))
        };
        let entry = |layer: &Layer| {
            let in_row = |row: usize| {
                let start = row * self.columns;
                lerp(layer.table[start + left], layer.table[start + right], across)
            };
            lerp(in_row(low), in_row(high), up)
        };
        Self::mix(self.layers.iter().filter(|layer| !layer.hidden).map(entry))
    }

    /// What layers with these entries give together: opacities add, up to 1, and colours mix by
    /// opacity. The host draws by this same function.
    ///
    /// Where nothing is opaque the colours mix evenly, since slices, fusions and interpolation still
    /// see them.
    #[inline]
    pub fn mix(entries: impl IntoIterator<Item = Rgba>) -> Rgba {
        let mut weighted = [0.0; 3];
        let mut unweighted = [0.0; 3];
        let mut opacity = 0.0_f32;
        let mut count = 0.0_f32;
        for entry in entries {
            for channel in 0..3 {
                weighted[channel] += entry[channel] * entry[3];
                unweighted[channel] += entry[channel];
            }
            opacity += entry[3];
            count += 1.0;
        }
        let [red, green, blue] = if opacity > 0.0 {
            weighted.map(|sum| sum / opacity)
        } else {
            unweighted.map(|sum| sum / count.max(1.0))
        };
        [red, green, blue, opacity.min(1.0)]
    }

    /// Says what makes it unusable, if anything.
    pub fn check(&self) -> Result<(), String> {
        check_range("its range of values", self.min, self.max)?;
        check_range("its range of gradients", 0.0, self.max_gradient)?;
        if self.layers.is_empty() || self.columns == 0 || self.rows == 0 {
            return Err("it has no layers, or no entries in them".into());
        }
        for Layer { name, table, .. } in &self.layers {
            if Some(table.len()) != self.rows.checked_mul(self.columns) {
                return Err(format!(
                    "the layer `{name}` does not have {} rows of {} entries",
                    self.rows, self.columns
                ));
            }
            if let Some(part) =
                table.as_flattened().iter().find(|part| !(-1e-3..=1.001).contains(*part))
            {
                return Err(format!(
                    "the layer `{name}` holds {part}; colours and opacities lie in 0..1"
                ));
            }
        }
        Ok(())
    }
}

//! The look-up table that every look is made of.

use std::sync::Arc;

use crate::{ColourMap, Rgb, Rgba, lerp, neighbours, polyline, rgba};

/// Entries along the values of a table that follows a preset's points.
const PRESET_COLUMNS: usize = 4096;
/// The size of such a table if it has a gradient axis.
const GRADIENT_COLUMNS: usize = 2048;
const GRADIENT_ROWS: usize = 64;

/// Colour and opacity at evenly spaced values: linear between entries, and constant beyond the ends.
///
/// It has one row, or several for gradient magnitudes that rise evenly from 0. Clones share the
/// entries.
#[derive(Clone, PartialEq)]
pub struct Lut {
    range: [f64; 2],
    max_gradient: f64,
    columns: usize,
    entries: Arc<[Rgba]>,
}

/// Why numbers make no [`Lut`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidLut {
    /// There are no entries, or the last row is short.
    #[error("a colour table needs whole rows of at least one entry")]
    Shape,
    /// The values fall, or have no end.
    #[error("a colour table needs a finite range from low to high")]
    Range,
    /// The gradient magnitudes fall, or have no end.
    #[error("a colour table needs a positive gradient range")]
    GradientRange,
    /// An entry is NaN or infinite.
    #[error("a colour table holds an entry that is not a number")]
    Entry,
}

impl Lut {
    /// Rows of `columns` entries over `range`, the last for a gradient of `max_gradient` units per mm.
    pub fn new(
        range: [f64; 2],
        max_gradient: f64,
        columns: usize,
        entries: impl Into<Arc<[Rgba]>>,
    ) -> Result<Self, InvalidLut> {
        let lut = Self { range, max_gradient, columns, entries: entries.into() };
        lut.check()?;
        Ok(lut)
    }

    /// One row, with a function of value sampled `columns` times over `range`.
    pub fn from_fn(range: [f64; 2], columns: usize, entry: impl FnMut(f64) -> Rgba) -> Self {
        let values = (0..columns).map(|column| value_of(range, columns, column));
        Self { range, max_gradient: 0.0, columns, entries: values.map(entry).collect() }
    }

    /// Straight lines through rising points of value, red, green, blue and opacity.
    ///
    /// `gradient_opacity` holds rising points of gradient magnitude and a factor on the opacity, and
    /// may be empty.
    pub fn through(points: &[[f64; 5]], gradient_opacity: &[[f64; 2]]) -> Self {
        if gradient_opacity.is_empty() {
            return Self::sampled(points, PRESET_COLUMNS);
        }
        // The rows are spent where the factor changes.
        let last_change = gradient_opacity.windows(2).rfind(|pair| pair[0][1] != pair[1][1]);
        let max_gradient = last_change.map_or(0.0, |pair| pair[1][0].max(0.0));
        let rows = if max_gradient > 0.0 { GRADIENT_ROWS } else { 1 };
        let plain = Self::sampled(points, GRADIENT_COLUMNS);
        let mut entries = Vec::with_capacity(rows * plain.columns);
        for row in 0..rows {
            let gradient = value_of([0.0, max_gradient], GRADIENT_ROWS, row);
            let [_, factor] = polyline::point_at(gradient_opacity, gradient);
            for &[red, green, blue, opacity] in plain.entries() {
                entries.push([red, green, blue, opacity * factor as f32]);
            }
        }
        Self { max_gradient, entries: entries.into(), ..plain }
    }

    fn sampled(points: &[[f64; 5]], columns: usize) -> Self {
        let ends = [points.first(), points.last()];
        let range = ends.map(|point| point.map_or(0.0, |point| point[0]));
        Self::from_fn(range, columns, |value| {
            let [_, channels @ ..] = polyline::point_at(points, value);
            channels.map(|channel| channel as f32)
        })
    }

    /// Says what makes it unusable. Only [`Lut::new`] has asked that already.
    pub fn check(&self) -> Result<(), InvalidLut> {
        let [low, high] = self.range;
        if self.entries.is_empty() || !self.entries.len().is_multiple_of(self.columns) {
            Err(InvalidLut::Shape)
        } else if !(low.is_finite() && high.is_finite() && low <= high) {
            Err(InvalidLut::Range)
        } else if !(self.max_gradient.is_finite() && self.max_gradient >= 0.0) {
            Err(InvalidLut::GradientRange)
        } else if !self.entries.as_flattened().iter().all(|channel| channel.is_finite()) {
            Err(InvalidLut::Entry)
        } else {
            Ok(())
        }
    }

    /// The values of the first and the last column.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// Entries in a row.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All entries, row after row.
    pub fn entries(&self) -> &[Rgba] {
        &self.entries
    }

    /// The gradient magnitude of the last row, if there is more than one.
    #[inline]
    pub fn max_gradient(&self) -> Option<f64> {
        // Rows that were given no range are spread over one unit per millimetre.
        let max_gradient = if self.max_gradient > 0.0 { self.max_gradient } else { 1.0 };
        (self.entries.len() > self.columns).then_some(max_gradient)
    }

    /// The entry at a value and a gradient magnitude.
    #[inline]
    pub fn at(&self, value: f64, gradient: f64) -> Rgba {
        let Some(max_gradient) = self.max_gradient() else { return self.in_row(0, value) };
        let rows = self.entries.len() / self.columns;
        let (below, above, share) = neighbours(gradient / max_gradient, rows);
        lerp(self.in_row(below, value), self.in_row(above, value), share)
    }

    /// The entry at a value, at whichever gradient magnitude makes it most opaque. Slices and fusions,
    /// which have no gradient, see this.
    #[inline]
    pub fn most_opaque_at(&self, value: f64) -> Rgba {
        let rows = 0..self.entries.len() / self.columns;
        let entries = rows.map(|row| self.in_row(row, value));
        entries.max_by(|a, b| a[3].total_cmp(&b[3])).unwrap_or_default()
    }

    #[inline]
    fn in_row(&self, row: usize, value: f64) -> Rgba {
        let [low, high] = self.range;
        let along = if high > low { (value - low) / (high - low) } else { f64::from(value >= low) };
        let (left, right, share) = neighbours(along, self.columns);
        let start = row * self.columns;
        lerp(self.entries[start + left], self.entries[start + right], share)
    }

    /// The first of its most opaque entries.
    pub fn peak(&self) -> Rgba {
        let entries = self.entries.iter().copied();
        entries.reduce(|best, next| if next[3] > best[3] { next } else { best }).unwrap_or_default()
    }

    /// The same with each entry replaced by a function of its value and itself, in order.
    #[must_use]
    pub fn map(&self, mut change: impl FnMut(f64, Rgba) -> Rgba) -> Self {
        let entries = self.entries.iter().enumerate().map(|(index, entry)| {
            change(value_of(self.range, self.columns, index % self.columns), *entry)
        });
        Self { entries: entries.collect(), ..*self }
    }

    /// The same opacities, with colours that are a function of value.
    #[must_use]
    pub fn recoloured(&self, colour: impl Fn(f64) -> Rgb) -> Self {
        self.map(|value, [.., opacity]| rgba(colour(value), opacity))
    }

    /// The same colours, all opaque.
    #[must_use]
    pub fn opaque(&self) -> Self {
        self.map(|_, [red, green, blue, _]| [red, green, blue, 1.0])
    }

    /// The same over values that are higher by `offset`.
    #[must_use]
    pub fn shifted(&self, offset: f64) -> Self {
        Self { range: self.range.map(|end| end + offset), ..self.clone() }
    }

    /// Its first row, made ready for a look-up at every voxel.
    pub fn colour_map(&self) -> ColourMap {
        let [low, high] = self.range.map(|end| end as f32);
        ColourMap::new(low, high, self.entries[..self.columns].to_vec())
    }
}

impl std::fmt::Debug for Lut {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Lut({} entries over {:?})", self.entries.len(), self.range)
    }
}

/// The value of entry `index` of `count` that are spread evenly over a range.
fn value_of([low, high]: [f64; 2], count: usize, index: usize) -> f64 {
    let share = index as f64 / (count.max(2) - 1) as f64;
    low + (high - low) * share
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_presets_gradient_opacity_scales_each_row() {
        let points = [[0.0, 1.0, 1.0, 1.0, 0.0], [100.0, 1.0, 1.0, 1.0, 0.8]];
        let lut = Lut::through(&points, &[[0.0, 0.0], [63.0, 0.5], [255.0, 0.5]]);
        assert_eq!(lut.max_gradient(), Some(63.0));
        for gradient in [0.0, 10.0, 31.5, 63.0] {
            let expected = 0.8 * 0.5 * gradient as f32 / 63.0;
            assert!((lut.at(100.0, gradient)[3] - expected).abs() < 1e-6);
            assert_eq!(lut.at(0.0, gradient)[3], 0.0);
        }
        assert!((lut.most_opaque_at(50.0)[3] - 0.2).abs() < 1e-6);
    }

    #[test]
    fn numbers_that_make_no_table_are_refused() {
        let entries = [[0.5; 4]; 3];
        assert_eq!(Lut::new([0.0, 1.0], 0.0, 2, entries), Err(InvalidLut::Shape));
        assert_eq!(Lut::new([1.0, 0.0], 0.0, 3, entries), Err(InvalidLut::Range));
        assert_eq!(Lut::new([0.0, 1.0], -1.0, 1, entries), Err(InvalidLut::GradientRange));
        assert_eq!(Lut::new([0.0, 1.0], 0.0, 1, [[f32::NAN; 4]]), Err(InvalidLut::Entry));
    }
}

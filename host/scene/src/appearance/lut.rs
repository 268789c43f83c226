//! A table of colours over values that can be edited and stored.

use serde::{Deserialize, Serialize};
use voxfuse_formats::TransferFunction;
use voxfuse_loader::ColourMap;
use voxfuse_render::Table;

use crate::Result;

/// The most entries that a stored table may claim.
const MAX_ENTRIES: usize = 1 << 22;
/// Entries along the values of a table from a file; and its size if it has a gradient axis.
const COLUMNS: usize = 4096;
const GRADIENT_COLUMNS: usize = 2048;
const GRADIENT_ROWS: usize = 64;

/// RGBA at evenly spaced values, in one row, or in several for rising gradient magnitudes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Knots", into = "Knots")]
pub(crate) struct Lut {
    pub range: [f64; 2],
    pub max_gradient: f64,
    pub columns: usize,
    pub entries: Vec<[f32; 4]>,
}

impl Lut {
    pub fn from_fn(range: [f64; 2], columns: usize, entry: impl Fn(f64) -> [f32; 4]) -> Self {
        let mut lut = Self { range, max_gradient: 0.0, columns, entries: Vec::new() };
        lut.entries = (0..columns).map(|column| entry(lut.value_of(column))).collect();
        lut
    }

    /// Straight lines through rising points of value, red, green, blue and opacity.
    pub fn through(points: &[[f64; 5]]) -> Self {
        Self::sampled(points, COLUMNS)
    }

    /// A file's transfer function, with a row for each gradient magnitude if opacity depends on that.
    pub fn of_preset(preset: &TransferFunction) -> Self {
        let curve = &preset.gradient_opacity[..];
        if curve.is_empty() {
            return Self::through(&preset.points);
        }
        // The rows are spent where the factor changes.
        let last_change = curve.windows(2).rfind(|pair| pair[0][1] != pair[1][1]);
        let max_gradient = last_change.map_or(0.0, |pair| pair[1][0].max(0.0));
        let rows = if max_gradient > 0.0 { GRADIENT_ROWS } else { 1 };
        let plain = Self::sampled(&preset.points, GRADIENT_COLUMNS);
        let row = |row: usize| {
            let [_, factor] =
                on_line(curve, max_gradient * row as f64 / (GRADIENT_ROWS - 1) as f64);
            plain.entries.iter().map(move |&[r, g, b, opacity]| [r, g, b, opacity * factor as f32])
        };
        Self { max_gradient, entries: (0..rows).flat_map(row).collect(), ..plain }
    }

    fn sampled(points: &[[f64; 5]], columns: usize) -> Self {
        let range =
            [points.first(), points.last()].map(|point| point.map_or(0.0, |point| point[0]));
        Self::from_fn(range, columns, |value| {
            let [_, rgba @ ..] = on_line(points, value);
            rgba.map(|level| level as f32)
        })
    }

    /// The value that an entry stands at.
    pub fn value_of(&self, entry: usize) -> f64 {
        let share = (entry % self.columns) as f64 / (self.columns.max(2) - 1) as f64;
        self.range[0] + (self.range[1] - self.range[0]) * share
    }

    /// The entry at `value`; with a gradient axis, where that is most opaque.
    pub fn at(&self, value: f64) -> [f32; 4] {
        let [low, high] = self.range;
        let share = if high > low {
            ((value - low) / (high - low)).clamp(0.0, 1.0)
        } else {
            f64::from(value >= low)
        };
        let position = share * (self.columns - 1) as f64;
        let (left, past) = (position as usize, position.fract() as f32);
        let rows = self.entries.chunks(self.columns);
        let entries = rows.map(|row| mix(row[left], row[(left + 1).min(self.columns - 1)], past));
        entries.max_by(|a, b| a[3].total_cmp(&b[3])).unwrap_or_default()
    }

    /// The greatest opacity.
    pub fn peak(&self) -> f32 {
        self.entries.iter().map(|entry| entry[3]).fold(0.0, f32::max)
    }

    /// Replaces each entry's colour by a function of its value.
    pub fn recolour(&mut self, colour: impl Fn(f64) -> [f32; 3]) {
        for n in 0..self.entries.len() {
            let colour = colour(self.value_of(n));
            self.entries[n][..3].copy_from_slice(&colour);
        }
    }

    pub fn shift(&mut self, offset: f64) {
        self.range = self.range.map(|end| end + offset);
    }

    pub fn table(&self) -> Result<Table> {
        let max_gradient = if self.max_gradient > 0.0 { self.max_gradient } else { 1.0 };
        Ok(Table::with_gradient(self.range, max_gradient, self.columns, &self.entries[..])?)
    }

    pub fn colour_map(&self) -> ColourMap {
        ColourMap::new(
            self.range[0] as f32,
            self.range[1] as f32,
            self.entries[..self.columns].to_vec(),
        )
    }
}

/// The point at `x` on straight lines through `points`, whose first numbers rise. Beyond the ends the
/// line is level.
fn on_line<const N: usize>(points: &[[f64; N]], x: f64) -> [f64; N] {
    let next = points.partition_point(|point| point[0] <= x);
    match (points[..next].last(), points.get(next)) {
        (Some(from), Some(to)) => {
            let share = (x - from[0]) / (to[0] - from[0]);
            std::array::from_fn(|n| from[n] + (to[n] - from[n]) * share)
        }
        (Some(end), None) | (None, Some(end)) => *end,
        (None, None) => [0.0; N],
    }
}

pub(crate) fn mix<const N: usize>(from: [f32; N], to: [f32; N], share: f32) -> [f32; N] {
    std::array::from_fn(|n| from[n] + (to[n] - from[n]) * share)
}

/// The stored form: only the entries that a straight line through their neighbours would miss.
#[derive(Serialize, Deserialize)]
struct Knots {
    range: [f64; 2],
    max_gradient: f64,
    columns: usize,
    /// The position of an entry, counted through all rows, and its RGBA.
    knots: Vec<(usize, [f32; 4])>,
}

impl From<Lut> for Knots {
    fn from(Lut { range, max_gradient, columns, entries }: Lut) -> Self {
        // Opacity adds up along a ray, so it is kept to a share of itself and zero stays zero.
        let close = |a: [f32; 4], b: [f32; 4]| {
            (0..3).all(|n| (a[n] - b[n]).abs() <= 1e-3) && (a[3] - b[3]).abs() <= 2e-3 * b[3]
        };
        let straight = |from: usize, to: usize| {
            (from + 1..to).all(|n| {
                close(
                    mix(entries[from], entries[to], (n - from) as f32 / (to - from) as f32),
                    entries[n],
                )
            })
        };
        let mut kept = vec![0];
        for next in 2..entries.len() {
            if !straight(kept[kept.len() - 1], next) {
                kept.push(next - 1);
            }
        }
        kept.extend((entries.len() > 1).then(|| entries.len() - 1));
        Self {
            range,
            max_gradient,
            columns,
            knots: kept.into_iter().map(|n| (n, entries[n])).collect(),
        }
    }
}

impl TryFrom<Knots> for Lut {
    type Error = &'static str;

    fn try_from(Knots { range, max_gradient, columns, knots }: Knots) -> Result<Self, Self::Error> {
        let (Some(&(0, first)), Some(&(last, _))) = (knots.first(), knots.last()) else {
            return Err("a table must start at its first entry");
        };
        if last >= MAX_ENTRIES
            || !(last + 1).is_multiple_of(columns)
            || !knots.is_sorted_by(|a, b| a.0 < b.0)
        {
            return Err("a table's entries must rise and fill whole rows");
        }
        let mut entries = vec![first];
        for pair in knots.windows(2) {
            let ((from, a), (to, b)) = (pair[0], pair[1]);
            entries.extend(
                (1..to - from).map(|n| mix(a, b, n as f32 / (to - from) as f32)).chain([b]),
            );
        }
        Ok(Self { range, max_gradient, columns, entries })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_table_is_short_and_comes_back_the_same() {
        let ramp = |value: f64| ((value - 200.0) / 300.0).clamp(0.0, 1.0) as f32;
        let lut = Lut::from_fn([-1000.0, 3000.0], 2048, |value| {
            [ramp(value), 0.5, 0.2, 0.02 * ramp(value).powi(2)]
        });
        let text = serde_json::to_string(&lut).unwrap();
        let back: Lut = serde_json::from_str(&text).unwrap();
        assert!(text.len() < 5000, "{}", text.len());
        assert_eq!((back.range, back.entries.len()), (lut.range, 2048));
        for (ours, theirs) in lut.entries.iter().zip(&back.entries) {
            assert!(
                (ours[0] - theirs[0]).abs() <= 1e-3
                    && (ours[3] - theirs[3]).abs() <= 2.1e-3 * ours[3]
            );
        }
    }

    #[test]
    fn a_presets_gradient_opacity_scales_each_row() {
        let sandbox = voxfuse_testkit::Sandbox::new();
        let opacity = "4 0 0 100 0.8\n6 0 0 63 0.5 255 0.5";
        let file = sandbox.write("a.vp", format!("1\n1\n1\n0\n0\n1\n{opacity}\n4 0 1 1 1"));
        let lut = Lut::of_preset(&voxfuse_formats::read_transfer_function(file, None).unwrap());
        assert_eq!((lut.max_gradient, lut.entries.len() / lut.columns), (63.0, 64));
        for (gradient, row) in lut.entries.chunks(lut.columns).enumerate() {
            let expected = 0.8 * 0.5 * gradient as f32 / 63.0;
            assert!((row[lut.columns - 1][3] - expected).abs() < 1e-6 && row[0][3] == 0.0);
        }
    }

    #[test]
    fn a_damaged_table_is_refused() {
        for knots in [
            "[]",
            "[[1,[0,0,0,0]]]",
            "[[0,[0,0,0,0]],[99999999999,[0,0,0,0]]]",
            "[[0,[0,0,0,0]],[2,[0,0,0,0]]]",
        ] {
            let text = format!(r#"{{"range":[0,1],"max_gradient":0,"columns":2,"knots":{knots}}}"#);
            assert!(serde_json::from_str::<Lut>(&text).is_err(), "{knots}");
        }
    }
}

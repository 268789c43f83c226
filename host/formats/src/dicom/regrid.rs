//! Moving unevenly placed slices onto an even grid, in place and in their stored type.

use voxfuse_volume::{DVec3, Voxel};

/// An offset below this many voxels is rounding, and the slice is copied as it is.
const EXACT: f64 = 0.02;

pub(super) struct Regrid<'a> {
    /// The even grid's shape.
    pub shape: [usize; 3],
    pub channels: usize,
    /// Where each slice starts, in that grid's indices; at least two, in ascending order.
    pub starts: &'a [DVec3],
    /// The stored value that marks a missing voxel.
    pub padding: Option<f64>,
}

impl Regrid<'_> {
    /// Slices of room that let [`Self::apply`] write each result over inputs that it is done with.
    /// The inputs are to be put after them.
    pub fn lead(&self) -> usize {
        (0..self.shape[2]).map(|k| k.saturating_sub(self.below(k))).max().unwrap_or(0)
    }

    /// The first of the two inputs that slice `k` is made from.
    fn below(&self, k: usize) -> usize {
        self.starts.partition_point(|start| start.z <= k as f64).clamp(1, self.starts.len() - 1) - 1
    }

    pub fn apply<T: Voxel>(&self, values: &mut Vec<T>) {
        let length = self.shape[0] * self.shape[1] * self.channels;
        let lead = self.lead();
        for k in 0..self.shape[2] {
            let below = self.below(k);
            let [low, high] = [below, below + 1]
                .map(|n| self.shifted(&values[(lead + n) * length..][..length], self.starts[n]));
            let share = (k as f64 - self.starts[below].z)
                / (self.starts[below + 1].z - self.starts[below].z);
            for ((out, low), high) in values[k * length..].iter_mut().zip(low).zip(high) {
                let value = mix(low, high, share);
                *out =
                    T::from_f64(if value.is_nan() { self.padding.unwrap_or(value) } else { value });
            }
        }
        values.truncate(self.shape[2] * length);
    }

    /// A slice's values at the grid's columns and rows, NaN where missing. Its edges extend outwards.
    fn shifted<T: Voxel>(&self, slice: &[T], start: DVec3) -> Vec<f64> {
        let mut values: Vec<f64> = slice
            .iter()
            .map(|value| {
                Some(value.to_f64())
                    .filter(|&value| Some(value) != self.padding)
                    .unwrap_or(f64::NAN)
            })
            .collect();
        for (offset, side, stride) in [
            (start.x, self.shape[0], self.channels),
            (start.y, self.shape[1], self.shape[0] * self.channels),
        ] {
            if offset.abs() > EXACT {
                let moved = (0..values.len()).map(|at| {
                    let index = at / stride % side;
                    let from = (index as f64 - offset).clamp(0.0, side as f64 - 1.0);
                    let value = |other: f64| values[at - index * stride + other as usize * stride];
                    mix(value(from.floor()), value(from.ceil()), from.fract())
                });
                values = moved.collect();
            }
        }
        values
    }
}

/// Next to a missing value, the nearer of the two stands.
fn mix(low: f64, high: f64, share: f64) -> f64 {
    let value = low + (high - low) * share;
    match (EXACT..1.0 - EXACT).contains(&share) && !value.is_nan() {
        true => value,
        false if share < 0.5 => low,
        false => high,
    }
}

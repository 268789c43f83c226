//! One trait for each kind of plugin, with the types that it returns.

mod filter;
mod fusion;
mod image;
mod metric;
mod output;
mod projection;
mod reader;
mod tone_map;
mod transfer;

pub use filter::{Filter, Filtering, VolumeParam};
pub use fusion::{Fusion, Prepared, Segment};
pub use image::{Image, Label};
pub use metric::{Metric, Scoring};
pub use output::{Output, Voxel};
pub use projection::{Projection, Rays};
pub use reader::{Reader, Reading};
pub use tone_map::{Curve, ToneMap};
pub use transfer::{Layer, Layers, Transfer};

/// The value of entry `index` of `count` spread evenly from `min` to `max`.
fn spread(min: f32, max: f32, index: usize, count: usize) -> f32 {
    let share = index as f64 / (count.max(2) - 1) as f64;
    (f64::from(min) + share * (f64::from(max) - f64::from(min))) as f32
}

/// The two entries that `value` lies between and the share of the second: the inverse of
/// [`spread`], held at the ends.
fn between(min: f32, max: f32, value: f32, count: usize) -> (usize, usize, f32) {
    let last = count.saturating_sub(1);
    let share = if max > min { (value - min) / (max - min) } else { f32::from(value > min) };
    let position = share.clamp(0.0, 1.0) * last as f32;
    let below = (position as usize).min(last);
    (below, (below + 1).min(last), position - below as f32)
}

fn check_range(what: &str, min: f32, max: f32) -> Result<(), String> {
    match min.is_finite() && max.is_finite() && min <= max {
        true => Ok(()),
        false => Err(format!("{what} runs from {min} to {max}; it must be finite and not fall")),
    }
}

//! The evenly spread values along which curves and transfer functions are tabulated.

use std::fmt;
use std::ops::RangeInclusive;

/// What a tone, a colour or an opacity may be: 0..1, with room for a plugin's rounding.
pub(super) const UNIT_RANGE: RangeInclusive<f32> = -1e-3..=1.001;

/// The value of entry `index` of `count` spread evenly from `min` to `max`.
pub(super) fn spread(min: f32, max: f32, index: usize, count: usize) -> f32 {
    let share = index as f64 / (count.max(2) - 1) as f64;
    (f64::from(min) + share * (f64::from(max) - f64::from(min))) as f32
}

/// The two entries that `value` lies between and the share of the second: the inverse of
/// [`spread`], held at the ends.
#[inline]
pub(super) fn between(min: f32, max: f32, value: f32, count: usize) -> (usize, usize, f32) {
    let last = count.saturating_sub(1);
    let share = if max > min { (value - min) / (max - min) } else { f32::from(value > min) };
    let position = share.clamp(0.0, 1.0) * last as f32;
    let below = (position as usize).min(last);
    (below, (below + 1).min(last), position - below as f32)
}

/// A range that is not finite, or falls.
pub(super) struct BadRange {
    what: &'static str,
    min: f32,
    max: f32,
}

impl fmt::Display for BadRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { what, min, max } = self;
        write!(f, "{what} runs from {min} to {max}; it must be finite and not fall")
    }
}

impl From<BadRange> for String {
    fn from(range: BadRange) -> Self {
        range.to_string()
    }
}

pub(super) fn check_range(what: &'static str, min: f32, max: f32) -> Result<(), BadRange> {
    let is_sound = min.is_finite() && max.is_finite() && min <= max;
    if is_sound { Ok(()) } else { Err(BadRange { what, min, max }) }
}

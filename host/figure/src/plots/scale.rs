//! From values to places along an axis.

use crate::drawing::Font;
use crate::numbers::{Tick, fitting_ticks, short_number, significant};

/// Positive values that span this factor are spaced by their logarithms, if they may be.
const LOGARITHMIC_FROM: f64 = 100.0;

pub(super) struct Scale {
    /// Of the logarithms, if it is logarithmic.
    range: [f64; 2],
    is_logarithmic: bool,
    /// Whether all values are whole numbers, between which a tick would mean nothing.
    is_whole: bool,
}

impl Scale {
    /// Over the finite `values`, with `margins` below and above them as shares of their spread.
    pub fn linear(values: impl IntoIterator<Item = f64>, margins: [f64; 2]) -> Self {
        let [low, high] = extremes(values);
        let size = low.abs().max(high.abs());
        let is_spread = high - low > 1e-9 * size;
        let spread = if is_spread { high - low } else { (size / 2.0).max(0.01) };
        let range = [low - margins[0] * spread, high + margins[1] * spread];
        Self { range, is_logarithmic: false, is_whole: false }
    }

    /// For the values that a parameter was given.
    pub fn of_parameter(values: &[f64], margin: f64) -> Self {
        let [low, high] = extremes(values.iter().copied());
        if low > 0.0 && high / low >= LOGARITHMIC_FROM {
            let logarithms = Self::linear([low.log10(), high.log10()], [margin; 2]);
            return Self { is_logarithmic: true, ..logarithms };
        }
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        Self { is_whole, ..Self::linear([low, high], [margin; 2]) }
    }

    /// How far along the axis a value lies, in 0..1.
    pub fn share(&self, value: f64) -> f32 {
        let [low, high] = self.range;
        let value = if self.is_logarithmic { value.log10() } else { value };
        ((value - low) / (high - low)) as f32
    }

    /// A tick at each of `values`, if their numbers have room along `length`.
    pub fn ticks_at(&self, values: &[f64], length: f32, font: Font) -> Option<Vec<Tick>> {
        let tick = |value: &f64| Tick { share: self.share(*value), label: significant(*value, 6) };
        let mut ticks: Vec<Tick> = values.iter().map(tick).collect();
        ticks.sort_by(|a, b| a.share.total_cmp(&b.share));
        ticks.dedup();
        let has_room = |[left, right]: &[Tick; 2]| {
            let needed = (font.width(&left.label) + font.width(&right.label)) / 2.0 + font.size;
            needed <= (right.share - left.share) * length
        };
        ticks.array_windows().all(has_room).then_some(ticks)
    }

    /// As many ticks as can stand side by side along `length`.
    pub fn ticks_across(&self, length: f32, font: Font) -> Vec<Tick> {
        let room = |label: &str| font.width(label) + 1.3 * font.size;
        let [low, high] = self.range;
        if self.is_logarithmic {
            let powers = low.ceil() as i32..=high.floor() as i32;
            let tick = |power: i32| {
                let value = 10_f64.powi(power);
                let label =
                    if power.abs() > 4 { format!("1e{power}") } else { short_number(value) };
                Tick { share: self.share(value), label }
            };
            let widest = powers.clone().map(|power| room(&tick(power).label)).fold(0.0, f32::max);
            let step = (widest * (high - low) as f32 / length).ceil().max(1.0);
            return powers.step_by(step as usize).map(tick).collect();
        }
        let whole_step = if self.is_whole { 0.999 * length / (high - low) as f32 } else { 0.0 };
        fitting_ticks(self.range, length, |label| room(label).max(whole_step))
    }

    /// As many ticks as can stand one above the other along `length`.
    pub fn ticks_up(&self, length: f32, font: Font) -> Vec<Tick> {
        fitting_ticks(self.range, length, |_| 2.8 * font.size)
    }
}

/// The least and the greatest finite value; zeros if there is none.
pub(super) fn extremes(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    let finite = values.into_iter().filter(|value| value.is_finite());
    let widen = |[low, high]: [f64; 2], [value, _]: [f64; 2]| [low.min(value), high.max(value)];
    finite.map(|value| [value; 2]).reduce(widen).unwrap_or_default()
}

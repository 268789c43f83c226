//! Tone maps.

use serde::{Deserialize, Serialize};

use super::axis::{UNIT_RANGE, between, check_range, spread};
use crate::{Declaration, Job, Result};

/// Maps a source's values to 0..1.
pub trait ToneMap: Send + Sync + 'static {
    /// Says what the plugin is and what it takes.
    fn declare(&self) -> Declaration;

    /// Makes the curve. The volume is `job.source(0)`, and costs nothing unless it is read.
    fn curve(&self, job: &Job) -> Result<Curve>;
}

/// Tones at evenly spread values: linear between them, constant beyond the ends.
///
/// If `min` equals `max`, values up to it take the first tone and greater ones the last.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Curve {
    /// The value of the first tone.
    pub min: f32,
    /// The value of the last tone.
    pub max: f32,
    /// The tones.
    #[serde(skip)]
    pub tones: Vec<f32>,
    /// The tone of values over `max`, if it is not the last.
    pub above: Option<f32>,
}

impl Curve {
    /// The straight line from 0 at `min` to 1 at `max`.
    pub fn linear(min: f32, max: f32) -> Self {
        Self::from_table(min, max, vec![0.0, 1.0])
    }

    /// These tones, spread from `min` to `max`.
    pub fn from_table(min: f32, max: f32, tones: Vec<f32>) -> Self {
        Self { min, max, tones, above: None }
    }

    /// A function of value, sampled `count` times from `min` to `max`.
    pub fn from_fn(min: f32, max: f32, count: usize, tone: impl FnMut(f32) -> f32) -> Self {
        Self::from_table(
            min,
            max,
            (0..count).map(|n| spread(min, max, n, count)).map(tone).collect(),
        )
    }

    /// Gives values over `max` a tone of their own.
    pub fn above(self, tone: f32) -> Self {
        Self { above: Some(tone), ..self }
    }

    /// The tone of a value. NaN stays NaN.
    #[inline]
    pub fn at(&self, value: f32) -> f32 {
        match self.above {
            _ if value.is_nan() => value,
            Some(above) if value > self.max => above,
            _ => {
                let (low, high, share) = between(self.min, self.max, value, self.tones.len());
                self.tones[low] + share * (self.tones[high] - self.tones[low])
            }
        }
    }

    /// Writes the tone of each value to `out`.
    pub fn apply(&self, values: &[f32], out: &mut [f32]) {
        let pairs = out.iter_mut().zip(values);
        match self.tones[..] {
            // The usual case, in a form that vectorises.
            [first, last] if self.above.is_none() && self.max > self.min => {
                let min = self.min;
                let width = self.max - self.min;
                let rise = last - first;
                pairs.for_each(|(out, value)| {
                    *out = first + rise * ((value - min) / width).clamp(0.0, 1.0)
                });
            }
            _ => pairs.for_each(|(out, &value)| *out = self.at(value)),
        }
    }

    /// Says what makes it unusable, if anything.
    pub fn check(&self) -> Result<(), String> {
        check_range("its range of values", self.min, self.max)?;
        if self.tones.is_empty() {
            return Err("its curve has no tones".into());
        }
        match self.tones.iter().chain(&self.above).find(|tone| !UNIT_RANGE.contains(*tone)) {
            Some(tone) => Err(format!("its curve holds {tone}; tones lie in 0..1")),
            None => Ok(()),
        }
    }
}

//! From tones to colours.

use std::sync::Arc;

use voxfuse_plugin::Curve;

use crate::{Lut, Rgb, lerp, rgba};

/// Colours spread evenly from tone 0 to tone 1, and linear between. Clones share them.
#[derive(Clone, Debug, PartialEq)]
pub struct ColourTable {
    /// Never empty.
    colours: Arc<[Rgb]>,
}

impl ColourTable {
    /// Entries in the table that [`ColourTable::over`] makes, and in others that span several.
    pub const COLUMNS: usize = 2048;

    /// These colours, the darkest tone's first. With none, all is black.
    pub fn new(mut colours: Vec<Rgb>) -> Self {
        if colours.is_empty() {
            colours.push([0.0; 3]);
        }
        Self { colours: colours.into() }
    }

    /// From black to white.
    pub fn grey() -> Self {
        Self::new(vec![[0.0; 3], [1.0; 3]])
    }

    /// The colours, from tone 0 to tone 1.
    pub fn colours(&self) -> &[Rgb] {
        &self.colours
    }

    /// The same from the other end.
    #[must_use]
    pub fn reversed(&self) -> Self {
        Self { colours: self.colours.iter().rev().copied().collect() }
    }

    /// The colour of a tone.
    #[inline]
    pub fn at(&self, tone: f32) -> Rgb {
        let last = self.colours.len() - 1;
        let position = tone.clamp(0.0, 1.0) * last as f32;
        let below = position as usize;
        lerp(self.colours[below], self.colours[(below + 1).min(last)], position.fract())
    }

    /// The colour of each value under a tone map, with the tone in place of an opacity.
    pub fn over(&self, tone_map: &Curve) -> Lut {
        let low = f64::from(tone_map.min);
        let mut high = f64::from(tone_map.max);
        if tone_map.above.is_some() {
            // One more entry carries the tone of values over the maximum.
            high += (high - low) / (Self::COLUMNS - 2) as f64;
        }
        Lut::from_fn([low, high], Self::COLUMNS, |value| {
            let tone = tone_map.at(value as f32);
            rgba(self.at(tone), tone)
        })
    }

    /// The colours over values from 0 to 1, opaque: how a projection of tones is shown.
    pub fn over_tones(&self) -> Lut {
        self.over(&Curve::linear(0.0, 1.0)).opaque()
    }
}

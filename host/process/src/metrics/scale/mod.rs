//! Bringing the sources and a fusion of them to 0..255.
//!
//! A score must depend on the picture, not on who made it or how it is stored. So the rule looks at
//! values, and is the same for a strategy's result and for a file.
//!
//! - **8-bit sources** keep their levels, as published tables expect. A fusion of them is scored as
//!   the 8-bit picture that it would be saved as: its full scale (1, 255 or 65535) becomes 255, and
//!   it is rounded and clipped. Rounding makes every bit depth tie exactly; without it, a paired test
//!   finds the rounding noise significant.
//! - **Scans** have no full scale. Under [`Range::Own`] a fusion is stretched as they are, which
//!   undoes any gain and offset of its storage. Under the other ranges it has to be put into the
//!   sources' unit, and [`guess`] decides whether it is in that unit already or holds tones.

mod guess;
mod range;
#[cfg(test)]
mod tests;
mod values;

pub use range::{FusedScale, Range};
pub(super) use values::in_single_precision;
use voxfuse_volume::Volume;

use self::values::{FULL_SCALES, eight_bit_scale, is_plain_bytes};
use super::error::MetricError;
use super::image::{Image, PEAK};

/// A volume on the common scale.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scaled {
    /// What is scored. Its values may have been rounded or rescaled.
    pub image: Image,
    /// The values of the volume as it was given that became 0 and 255.
    pub ends: [f64; 2],
    /// What was assumed, if the volume does not tell its scale.
    pub guess: Option<Guess>,
}

/// What the values of a fusion were taken to mean.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Guess {
    /// The scale that suits them best.
    pub scale: FusedScale,
    /// Another that suits them nearly as well.
    pub rival: Option<FusedScale>,
}

/// The sources on 0..255, and the rule that brings any fusion of them there.
#[derive(Clone, Debug)]
pub struct CommonScale {
    range: Range,
    sources: Vec<Volume>,
    are_eight_bit: bool,
}

impl CommonScale {
    /// The scale that `range` gives to these sources.
    pub fn new(sources: &[Volume], range: Range) -> Result<Self, MetricError> {
        if sources.is_empty() {
            return Err(MetricError::NoSource);
        }
        let sources = sources.iter().map(values::grey_if_colourless);
        let sources = sources.collect::<Result<Vec<_>, _>>()?;
        let is_picture = |source: &Volume| source.is_colour() || eight_bit_scale(source).is_some();
        Ok(Self { range, are_eight_bit: sources.iter().all(is_picture), sources })
    }

    /// The sources, in order.
    pub fn sources(&self) -> Result<Vec<Scaled>, MetricError> {
        let scaled = |source| between(source, self.range.ends(source, &self.sources), None);
        self.sources.iter().map(scaled).collect()
    }

    /// A fusion of the sources. `stated` is what its values mean, where the rule needs to know.
    pub fn fusion(
        &self,
        fused: &Volume,
        stated: Option<FusedScale>,
    ) -> Result<Scaled, MetricError> {
        let fused = &values::grey_if_colourless(fused)?;
        if fused.is_colour() {
            return self.colour_fusion(fused);
        }
        let is_stretched = self.range == Range::Own && !self.are_eight_bit;
        if is_stretched || fused.stats().count == 0 {
            return between(fused, values::extremes(fused), None);
        }
        if self.are_eight_bit {
            return self.fusion_of_pictures(fused, stated);
        }
        let guess = stated.is_none().then(|| guess::among_scans(fused, &self.sources));
        let scale = stated.or(guess.map(|guess| guess.scale)).unwrap_or(FusedScale::Sources);
        between(fused, self.ends_on(scale), guess)
    }

    fn colour_fusion(&self, fused: &Volume) -> Result<Scaled, MetricError> {
        let ends = Range::Own.ends(fused, &[]);
        if !self.are_eight_bit || is_plain_bytes(fused) || fused.stats().missing > 0 {
            return between(fused, ends, None);
        }
        let image = Image { volume: values::rounded(fused, ends)?, ends: [0.0, PEAK] };
        Ok(Scaled { image, ends, guess: None })
    }

    fn fusion_of_pictures(
        &self,
        fused: &Volume,
        stated: Option<FusedScale>,
    ) -> Result<Scaled, MetricError> {
        let known = stated.or(is_plain_bytes(fused).then_some(FusedScale::Tones([0.0, PEAK])));
        let Some(scale) = known.or_else(|| guess::among_pictures(fused)) else {
            return self.unlike_a_picture(fused);
        };
        let guess =
            known.is_none().then(|| Guess { scale, rival: guess::fewer_bits(fused, scale) });
        let black_and_white = self.black_and_white(scale);
        let ends = self.ends_on(scale);
        let image = Image {
            volume: values::rounded(fused, black_and_white)?,
            ends: ends.map(|end| PEAK * share(end, black_and_white)),
        };
        Ok(Scaled { image, ends, guess })
    }

    /// A fusion of pictures that is signed, or that no full scale suits.
    fn unlike_a_picture(&self, fused: &Volume) -> Result<Scaled, MetricError> {
        if self.range == Range::Own {
            let ends = values::extremes(fused);
            let guess = Guess { scale: FusedScale::Tones(ends), rival: None };
            return between(fused, ends, Some(guess));
        }
        let scale = match values::is_within_reach(fused, FULL_SCALES[0]) {
            true => FusedScale::Tones([0.0, FULL_SCALES[0]]),
            false => FusedScale::Sources,
        };
        between(fused, self.ends_on(scale), Some(Guess { scale, rival: None }))
    }

    /// The values that the darkest and the brightest tone stand for in the sources.
    fn span(&self) -> [f64; 2] {
        Range::Shared.ends(&self.sources[0], &self.sources)
    }

    fn black_and_white(&self, scale: FusedScale) -> [f64; 2] {
        match scale {
            FusedScale::Sources => self.span(),
            FusedScale::Tones(ends) => ends,
        }
    }

    /// The values that become 0 and 255 in a fusion on `scale`.
    fn ends_on(&self, scale: FusedScale) -> [f64; 2] {
        let Range::Fixed(ends) = self.range else { return self.black_and_white(scale) };
        let span = self.span();
        match scale {
            FusedScale::Tones([black, white]) if span[0] < span[1] => {
                ends.map(|end| black + (white - black) * share(end, span))
            }
            _ => ends,
        }
    }
}

/// How far `value` lies on the way from the first end to the second.
fn share(value: f64, [low, high]: [f64; 2]) -> f64 {
    if high > low { (value - low) / (high - low) } else { 0.0 }
}

fn between(volume: &Volume, ends: [f64; 2], guess: Option<Guess>) -> Result<Scaled, MetricError> {
    let image = in_single_precision(&Image { volume: volume.clone(), ends })?;
    Ok(Scaled { image, ends, guess })
}

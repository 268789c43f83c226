//! Guessing what the values of a fusion mean.
//!
//! The full scales lie 255 times apart, so among pictures the values alone decide. Scans add the
//! sources' own unit, which may lie anywhere: 0..200 may be 8-bit tones or a dim MRI. There the
//! sources are the evidence, since a fusion mostly lies between them when it is read rightly.

use rayon::prelude::*;
use voxfuse_volume::{DVec3, Volume};

use super::values::{FULL_SCALES, extremes, is_within_reach, runs};
use super::{FusedScale, Guess, Range, share};

/// The full scale of a fusion of pictures; none if it is signed, or suits no full scale.
pub(super) fn among_pictures(fused: &Volume) -> Option<FusedScale> {
    /// A pyramid's ringing stays below this share of the picture, and a difference's sign does not.
    const MOST_CLIPPED: f64 = 0.1;
    /// A picture that would be darker than this is rather a sum on the next smaller scale.
    const DARKEST: f64 = 1.0 / 64.0;

    let total = sum(fused, f64::abs);
    let holds = |white: &f64| {
        sum(fused, |value| (value - value.clamp(0.0, *white)).abs()) <= MOST_CLIPPED * total
    };
    let white = FULL_SCALES.into_iter().find(holds)?;
    let is_visible = white == FULL_SCALES[0] || fused.stats().max > DARKEST * white;
    is_visible.then_some(FusedScale::Tones([0.0, white]))
}

/// The scale of 12 or 13 bits, if a fusion that is nearly black on 16 bits' `scale` would fit it.
pub(super) fn fewer_bits(fused: &Volume, scale: FusedScale) -> Option<FusedScale> {
    const WHITES: [f64; 2] = [4095.0, 8191.0];
    let is_sixteen_bit = scale == FusedScale::Tones([0.0, f64::from(u16::MAX)]);
    let white = WHITES.into_iter().find(|&white| fused.stats().max <= white)?;
    is_sixteen_bit.then_some(FusedScale::Tones([0.0, white]))
}

/// The sum of `term` over the finite values, whatever the number of threads.
fn sum(volume: &Volume, term: impl Fn(f64) -> f64 + Sync) -> f64 {
    let of_run = |run: Vec<f64>| run.into_iter().filter(|value| value.is_finite()).map(&term).sum();
    runs(volume).map(of_run).collect::<Vec<f64>>().iter().sum()
}

/// The scale on which `fused` is most like a fusion of `sources`.
pub(super) fn among_scans(fused: &Volume, sources: &[Volume]) -> Guess {
    /// Tones up to 255 or 65535 are rarely kept unrounded or unclipped, so they must then fit this
    /// much better.
    const HANDICAP: f64 = 4.0;
    /// A scale whose misfit is within this factor of the least is a rival.
    const CLOSE: f64 = 2.0;

    let samples = samples(fused, sources);
    let [min, max] = extremes(fused);
    let contrast = (max - min).max(f64::MIN_POSITIVE);
    let is_rounded = samples.iter().all(|sample| sample.fused.fract() == 0.0);

    let in_unit: f64 = samples.iter().map(|sample| misfit(sample.fused, &sample.values)).sum();
    let mut fits = vec![(FusedScale::Sources, in_unit / contrast)];
    for white in FULL_SCALES.into_iter().filter(|&white| is_within_reach(fused, white)) {
        let as_tones: f64 =
            samples.iter().map(|sample| misfit(sample.fused / white, &sample.tones)).sum();
        let is_usual = white == FULL_SCALES[0] || is_rounded && min >= 0.0 && max <= white;
        let handicap = if is_usual { 1.0 } else { HANDICAP };
        fits.push((FusedScale::Tones([0.0, white]), handicap * as_tones * white / contrast));
    }
    fits.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (scale, least) = fits[0];
    let rival = fits.get(1).filter(|(_, misfit)| *misfit < CLOSE * least);
    Guess { scale, rival: rival.map(|(scale, _)| *scale) }
}

/// One voxel of the fusion, and the sources there.
struct Sample {
    fused: f64,
    values: Vec<f64>,
    tones: Vec<f64>,
}

/// The same scattered voxels on every run, less those where an image is missing.
fn samples(fused: &Volume, sources: &[Volume]) -> Vec<Sample> {
    const COUNT: usize = 4096;
    let tone_ends = |source: &Volume| match source.is_colour() {
        true => Range::Own.ends(source, &[]),
        false => extremes(source),
    };
    let tone_ends: Vec<[f64; 2]> = sources.iter().map(tone_ends).collect();
    let mut random = fastrand::Rng::with_seed(0);
    let mut samples = Vec::new();
    for _ in 0..COUNT {
        let index = fused.shape().map(|side| random.u64(..side as u64) as usize);
        let place = fused.grid().voxel_centre(index);
        let values: Vec<f64> = sources.iter().map(|source| nearest(source, place)).collect();
        let fused = fused.value(index);
        if fused.is_finite() && values.iter().all(|value| value.is_finite()) {
            let tones = values.iter().zip(&tone_ends).map(|(&value, &ends)| share(value, ends));
            samples.push(Sample { fused, tones: tones.collect(), values });
        }
    }
    samples
}

/// In double precision, which [`Volume::sample`] does not keep.
fn nearest(volume: &Volume, place: DVec3) -> f64 {
    let index = volume.grid().to_index(place).round();
    if index.min_element() < 0.0 {
        return f64::NAN;
    }
    volume.value(index.to_array().map(|position| position as usize))
}

/// How far a fused value lies outside its sources', and a little of how far from their mean or
/// their maximum, which decides where the sources are so far apart that anything lies between them.
fn misfit(fused: f64, sources: &[f64]) -> f64 {
    const WEIGHT_INSIDE: f64 = 0.1;
    let least = sources.iter().copied().fold(f64::INFINITY, f64::min);
    let most = sources.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mean = sources.iter().sum::<f64>() / sources.len() as f64;
    let outside = (fused - fused.clamp(least, most)).abs();
    outside + WEIGHT_INSIDE * (fused - mean).abs().min((fused - most).abs())
}

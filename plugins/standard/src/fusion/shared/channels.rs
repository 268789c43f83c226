//! Putting each source in one channel of a colour space.

use voxfuse_plugin::prelude::*;

use super::pointwise::{or_zero, paint};

/// Declares two or three sources and a colour output.
pub fn declare(declaration: Declaration) -> Declaration {
    declaration
        .source("first", SourceKind::Scalar)
        .source("second", SourceKind::Scalar)
        .optional_source("third", SourceKind::Scalar)
        .output(OutputKind::Colour)
        .transparent_with_sources()
}

/// The number of each source's channel: as the user chose, or else in the order of `C`.
pub fn numbers<C: Choice>(job: &Job, chosen: &[C]) -> Result<Vec<usize>> {
    let count = job.source_count();
    let number_of = |channel: &C| C::WORDS.iter().position(|word| *word == channel.word());
    let numbers: Vec<usize> = if chosen.is_empty() {
        (0..C::WORDS.len()).take(count).collect()
    } else {
        chosen.iter().filter_map(number_of).collect()
    };
    if numbers.len() != count {
        let why = format!("`channels` must name one channel for each of the {count} sources");
        return Err(why.into());
    }
    Ok(numbers)
}

/// Prepares those [`numbers`], for a space in which no two sources may share a channel.
pub fn assign<C: Choice>(job: &Job, chosen: &[C]) -> Result<Prepared> {
    let numbers = numbers(job, chosen)?;
    if (1..numbers.len()).any(|source| numbers[..source].contains(&numbers[source])) {
        return Err("`channels` names a channel twice: give each source one of its own".into());
    }
    Ok(Prepared::new().numbers(numbers.into_iter().map(|number| number as f32)))
}

/// The tones in each channel, if a source was assigned to it.
pub fn tones<'b>(block: &'b Block) -> [Option<&'b [f32]>; 3] {
    [0.0, 1.0, 2.0].map(|channel| {
        let source = block.prepared().iter().position(|&assigned| assigned == channel)?;
        Some(block.tone_slice(source))
    })
}

/// The parameters of a space of brightness, hue and saturation.
#[derive(Params)]
pub struct HueSettings {
    /// The hue of tone 0.
    #[param(default = 240.0, min = -360, max = 720, unit = "degrees")]
    hue_from: f32,
    /// The hue of tone 1.
    #[param(default = 0.0, min = -360, max = 720, unit = "degrees")]
    hue_to: f32,
    /// The saturation, if no source gives it.
    #[param(default = 0.7, min = 0, max = 1)]
    saturation: f32,
}

/// Paints with `to_rgb(hue, saturation, brightness)`. A voxel whose hue is missing is grey.
pub fn paint_hue(
    block: &Block,
    out: &mut Output,
    unassigned_brightness: f32,
    to_rgb: impl Fn(f32, f32, f32) -> [f32; 3],
) -> Result<()> {
    let HueSettings { hue_from, hue_to, saturation } = block.settings()?;
    let unassigned = [unassigned_brightness, 1.0, saturation];
    let tones = tones(block);
    paint(block, out, |voxel| {
        let [brightness, hue, saturation] = [0, 1, 2]
            .map(|channel| tones[channel].map_or(unassigned[channel], |tones| tones[voxel]));
        let saturation = if hue.is_nan() { 0.0 } else { or_zero(saturation) };
        let degrees = hue_from + (hue_to - hue_from) * or_zero(hue);
        to_rgb(degrees / 360.0, saturation, or_zero(brightness))
    })
}

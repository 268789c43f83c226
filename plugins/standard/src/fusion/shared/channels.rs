//! Putting each source in one channel of a colour space.

use voxfuse_plugin::prelude::*;

use super::{or_zero, paint};

/// The names of a colour space's channels, in the order that sources take them by default.
pub type Names = [&'static str; 3];

/// Declares two or three sources, a colour output and the `channels` parameter.
pub fn declare(declaration: Declaration, names: Names) -> Declaration {
    let help = format!("The channel of each source; by default {}", names.join(", "));
    declaration
        .source("first", SourceKind::Scalar)
        .source("second", SourceKind::Scalar)
        .optional_source("third", SourceKind::Scalar)
        .output(OutputKind::Colour)
        .transparent_with_sources()
        .param(Param::choices("channels", names).help(help))
}

/// The `channels` that the user chose, one for each source, or else the start of `default`.
pub fn chosen<'a>(job: &Job<'a>, default: &[&'a str]) -> Result<Vec<&'a str>> {
    let (mut chosen, count) = (job.params().choices("channels")?, job.source_count());
    if chosen.is_empty() {
        chosen = default.iter().copied().take(count).collect();
    }
    if chosen.len() != count {
        return Err(
            format!("`channels` must name one channel for each of the {count} sources").into()
        );
    }
    Ok(chosen)
}

/// Prepares the number of each source's channel.
pub fn assign(job: &Job, names: Names) -> Result<Prepared> {
    let chosen = chosen(job, &names)?;
    if (1..chosen.len()).any(|source| chosen[..source].contains(&chosen[source])) {
        return Err("`channels` names a channel twice: give each source one of its own".into());
    }
    let number = |chosen| names.iter().position(|name| name == chosen).unwrap_or(0) as f32;
    Ok(Prepared::new().numbers(chosen.iter().map(number)))
}

/// The tones in each channel, if a source was assigned to it.
pub fn tones<'b>(block: &'b Block) -> [Option<&'b [f32]>; 3] {
    [0.0, 1.0, 2.0].map(|channel| {
        let source = block.prepared().iter().position(|&assigned| assigned == channel)?;
        Some(block.tone_slice(source))
    })
}

/// As [`declare`], for a space of brightness, hue and saturation.
pub fn declare_hue(declaration: Declaration, names: Names) -> Declaration {
    let hue = |name, default| Param::number(name, default).range(-360.0, 720.0).unit("degrees");
    let saturation = Param::number("saturation", 0.7).range(0.0, 1.0);
    declare(declaration, names)
        .param(hue("hue_from", 240.0).help("The hue of tone 0"))
        .param(hue("hue_to", 0.0).help("The hue of tone 1"))
        .param(saturation.help("The saturation, if no source gives it"))
}

/// Paints with `to_rgb(hue, saturation, brightness)`. A voxel whose hue is missing is grey.
pub fn paint_hue(
    block: &Block,
    out: &mut Output,
    unassigned_brightness: f32,
    to_rgb: impl Fn(f32, f32, f32) -> [f32; 3],
) -> Result<()> {
    let params = block.params();
    let (from, to) = (params.number("hue_from")?, params.number("hue_to")?);
    let unassigned = [unassigned_brightness, 1.0, params.number("saturation")?];
    let tones = tones(block);
    paint(block, out, |voxel| {
        let [brightness, hue, saturation] = [0, 1, 2]
            .map(|channel| tones[channel].map_or(unassigned[channel], |tones| tones[voxel]));
        let saturation = if hue.is_nan() { 0.0 } else { or_zero(saturation) };
        to_rgb((from + (to - from) * or_zero(hue)) / 360.0, saturation, or_zero(brightness))
    })
}

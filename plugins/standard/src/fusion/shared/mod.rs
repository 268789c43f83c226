//! Steps that several strategies have in common. `shared.wgsl` holds their WGSL twins.

pub mod channels;

use voxfuse_plugin::prelude::*;

use crate::levels;
use crate::maths::colour::with_opacity;
use crate::maths::field::Field;

/// A plugin's WGSL, followed by the shared functions.
pub fn wgsl(own: &str) -> String {
    [own, include_str!("shared.wgsl")].join("\n")
}

/// Declares two sources and any number more.
pub fn two_or_more(declaration: Declaration, kind: SourceKind) -> Declaration {
    declaration.source("first", kind).source("second", kind).more_sources("further", kind)
}

/// What *prepare* returns for a result that is a tone.
pub fn toned() -> Prepared {
    Prepared::new().range(0.0, 1.0)
}

/// What *prepare* returns for a result that lies between its sources' physical values.
pub fn physical(job: &Job) -> Prepared {
    let ranges = job.sources().map(levels::range);
    let [min, max] = ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or_default();
    let mut prepared = Prepared::new().range(min, max);
    prepared.unit = common_unit(job);
    prepared.modality = agreed(job.sources().map(|source| source.modality()));
    prepared
}

/// The unit of all the sources. Warns if they state different ones.
pub fn common_unit(job: &Job) -> Option<String> {
    let mut stated: Vec<_> = job.sources().map(|source| source.unit()).collect();
    stated.retain(|unit| !unit.is_empty());
    stated.dedup();
    if stated.len() > 1 {
        job.warn(format!("the sources' values are in different units: {}", stated.join(", ")));
    }
    agreed(job.sources().map(|source| source.unit()))
}

fn agreed<'a>(mut words: impl Iterator<Item = &'a str>) -> Option<String> {
    let first = words.next().filter(|word| !word.is_empty())?;
    words.all(|word| word == first).then(|| first.into())
}

/// A tone, or 0 where it is missing.
pub fn or_zero(tone: f32) -> f32 {
    if tone.is_nan() { 0.0 } else { tone }
}

/// Whether a scalar source is shown without colour.
pub fn is_grey(source: Source) -> bool {
    let [min, max] = levels::window(source);
    source.kind() == SourceKind::Scalar
        && (0..=8).all(|step| {
            let [red, green, blue, _] = source.colour_at(min + (max - min) * step as f32 / 8.0);
            (red - green).abs().max((green - blue).abs()) < 0.02
        })
}

/// Colours each voxel, given its flat index, and makes it as opaque as its most opaque source.
pub fn paint(block: &Block, out: &mut Output, colour: impl Fn(usize) -> [f32; 3]) -> Result<()> {
    let out = out.colour_slice()?;
    for (voxel, out) in out.iter_mut().enumerate() {
        *out = with_opacity(colour(voxel), 0.0);
    }
    for source in 0..block.source_count() {
        for (out, colour) in out.iter_mut().zip(block.colour_slice(source)) {
            out[3] = out[3].max(colour[3]);
        }
    }
    Ok(())
}

/// The mean of the inputs that are present, by these weights; NaN where none of them has any.
pub fn weighted_mean(inputs: &[&[f32]], weights: &[f32], out: &mut [f32]) {
    // Short runs keep the totals in the processor's first cache.
    const RUN: usize = 1024;
    for (run, sums) in out.chunks_mut(RUN).enumerate() {
        let mut totals = [0.0; RUN];
        sums.fill(0.0);
        for (input, &weight) in inputs.iter().zip(weights).filter(|(_, weight)| **weight > 0.0) {
            for ((sum, total), value) in sums.iter_mut().zip(&mut totals).zip(&input[run * RUN..]) {
                *sum += if value.is_nan() { 0.0 } else { weight * value };
                *total += if value.is_nan() { 0.0 } else { weight };
            }
        }
        sums.iter_mut().zip(&totals).for_each(|(sum, total)| *sum /= total);
    }
}

/// The greatest of the inputs that are present.
pub fn greatest(inputs: &[&[f32]], out: &mut [f32]) {
    for input in inputs {
        out.iter_mut().zip(*input).for_each(|(out, &value)| *out = out.max(value));
    }
}

/// Every source's tones.
pub fn tones<'b>(block: &'b Block) -> Vec<&'b [f32]> {
    (0..block.source_count()).map(|source| block.tone_slice(source)).collect()
}

/// Every source's physical values.
pub fn values<'b>(block: &'b Block) -> Vec<&'b [f32]> {
    (0..block.source_count()).map(|source| block.value_slice(source)).collect()
}

/// The source whose turn it is, or where that is missing the next one that is present.
pub fn take_turn(values: &[&[f32]], voxel: usize, turn: usize) -> usize {
    let mut order = (turn..turn + values.len()).map(|source| source % values.len());
    order.find(|&source| !values[source][voxel].is_nan()).unwrap_or(0)
}

/// Runs a method that knows nothing of missing values on the sources' tones.
///
/// A gap in one source is filled with the mean of the others, so that it neither darkens the
/// result nor spreads. The result is clipped to 0..1, and is missing where every source is.
pub fn without_gaps<'a>(
    block: &Block<'a>,
    out: &mut Output,
    method: impl FnOnce(Vec<Field<'a>>) -> Result<Field<'a>>,
) -> Result<()> {
    let tones = tones(block);
    let mean = out.scalar_slice()?;
    weighted_mean(&tones, &vec![1.0; tones.len()], mean);
    let filled = tones.iter().map(|tones| {
        Field::from_fn(**block, block.shape(), |voxel| {
            if tones[voxel].is_nan() { or_zero(mean[voxel]) } else { tones[voxel] }
        })
    });
    let fused = method(filled.collect())?;
    for (out, value) in mean.iter_mut().zip(fused.values).filter(|(out, _)| !out.is_nan()) {
        *out = value.clamp(0.0, 1.0);
    }
    Ok(())
}

//! Steps that take one voxel at a time.

use voxfuse_plugin::prelude::*;

use crate::maths::colour::with_opacity;

/// A tone, or 0 where it is missing.
pub fn or_zero(tone: f32) -> f32 {
    if tone.is_nan() { 0.0 } else { tone }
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

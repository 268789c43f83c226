//! Lets a method that knows nothing of missing values work on the sources' tones.
//!
//! A gap in one source is filled with the mean of the others, so that it neither darkens the result
//! nor spreads. The result is missing where every source is.

use voxfuse_plugin::Region;
use voxfuse_plugin::prelude::*;

use super::pointwise::{tones, weighted_mean};
use crate::maths::field::{Field, slabs};

/// Reads the sources of a block without their gaps, and remembers where all have one.
pub struct Gaps<'a> {
    job: Job<'a>,
    region: Region,
    /// Empty until a voxel is found that no source has.
    is_missing: Vec<bool>,
}

impl<'a> Gaps<'a> {
    pub fn of(block: &Block<'a>) -> Self {
        Self { job: **block, region: block.region(), is_missing: Vec::new() }
    }

    /// A source's tones. They are read slab by slab, so that the block keeps no copy of them.
    pub fn filled(&mut self, source: usize) -> Field<'a> {
        let Region { offset: [k, j, i], shape: [slices, rows, columns] } = self.region;
        let mut field = Field::zeros(self.job, self.region.shape);
        let mut rest = &mut field.values[..];
        for slab in slabs(slices, rows * columns) {
            let region =
                Region { offset: [k + slab.start, j, i], shape: [slab.len(), rows, columns] };
            let values = rest.split_off_mut(..region.voxels()).unwrap_or_default();
            fill(&self.job.block(region), source, values);
        }
        if has_gaps(&field.values) {
            self.is_missing = field.values.iter().map(|tone| tone.is_nan()).collect();
            field.update(|_, tone| if tone.is_nan() { 0.0 } else { tone });
        }
        field
    }

    /// Clips a result to 0..1, and puts the gaps back.
    pub fn restore(self, fused: &mut [f32]) {
        for value in &mut *fused {
            *value = value.clamp(0.0, 1.0);
        }
        for (value, is_missing) in fused.iter_mut().zip(self.is_missing) {
            *value = if is_missing { f32::NAN } else { *value };
        }
    }
}

fn has_gaps(tones: &[f32]) -> bool {
    // Unlike `any`, a fold does not stop early, and so vectorises.
    tones.iter().fold(false, |found, tone| found | tone.is_nan())
}

/// Writes a source's tones, and in its gaps the mean of the others', if there are any.
fn fill(slab: &Block, source: usize, out: &mut [f32]) {
    let own = slab.tone_slice(source);
    if !has_gaps(own) {
        return out.copy_from_slice(own);
    }
    weighted_mean(&tones(slab), &vec![1.0; slab.source_count()], out);
    for (out, &tone) in out.iter_mut().zip(own) {
        *out = if tone.is_nan() { *out } else { tone };
    }
}

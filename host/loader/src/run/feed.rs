//! Reads sources on the grid of a job.

use rayon::prelude::*;
use voxfuse_plugin::host::Channel;
use voxfuse_plugin::{Region, SourceKind};
use voxfuse_volume::{Grid, Interpolation, Resampler, Volume};

use super::geometry::reversed;
use crate::source::luminance;
use crate::{Error, Plugin, Result, Source};

/// One source, on a session's grid.
pub(super) struct Feed {
    pub source: Source,
    resampler: Resampler,
    is_mask: bool,
}

impl Feed {
    pub fn new(source: &Source, grid: &Grid, interpolation: Interpolation) -> Self {
        let resampler = Resampler::new(source.volume_for(grid), grid, interpolation);
        Self { source: source.clone(), resampler, is_mask: false }
    }

    /// A source whose values must not be interpolated, not even in an earlier copy.
    fn labels(source: &Source, grid: &Grid) -> Self {
        let resampler = Resampler::new(source.volume(), grid, Interpolation::Nearest);
        Self { source: source.clone(), resampler, is_mask: false }
    }

    /// A source that is missing wherever `mask` is zero.
    pub fn mask(mask: &Volume, grid: &Grid) -> Self {
        Self { is_mask: true, ..Self::labels(&Source::new("mask", mask.clone()), grid) }
    }

    pub fn read(&self, channel: Channel, region: Region, values: &[f32], out: &mut [f32]) {
        let start = reversed(region.offset);
        let shape = reversed(region.shape);
        match (channel, self.source.volume().is_colour()) {
            (Channel::Tone, _) => self.source.tones(values, out),
            (Channel::Colour, false) => self.source.colours(values, out.as_chunks_mut().0),
            (Channel::Colour, true) => {
                let out = out.as_chunks_mut().0;
                self.resampler.read_box_rgba(start, shape, out);
                for (out, value) in out.iter_mut().zip(values) {
                    if value.is_nan() {
                        *out = [0.0; 4];
                    }
                }
            }
            (_, false) => self.resampler.read_box(start, shape, out),
            (_, true) => {
                let mut colours = vec![[0.0; 4]; out.len()];
                self.resampler.read_box_rgba(start, shape, &mut colours);
                out.iter_mut().zip(colours).for_each(|(out, colour)| *out = luminance(colour));
            }
        }
        if self.is_mask && channel == Channel::Value {
            out.iter_mut().filter(|value| **value == 0.0).for_each(|value| *value = f32::NAN);
        }
    }
}

impl Plugin {
    /// Each source as its declared role is read.
    pub(super) fn feeds(
        &self,
        sources: &[Source],
        grid: &Grid,
        interpolation: Interpolation,
    ) -> Result<Vec<Feed>> {
        let feed = |(index, source): (usize, &Source)| match self.declaration().role_of(index) {
            Some(role) if role.kind == SourceKind::Label => match as_labels(source) {
                Some(labels) => Ok(Feed::labels(&labels, grid)),
                None => Err(Error::Sources(format!(
                    "{} takes labels as its source `{}`, but `{}` does not hold whole numbers. \
                     Check the order of the sources.",
                    self.name(),
                    role.name,
                    source.name(),
                ))),
            },
            _ => Ok(Feed::new(source, grid, interpolation)),
        };
        sources.iter().enumerate().map(feed).collect()
    }
}

/// The source with exact ids, if it holds whole numbers or nearly.
fn as_labels(source: &Source) -> Option<Source> {
    if holds_whole_numbers(source.volume()) {
        return Some(source.clone());
    }
    Some(source.clone().with_volume(source.volume().to_labels().ok()?))
}

fn holds_whole_numbers(volume: &Volume) -> bool {
    const RUN: usize = 1 << 14;
    let length = volume.voxels().len();
    let whole_numbers = |run: usize| {
        let mut values = vec![0.0; RUN.min(length - run * RUN)];
        volume.read_f32(run * RUN, &mut values);
        values.iter().all(|value| value.is_nan() || value.fract() == 0.0)
    };
    volume.meta().is_labels
        || !volume.is_colour() && (0..length.div_ceil(RUN)).into_par_iter().all(whole_numbers)
}

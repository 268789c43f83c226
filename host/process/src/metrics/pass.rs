//! The one pass over the blocks, which gathers the sums and histograms that formulas need.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Progress};

use super::block::{Block, Stack};
use super::histogram::JointHistogram;
use super::sum::{Sum, merge_all};

/// Takes some sums over one channel of a block. It is a `static`, and known by its address.
pub(super) struct Tally(pub fn(&Block, usize) -> Vec<Sum>);

/// What a formula wants of the pass.
pub(super) enum Need {
    Sums(&'static Tally),
    /// That of each source with the fusion.
    Histograms,
}

/// Everything that the pass gathered.
pub(super) struct Totals {
    /// How many voxels count.
    pub voxels: usize,
    /// By channel, then by source.
    pub histograms: Vec<JointHistogram>,
    tallies: Vec<&'static Tally>,
    /// By tally, then by channel.
    sums: Vec<Vec<Sum>>,
    channel_count: usize,
}

/// One block's part of the [`Totals`].
struct Subtotals {
    voxels: usize,
    sums: Vec<Vec<Sum>>,
}

impl Totals {
    pub fn gather<'a>(
        stack: &Stack,
        needs: impl Iterator<Item = &'a Need>,
        progress: &Progress,
    ) -> Result<Self, Cancelled> {
        let channel_count = stack.channel_count();
        let mut tallies: Vec<&'static Tally> = Vec::new();
        let mut histograms = HistogramPool::default();
        for need in needs {
            match *need {
                Need::Histograms => histograms.set_size = channel_count * stack.source_count(),
                Need::Sums(tally) if position(&tallies, tally).is_none() => tallies.push(tally),
                Need::Sums(_) => {}
            }
        }

        let sum_block = |block: Block| {
            histograms.count(&block, channel_count);
            let mut sums = Vec::new();
            for Tally(take_sums) in &tallies {
                sums.extend((0..channel_count).map(|channel| take_sums(&block, channel)));
            }
            Subtotals { voxels: block.gate.iter().filter(|&&gate| gate == 0.0).count(), sums }
        };
        let extents = stack.extents();
        let tick = progress.counter("Scoring", extents.len());
        let by_block = extents.par_iter().with_max_len(1).map(|&extent| {
            let subtotals = stack.read(extent).map(sum_block);
            tick().map(|()| subtotals)
        });
        let by_block: Vec<Option<Subtotals>> = by_block.collect::<Result<_, _>>()?;

        // Merged in order, so that rounding does not depend on the number of threads.
        let mut voxels = 0;
        let mut sums = vec![Vec::new(); tallies.len() * channel_count];
        for subtotals in by_block.into_iter().flatten() {
            voxels += subtotals.voxels;
            for (total, part) in sums.iter_mut().zip(&subtotals.sums) {
                merge_all(total, part);
            }
        }
        Ok(Self { voxels, histograms: histograms.merged(), tallies, sums, channel_count })
    }

    /// The sums of `tally`, by channel; none if nobody asked for them.
    pub fn sums(&self, tally: &Tally) -> &[Vec<Sum>] {
        let Some(index) = position(&self.tallies, tally) else { return &[] };
        &self.sums[index * self.channel_count..][..self.channel_count]
    }
}

fn position(tallies: &[&Tally], wanted: &Tally) -> Option<usize> {
    tallies.iter().position(|&tally| std::ptr::eq(tally, wanted))
}

/// Sets of histograms that threads borrow in turn. A histogram is larger than a block of a picture,
/// so a new one for each block would cost more than the counting.
#[derive(Default)]
struct HistogramPool {
    set_size: usize,
    idle: Mutex<Vec<Vec<JointHistogram>>>,
}

impl HistogramPool {
    fn count(&self, block: &Block, channel_count: usize) {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let borrowed = idle().pop();
        let mut set = borrowed
            .unwrap_or_else(|| (0..self.set_size).map(|_| JointHistogram::default()).collect());
        let pairs = (0..channel_count).flat_map(|channel| {
            block.sources(channel).map(move |source| [source, block.fused(channel)])
        });
        for (histogram, [source, fused]) in set.iter_mut().zip(pairs) {
            for slice in &block.slices {
                let [source, fused, gate] =
                    [source, fused, &block.gate].map(|all| &all[slice.clone()]);
                histogram.count(source, fused, gate);
            }
        }
        idle().push(set);
    }

    fn merged(self) -> Vec<JointHistogram> {
        let mut sets = self.idle.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut totals = sets.pop().unwrap_or_default();
        for set in &sets {
            totals.iter_mut().zip(set).for_each(|(total, part)| total.merge(part));
        }
        totals
    }
}

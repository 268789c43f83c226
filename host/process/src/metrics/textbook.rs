//! The textbook metrics: sums over blocks, and the values that follow from them.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Progress};

use super::block::{Block, Stack};
use super::edges::Gradient;
use super::histogram::Joint;
use super::plane::Picture;
use super::sum::Sum;
use super::{Metric, PEAK, Undefined, mean, perception, ssim};

/// The sums of one channel. Those that involve a source run over all the sources.
#[derive(Clone, Copy, Default)]
struct Sums {
    values: Sum,
    squares: Sum,
    /// Squared differences between neighbours.
    steps: Sum,
    gradients: Sum,
    errors: Sum,
    similarity: Sum,
    edge_strength: Sum,
    edges_preserved: Sum,
}

impl Sums {
    fn merge(&mut self, other: &Self) {
        self.values.merge(other.values);
        self.squares.merge(other.squares);
        self.steps.merge(other.steps);
        self.gradients.merge(other.gradients);
        self.errors.merge(other.errors);
        self.similarity.merge(other.similarity);
        self.edge_strength.merge(other.edge_strength);
        self.edges_preserved.merge(other.edges_preserved);
    }

    fn of(block: &Block, channel: usize, sources: usize, metrics: &[Metric]) -> Self {
        let (fused, slices) = (block.image(sources, channel), block.slices());
        let sources = (0..sources).map(|source| block.image(source, channel));
        let (mut sums, length) = (Self::default(), slices[0].len());
        let (mut terms, mut more) = (vec![0.0; length], vec![0.0; length]);
        let (mut fused_edges, mut source_edges) = (Gradient::default(), Gradient::default());
        let differences = |terms: &mut [f64], a: &[f32], b: &[f32]| {
            for ((term, a), b) in terms.iter_mut().zip(a).zip(b) {
                *term = (f64::from(*a) - f64::from(*b)).powi(2);
            }
        };
        for slice in &slices {
            let (gate, here) = (&block.gate[slice.clone()], &fused[slice.clone()]);
            terms.iter_mut().zip(here).for_each(|(term, &value)| *term = value.into());
            sums.values.add(&terms, gate);
            terms.iter_mut().for_each(|term| *term *= *term);
            sums.squares.add(&terms, gate);
            if metrics.contains(&Metric::Sf) || metrics.contains(&Metric::Ag) {
                more.fill(0.0);
                for stride in &block.strides {
                    differences(&mut terms, here, &fused[slice.start + stride..]);
                    sums.steps.add(&terms, gate);
                    more.iter_mut().zip(&terms).for_each(|(total, term)| *total += term);
                }
                let share = 1.0 / block.strides.len() as f64;
                more.iter_mut().for_each(|total| *total = (*total * share).sqrt());
                sums.gradients.add(&more, gate);
            }
            for source in sources.clone() {
                differences(&mut terms, here, &source[slice.clone()]);
                sums.errors.add(&terms, gate);
            }
            if metrics.contains(&Metric::Qabf) {
                fused_edges.find(fused, &block.strides, slice);
                for source in sources.clone() {
                    source_edges.find(source, &block.strides, slice);
                    source_edges.compare(&fused_edges, &mut terms, &mut more);
                    sums.edge_strength.add(&terms, gate);
                    sums.edges_preserved.add(&more, gate);
                }
            }
        }
        if metrics.contains(&Metric::Ssim) {
            sources
                .for_each(|source| sums.similarity.merge(ssim::sum(block, source, fused, &slices)));
        }
        sums
    }
}

/// Everything that one pass over the images gathers.
pub(super) struct Tally {
    /// By channel.
    sums: Vec<Sums>,
    /// By channel, then by source.
    joints: Vec<Joint>,
}

impl Tally {
    pub fn of(stack: &Stack, metrics: &[Metric], progress: &Progress) -> Result<Self, Cancelled> {
        let (channels, sources, blocks) = (stack.channels(), stack.sources(), stack.blocks());
        let counting = metrics.contains(&Metric::Entropy) || metrics.contains(&Metric::Mi);
        let pairs = if counting { channels * sources } else { 0 };
        let joints: Vec<Mutex<Joint>> = (0..pairs).map(|_| Mutex::default()).collect();
        let tick = progress.counter("Scoring", blocks.len());
        let sum_block = |&[start, shape]: &[[usize; 3]; 2]| {
            let mut sums = Vec::new();
            if let Some(block) = stack.read(start, shape) {
                sums.extend(
                    (0..channels).map(|channel| Sums::of(&block, channel, sources, metrics)),
                );
                for (pair, joint) in joints.iter().enumerate() {
                    let [source, fused] =
                        [pair % sources, sources].map(|n| block.image(n, pair / sources));
                    let mut counts = Joint::default();
                    for ((&source, &fused), &gate) in source.iter().zip(fused).zip(&block.gate) {
                        if gate == 0.0 {
                            counts.count(source, fused);
                        }
                    }
                    joint.lock().unwrap_or_else(PoisonError::into_inner).merge(&counts);
                }
            }
            tick().map(|()| sums)
        };
        let by_block: Vec<Vec<Sums>> =
            blocks.par_iter().with_max_len(1).map(sum_block).collect::<Result<_, _>>()?;
        // Merged in order, so that rounding does not depend on the number of threads.
        let mut sums = vec![Sums::default(); channels];
        for block in &by_block {
            sums.iter_mut().zip(block).for_each(|(total, part)| total.merge(part));
        }
        let finished =
            |joint: Mutex<Joint>| joint.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { sums, joints: joints.into_iter().map(finished).collect() })
    }

    pub fn voxels(&self) -> usize {
        self.sums[0].values.count as usize
    }

    pub fn value(&self, metric: Metric, stack: &Stack) -> Result<f64, Undefined> {
        let windowed = |sum: Sum| sum.mean().ok_or(Undefined::NoWindow);
        let by_channel =
            |value: &dyn Fn(&Sums) -> Result<f64, Undefined>| mean(self.sums.iter().map(value));
        let by_pair =
            |value: fn(&Joint) -> f64| mean(self.joints.iter().map(|joint| Ok(value(joint))));
        let mse = || by_channel(&|sums| windowed(sums.errors));
        match metric {
            Metric::Entropy => by_pair(Joint::fused_entropy),
            Metric::Mi => Ok(by_pair(Joint::mutual_information)? * stack.sources() as f64),
            Metric::Sd => by_channel(&|sums| {
                Ok((windowed(sums.squares)? - windowed(sums.values)?.powi(2)).max(0.0).sqrt())
            }),
            Metric::Sf => by_channel(&|sums| {
                windowed(sums.steps).map(|_| (sums.steps.total / sums.values.count).sqrt())
            }),
            Metric::Ag => by_channel(&|sums| windowed(sums.gradients)),
            Metric::Qabf => by_channel(&|sums| {
                Ok(windowed(sums.edges_preserved)? / windowed(sums.edge_strength)?)
            }),
            Metric::Ssim => by_channel(&|sums| windowed(sums.similarity)),
            Metric::Mse => mse(),
            Metric::Rmse => mse().map(f64::sqrt),
            Metric::Psnr => match mse()? {
                0.0 => Err(Undefined::Identical),
                mse => Ok(10.0 * libm::log10(PEAK * PEAK / mse)),
            },
            Metric::Qcb => {
                let picture = Picture::read(stack)?;
                mean(
                    picture
                        .channels
                        .iter()
                        .map(|planes| perception::chen_blum(planes, &picture.counted)),
                )
            }
        }
    }
}

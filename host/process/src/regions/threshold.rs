//! The voxels at or above a level: all those in a shape, or those that hang together with a seed.
//!
//! A click is seldom on the hottest voxel, and the result must not depend on where in the lesion it
//! was. So the seed first climbs to the peak that it lies under, and the region grows from there
//! across voxels' faces. A share is of the maximum of the region itself: if what has grown holds a
//! higher value than the peak, it is grown again at that share of the higher value.
//!
//! That second region may no longer hold both the peak and the higher value. Then the click was on
//! something beside a hotter neighbour, such as a node by the bladder. Jumping to the neighbour would
//! measure what was not asked for, so the first region stays, and is reported as having leaked.

use std::collections::VecDeque;

use voxfuse_volume::{DVec3, Progress, Volume, VolumeError};

use super::selection::voxel_at;
use super::{Selection, Shape};

/// How many voxels are taken between two looks at whether to stop.
const CHECK_EVERY: usize = 1 << 16;

/// The lowest value that is inside.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Level {
    /// In the scan's unit.
    Value(f64),
    /// As a share of the region's maximum, in 0..1.
    Share(f64),
}

/// Chooses voxels of a scan by their values.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Threshold<'a> {
    /// The scan, which has one channel.
    pub scan: &'a Volume,
    /// The lowest value that is inside.
    pub level: Level,
    /// A point in what is to be found. Without one, every voxel within the limit is judged alone.
    pub seed: Option<DVec3>,
    /// Nothing outside this is taken, or counts as the maximum.
    pub limit: Option<Shape>,
}

/// What a [`Threshold`] has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Thresholded {
    /// The voxels.
    pub selection: Selection,
    /// The level in the scan's unit; none if nothing reaches it.
    pub value: Option<f64>,
    /// Whether it has run into something hotter than the peak that the share was taken of.
    pub has_leaked: bool,
}

/// A voxel and its value.
#[derive(Clone, Copy)]
struct Sample {
    voxel: [usize; 3],
    value: f64,
}

impl<'a> Threshold<'a> {
    /// With neither a seed nor a limit yet, of which it needs one to find anything.
    pub fn new(scan: &'a Volume, level: Level) -> Self {
        Self { scan, level, seed: None, limit: None }
    }

    /// Finds the voxels.
    pub fn select(&self, progress: &Progress) -> Result<Thresholded, VolumeError> {
        let peak = match self.seed {
            Some(seed) => self.peak_above(seed),
            None => self.samples_in_limit().reduce(higher),
        };
        let mut selection = Selection::empty(*self.scan.grid())?;
        let Some((peak, value)) = peak.and_then(|peak| Some((peak, self.level_under(peak)?)))
        else {
            return Ok(Thresholded { selection, value: None, has_leaked: false });
        };
        if self.seed.is_none() {
            let inside = self.samples_in_limit().filter(|sample| sample.value >= value);
            inside.for_each(|sample| selection.set(sample.voxel, true));
            return Ok(Thresholded { selection, value: Some(value), has_leaked: false });
        }

        let hottest = self.grow(&mut selection, peak, value, progress)?;
        let raised = self.level_under(hottest).filter(|raised| *raised > value);
        if let Some(raised) = raised {
            let mut around_hottest = Selection::empty(*self.scan.grid())?;
            self.grow(&mut around_hottest, hottest, raised, progress)?;
            if around_hottest.contains(peak.voxel) {
                let selection = around_hottest;
                return Ok(Thresholded { selection, value: Some(raised), has_leaked: false });
            }
        }
        Ok(Thresholded { selection, value: Some(value), has_leaked: raised.is_some() })
    }

    /// The level for a region with this `peak`, if the peak reaches it.
    fn level_under(&self, peak: Sample) -> Option<f64> {
        match self.level {
            Level::Value(value) => (peak.value >= value).then_some(value),
            Level::Share(share) => (peak.value > 0.0).then_some(share * peak.value),
        }
    }

    /// None where the value is missing, or beyond the limit.
    fn sample(&self, voxel: [usize; 3]) -> Option<Sample> {
        let value = self.scan.value(voxel);
        let is_within = |limit: Shape| limit.contains(self.scan.grid().voxel_centre(voxel));
        (value.is_finite() && self.limit.is_none_or(is_within)).then_some(Sample { voxel, value })
    }

    fn samples_in_limit(&self) -> impl Iterator<Item = Sample> {
        let voxels = self.limit.into_iter().flat_map(|limit| limit.voxels(*self.scan.grid()));
        voxels.filter_map(|voxel| self.sample(voxel))
    }

    /// The voxels that share a face with `voxel`.
    fn neighbours(&self, voxel: [usize; 3]) -> impl Iterator<Item = [usize; 3]> + use<> {
        let shape = self.scan.shape();
        let steps = [(0, -1), (0, 1), (1, -1), (1, 1), (2, -1), (2, 1)];
        steps.into_iter().filter_map(move |(axis, step): (usize, isize)| {
            let mut neighbour = voxel;
            neighbour[axis] = voxel[axis].checked_add_signed(step).filter(|n| *n < shape[axis])?;
            Some(neighbour)
        })
    }

    /// Where the steepest way up from `seed` ends.
    fn peak_above(&self, seed: DVec3) -> Option<Sample> {
        let mut here = self.sample(voxel_at(self.scan.grid(), seed)?)?;
        loop {
            let around = self.neighbours(here.voxel).filter_map(|voxel| self.sample(voxel));
            let next = around.fold(here, higher);
            if next.voxel == here.voxel {
                return Some(here);
            }
            here = next;
        }
    }

    /// Selects all that hangs together with `start` at `level` or above, and returns its hottest.
    fn grow(
        &self,
        selection: &mut Selection,
        start: Sample,
        level: f64,
        progress: &Progress,
    ) -> Result<Sample, VolumeError> {
        selection.set(start.voxel, true);
        let mut front = VecDeque::from([start.voxel]);
        let mut hottest = start;
        let mut taken = 0_usize;
        while let Some(voxel) = front.pop_front() {
            if taken.is_multiple_of(CHECK_EVERY) {
                progress.check()?;
            }
            taken += 1;
            for neighbour in self.neighbours(voxel) {
                if !selection.contains(neighbour)
                    && let Some(sample) = self.sample(neighbour)
                    && sample.value >= level
                {
                    selection.set(neighbour, true);
                    front.push_back(neighbour);
                    hottest = higher(hottest, sample);
                }
            }
        }
        Ok(hottest)
    }
}

/// The first of equals.
fn higher(first: Sample, second: Sample) -> Sample {
    if second.value > first.value { second } else { first }
}

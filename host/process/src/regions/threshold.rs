//! The voxels at or above a level: all those in a shape, or those that hang together with a seed.
//!
//! A click is seldom on the hottest voxel, and the result must not depend on where in the lesion it
//! was. So the seed first climbs to the peak that it lies under, and the region grows from there
//! across voxels' faces.
//!
//! A share is of the maximum of the region itself, which is not known until it has grown. To find it,
//! the level is lowered from the peak by always taking the highest voxel at the border. So a higher
//! part of the same lesion is met, and raises the level to stop at, before anything cooler is flooded.
//!
//! ```text
//!            ╱╲                             │ bladder
//!     ╱╲    ╱  ╲                     ╱╲     │
//!    ╱  ╲__╱    ╲                   ╱  ╲____╱ ← cut short here
//!  ─╱────────────╲─ 40%           ─╱──────────── 40%
//! ```
//!
//! What is met may be so hot that its share lies above the pass that led to it, as with a node by the
//! bladder. Going on would measure what was not clicked, so the region is cut short above that pass.
//!
//! A seed on a negative value, with a share or with a level that lies between it and 0, asks for a
//! trough: a deactivation in a signed map, or a lung in CT. All is then done on the negated values.

use std::cmp::Ordering;
use std::collections::{BinaryHeap, VecDeque};

use voxfuse_volume::{DVec3, Progress, Volume, VolumeError};

use super::selection::voxel_at;
use super::{Selection, Shape};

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
    /// -1 while a trough is being found, and else 1.
    sign: f64,
}

/// What a [`Threshold`] has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Thresholded {
    /// The voxels.
    pub selection: Selection,
    /// The level in the scan's unit; none if nothing reaches it.
    pub value: Option<f64>,
    /// Whether it stops above the share that was asked for, where it meets something much hotter.
    pub is_cut_short: bool,
    /// Whether the seed lies beside it, on the slope that leads there.
    pub misses_seed: bool,
}

/// A voxel and its value, which is finite. The higher value is the greater.
#[derive(Clone, Copy, PartialEq)]
struct Sample {
    voxel: [usize; 3],
    value: f64,
}

impl Eq for Sample {}

impl Ord for Sample {
    fn cmp(&self, other: &Self) -> Ordering {
        self.value.total_cmp(&other.value).then_with(|| self.voxel.cmp(&other.voxel))
    }
}

impl PartialOrd for Sample {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Where lowering the level from a peak has ended.
struct Descent {
    level: f64,
    is_cut_short: bool,
}

impl<'a> Threshold<'a> {
    /// With neither a seed nor a limit yet, of which it needs one to find anything.
    pub fn new(scan: &'a Volume, level: Level) -> Self {
        Self { scan, level, seed: None, limit: None, sign: 1.0 }
    }

    /// Finds the voxels.
    pub fn select(&self, progress: &Progress) -> Result<Thresholded, VolumeError> {
        let seed = self.seed.and_then(|seed| voxel_at(self.scan.grid(), seed));
        let at_seed = seed.map_or(f64::NAN, |voxel| self.scan.value(voxel));
        let trough = match self.level {
            Level::Value(value) if at_seed < value && value < 0.0 => Some(Level::Value(-value)),
            Level::Share(_) if at_seed < 0.0 => Some(self.level),
            _ => None,
        };
        let upright = trough.map_or(*self, |level| Self { level, sign: -1.0, ..*self });
        let mut found = upright.select_upwards(progress)?;
        found.value = found.value.map(|value| upright.sign * value);
        found.misses_seed = seed.is_some_and(|voxel| !found.selection.contains(voxel));
        Ok(found)
    }

    fn select_upwards(&self, progress: &Progress) -> Result<Thresholded, VolumeError> {
        let peak = match self.seed {
            Some(seed) => self.peak_above(seed),
            None => self.samples_in_limit().reduce(higher),
        };
        let mut selection = Selection::empty(*self.scan.grid())?;
        let reaches_level = |peak: &Sample| match self.level {
            Level::Value(value) => peak.value >= value,
            Level::Share(_) => peak.value > 0.0,
        };
        let Some(peak) = peak.filter(reaches_level) else {
            return Ok(Thresholded {
                selection,
                value: None,
                is_cut_short: false,
                misses_seed: false,
            });
        };
        let Descent { level, is_cut_short } = match (self.level, self.seed) {
            (Level::Share(share), Some(_)) => self.descend(peak, share, progress)?,
            (Level::Share(share), None) => {
                Descent { level: share * peak.value, is_cut_short: false }
            }
            (Level::Value(level), _) => Descent { level, is_cut_short: false },
        };
        if self.seed.is_some() {
            self.grow(&mut selection, peak, level, progress)?;
        } else {
            let inside = self.samples_in_limit().filter(|sample| sample.value >= level);
            inside.for_each(|sample| selection.set(sample.voxel, true));
        }
        Ok(Thresholded { selection, value: Some(level), is_cut_short, misses_seed: false })
    }

    /// Lowers the level from `peak` to `share` of the highest value that is met on the way.
    fn descend(
        &self,
        peak: Sample,
        share: f64,
        progress: &Progress,
    ) -> Result<Descent, VolumeError> {
        let mut seen = Selection::empty(*self.scan.grid())?;
        seen.set(peak.voxel, true);
        let mut border = BinaryHeap::from([peak]);
        let mut highest = peak.value;
        let mut pass = peak.value;
        while let Some(next) = border.pop().filter(|next| next.value >= share * highest) {
            progress.check()?;
            pass = pass.min(next.value);
            highest = highest.max(next.value);
            if share * highest > pass {
                return Ok(Descent { level: pass.next_up(), is_cut_short: true });
            }
            for neighbour in self.neighbours(next.voxel) {
                if !seen.contains(neighbour) {
                    seen.set(neighbour, true);
                    border.extend(self.sample(neighbour));
                }
            }
        }
        Ok(Descent { level: share * highest, is_cut_short: false })
    }

    /// None where the value is missing, or beyond the limit.
    fn sample(&self, voxel: [usize; 3]) -> Option<Sample> {
        let value = self.sign * self.scan.value(voxel);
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

    /// Selects all that hangs together with `start` at `level` or above.
    fn grow(
        &self,
        selection: &mut Selection,
        start: Sample,
        level: f64,
        progress: &Progress,
    ) -> Result<(), VolumeError> {
        selection.set(start.voxel, true);
        let mut front = VecDeque::from([start.voxel]);
        while let Some(voxel) = front.pop_front() {
            progress.check()?;
            for neighbour in self.neighbours(voxel) {
                if !selection.contains(neighbour)
                    && let Some(sample) = self.sample(neighbour)
                    && sample.value >= level
                {
                    selection.set(neighbour, true);
                    front.push_back(neighbour);
                }
            }
        }
        Ok(())
    }
}

/// The first of equals.
fn higher(first: Sample, second: Sample) -> Sample {
    if second.value > first.value { second } else { first }
}

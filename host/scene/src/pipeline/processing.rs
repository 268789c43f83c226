//! A scan on its way through its transforms and steps.
//!
//! Each resampling blurs. So as long as a scan has only been moved, the way that it has come is kept
//! as one transform, and whatever moves it next resamples the original through all of it.

use std::sync::Arc;

use serde_json::{Map, Value};
use voxfuse_volume::{DAffine3, Grid, Progress, Transform, Volume};

use crate::Result;
use crate::steps::{Outcome, warp_interpolation};
use crate::store::{Buffer, Stored};

/// What one of a source's steps had to say of its work.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StepReport {
    /// The filter's name.
    pub step: String,
    /// Why its result should not be trusted before it has been looked at.
    pub doubts: Vec<String>,
    /// What it measured, such as a registration's `matrix`.
    pub report: Map<String, Value>,
}

/// A scan after all its steps.
#[derive(Clone)]
pub(super) struct Processed {
    pub volume: Volume,
    pub reports: Arc<[StepReport]>,
    /// From where its file has it to where it is now; none if it has been bent.
    pub motion: Option<DAffine3>,
}

impl Stored for Processed {
    fn buffers(&self) -> Vec<Buffer> {
        self.volume.buffers()
    }
}

pub(super) struct Processing {
    pub volume: Volume,
    /// The scan as it was when its values were last changed.
    original: Volume,
    /// What has moved it since.
    moves: Transform,
    /// What has moved it since it was read, unless anything has bent it.
    motion: Option<DAffine3>,
    reports: Vec<StepReport>,
}

impl Processing {
    pub fn new(volume: Volume) -> Self {
        Self {
            original: volume.clone(),
            volume,
            moves: Transform::default(),
            motion: Some(DAffine3::IDENTITY),
            reports: Vec::new(),
        }
    }

    /// Moves the scan. A deformation puts it on `grid`, or else on its own.
    pub fn apply(
        &mut self,
        transform: &Transform,
        grid: Option<Grid>,
        progress: &Progress,
    ) -> Result<()> {
        self.add_move(transform);
        self.volume = if self.moves.as_affine().is_some() {
            self.moves.move_volume(self.original.clone())?
        } else {
            let own = self.moves.moved_grid(self.original.grid())?;
            self.resampled(&grid.unwrap_or(own), progress)?
        };
        Ok(())
    }

    /// Takes the outcome of the `step` that was given the volume.
    pub fn accept(&mut self, step: &str, outcome: Outcome, progress: &Progress) -> Result<()> {
        let Outcome { volume, transform, doubts, report, .. } = outcome;
        self.reports.push(StepReport { step: step.to_owned(), doubts, report });
        self.volume = volume;
        let Some(transform) = transform else {
            self.original = self.volume.clone();
            self.moves = Transform::default();
            return Ok(());
        };
        let was_resampled = self.moves.as_affine().is_none();
        self.add_move(&transform);
        if was_resampled && transform.as_affine().is_none() {
            let meta = self.volume.meta().clone();
            self.volume = self.resampled(self.volume.grid(), progress)?.with_meta(meta);
        }
        Ok(())
    }

    fn add_move(&mut self, transform: &Transform) {
        self.moves = self.moves.then(transform);
        self.motion = transform.as_affine().zip(self.motion).map(|(next, so_far)| next * so_far);
    }

    pub fn finish(self) -> Processed {
        Processed { volume: self.volume, reports: self.reports.into(), motion: self.motion }
    }

    /// Most label files do not say that they are, so what looks like labels is never mixed.
    fn resampled(&self, grid: &Grid, progress: &Progress) -> Result<Volume> {
        let labels = self.original.recognise_labels();
        let source = labels.as_ref().unwrap_or(&self.original);
        let mut moved = self.moves.resample(source, grid, warp_interpolation(source), progress)?;
        moved.meta_mut().is_labels = self.original.meta().is_labels;
        Ok(moved)
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{DVec3, DisplacementField};

    use super::*;

    #[test]
    fn a_warp_that_a_step_undoes_leaves_the_scan_unblurred() {
        let progress = Progress::default();
        let grid = Grid::with_spacing([5, 1, 1], [1.0; 3]).unwrap();
        let shift = |mm: f64| {
            let field = DisplacementField::from_fn(grid, &progress, |point| point + DVec3::X * mm);
            Transform::from(field.unwrap())
        };
        let spike = [0.5, 0.5, 8.5, 0.5, 0.5];
        let mut scan = Processing::new(Volume::new(grid, spike.to_vec()).unwrap());
        scan.apply(&shift(0.25), None, &progress).unwrap();
        assert_eq!(*scan.volume.to_f32(), [0.5, 2.5, 6.5, 0.5, 0.5]);

        let mut outcome = Outcome::from(shift(-0.25).move_volume(scan.volume.clone()).unwrap());
        outcome.transform = Some(shift(-0.25));
        scan.accept("register", outcome, &progress).unwrap();
        assert_eq!(*scan.finish().volume.to_f32(), spike);
    }
}

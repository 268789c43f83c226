//! Metrics.

use std::ops::Deref;

use ndarray::ArrayView3;

use crate::{Block, Declaration, Job, Result};

/// Scores a fused volume against its sources.
pub trait Metric: Send + Sync + 'static {
    /// Says what the plugin is and what it takes; see [`Declaration::better`].
    fn declare(&self) -> Declaration;

    /// The score, or `None` where it is undefined. NaN and infinity count as undefined too.
    fn score(&self, scoring: &Scoring) -> Result<Option<f64>>;
}

/// The sources and their fusion, whole, on one grid.
///
/// It is a [`Block`] in which the fusion is one more source, after the last:
/// `scoring.tone(scoring.fused())`. Tones are the common range in which to compare them.
pub struct Scoring<'a>(Block<'a>);

impl<'a> Deref for Scoring<'a> {
    type Target = Block<'a>;

    fn deref(&self) -> &Block<'a> {
        &self.0
    }
}

impl<'a> Scoring<'a> {
    /// For hosts: scoring for a job made with [`Setup::for_scoring`](crate::host::Setup::for_scoring).
    pub fn new(job: Job<'a>) -> Self {
        Self(job.whole())
    }

    /// The index that the fused volume is read by.
    pub fn fused(&self) -> usize {
        self.source_count()
    }

    /// The voxels to score, if the user gave a mask.
    pub fn mask(&self) -> Option<ArrayView3<'_, bool>> {
        // The host serves the mask as a further source that is missing outside it.
        (self.parts().0.extras > 1).then(|| self.present(self.fused() + 1))
    }

    /// Whether each voxel counts: the fusion and every source have it, and so does any mask.
    pub fn counted(&self) -> ndarray::Array3<bool> {
        let mut counted = ndarray::Array3::from_elem(self.shape(), true);
        for source in 0..self.parts().0.readable() {
            counted.zip_mut_with(&self.value(source), |counts, value| *counts &= !value.is_nan());
        }
        counted
    }
}

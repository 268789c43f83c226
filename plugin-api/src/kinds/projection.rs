//! Projections.

use std::ops::Deref;

use ndarray::ArrayView2;

use crate::{Declaration, Job, Result};

/// Reduces the samples along each ray to one number.
///
/// With [`Declaration::wgsl`] it also runs live in the engine.
pub trait Projection: Send + Sync + 'static {
    /// Says what the plugin is and what it takes.
    fn declare(&self) -> Declaration;

    /// One number for each ray, in order; NaN where there is nothing to show.
    fn project(&self, rays: &Rays) -> Result<Vec<f32>>;
}

/// A bundle of rays of equal length. It is a [`Job`] too, without sources.
///
/// Samples run from the eye into the volume. They are tones, or physical values when the user asks
/// for those, and NaN outside the volume.
pub struct Rays<'a> {
    job: Job<'a>,
    samples: &'a [f32],
    steps: usize,
    step_mm: f32,
}

impl<'a> Deref for Rays<'a> {
    type Target = Job<'a>;

    fn deref(&self) -> &Job<'a> {
        &self.job
    }
}

impl<'a> Rays<'a> {
    /// For hosts: rays of `steps` samples each, one after another.
    ///
    /// # Panics
    /// If `steps` is 0 or does not divide the number of samples.
    pub fn new(job: Job<'a>, samples: &'a [f32], steps: usize, step_mm: f32) -> Self {
        assert!(steps > 0 && samples.len().is_multiple_of(steps), "rays must be whole");
        Self { job, samples, steps, step_mm }
    }

    /// The samples of each ray.
    pub fn iter(&self) -> std::slice::ChunksExact<'a, f32> {
        self.samples.chunks_exact(self.steps)
    }

    /// All samples, indexed `[ray, step]`.
    pub fn samples(&self) -> ArrayView2<'a, f32> {
        ArrayView2::from_shape((self.count(), self.steps), self.samples).expect("rays are whole")
    }

    /// All samples, ray after ray.
    pub fn sample_slice(&self) -> &'a [f32] {
        self.samples
    }

    /// How many rays there are.
    pub fn count(&self) -> usize {
        self.samples.len() / self.steps
    }

    /// How many samples each ray has.
    pub fn steps(&self) -> usize {
        self.steps
    }

    /// Millimetres between samples.
    pub fn step_mm(&self) -> f32 {
        self.step_mm
    }

    /// How deep a sample lies: 0 for the first and 1 for the last.
    #[inline]
    pub fn depth(&self, step: usize) -> f32 {
        step as f32 / (self.steps.max(2) - 1) as f32
    }
}

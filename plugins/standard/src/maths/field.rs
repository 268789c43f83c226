//! A dense volume of floats, and the separable filters that multi-scale fusions are made of.
//!
//! An axis one voxel long is left alone by every filter, so the same code serves 2D and 3D.

use voxfuse_plugin::Job;

/// About how many voxels make a task worth handing to another thread.
const GRAIN: usize = 1 << 16;

/// The inputs that make up one output along an axis, each with its weight.
pub type Taps = Vec<(usize, f32)>;

/// Values on a `[k, j, i]` grid, with the job whose threads work on them.
#[derive(Clone)]
pub struct Field<'a> {
    job: Job<'a>,
    pub shape: [usize; 3],
    pub values: Vec<f32>,
}

impl<'a> Field<'a> {
    fn zeros(job: Job<'a>, shape: [usize; 3]) -> Self {
        Self { job, shape, values: vec![0.0; shape.iter().product()] }
    }

    /// A field with each voxel computed from its flat index.
    pub fn from_fn(job: Job<'a>, shape: [usize; 3], voxel: impl Fn(usize) -> f32 + Sync) -> Self {
        let mut field = Self::zeros(job, shape);
        field.update(|index, _| voxel(index));
        field
    }

    /// As [`Self::from_fn`], with this field's shape.
    pub fn like(&self, voxel: impl Fn(usize) -> f32 + Sync) -> Self {
        Self::from_fn(self.job, self.shape, voxel)
    }

    /// Replaces each voxel by a function of its flat index and its value.
    pub fn update(&mut self, voxel: impl Fn(usize, f32) -> f32 + Sync) {
        self.job.parallel_chunks(&mut self.values, GRAIN, |chunk, values| {
            for (index, value) in (chunk * GRAIN..).zip(values) {
                *value = voxel(index, *value);
            }
        });
    }

    /// Calls `work` with the number and the voxels of each run of `length`, in parallel.
    fn for_runs(&mut self, length: usize, work: impl Fn(usize, &mut [f32]) + Sync) {
        let at_once = GRAIN.div_ceil(length);
        self.job.parallel_chunks(&mut self.values, at_once * length, |chunk, values| {
            (chunk * at_once..)
                .zip(values.chunks_mut(length))
                .for_each(|(run, values)| work(run, values));
        });
    }

    /// The distance in memory between neighbours along `axis`.
    fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// A linear filter along one axis, which comes out as long as `taps`.
    fn filter_axis(&self, axis: usize, taps: &[Taps]) -> Self {
        let stride = self.stride(axis);
        let length = self.shape[axis];
        let mut shape = self.shape;
        shape[axis] = taps.len();
        let mut output = Self::zeros(self.job, shape);
        if stride == 1 {
            output.for_runs(taps.len(), |row, output| {
                let input = &self.values[row * length..];
                for (output, taps) in output.iter_mut().zip(taps) {
                    *output = taps.iter().map(|&(at, weight)| weight * input[at]).sum();
                }
            });
        } else {
            output.for_runs(stride, |run, output| {
                let slab = &self.values[run / taps.len() * length * stride..];
                for &(at, weight) in &taps[run % taps.len()] {
                    let input = &slab[at * stride..];
                    output.iter_mut().zip(input).for_each(|(sum, value)| *sum += weight * value);
                }
            });
        }
        output
    }

    /// A linear filter along each axis in turn; `taps` is asked for each axis's filter.
    pub fn filter(&self, taps: impl Fn(usize) -> Vec<Taps>) -> Self {
        self.filter_axis(0, &taps(0)).filter_axis(1, &taps(1)).filter_axis(2, &taps(2))
    }

    /// The Gaussian blur, cut off at `radius`, with the border voxels repeated.
    pub fn gaussian(&self, sigma: f32, radius: usize) -> Self {
        let bell = |tap: usize| (-0.5 * ((tap as f32 - radius as f32) / sigma).powi(2)).exp();
        let total: f32 = (0..=2 * radius).map(bell).sum();
        let kernel: Vec<f32> = (0..=2 * radius).map(|tap| bell(tap) / total).collect();
        self.filter(|axis| convolution(self.shape[axis], &kernel))
    }

    /// The sum of the second differences along the axes, with the border voxels repeated.
    pub fn laplacian(&self) -> Self {
        let along =
            |axis| self.filter_axis(axis, &convolution(self.shape[axis], &[1.0, -2.0, 1.0]));
        let mut sum = along(0);
        for axis in 1..3 {
            let term = along(axis);
            sum.update(|index, value| value + term.values[index]);
        }
        sum
    }

    /// The mean over the part of a cube of side 2 × `radius` + 1 that lies inside the field.
    pub fn box_mean(mut self, radius: usize) -> Self {
        for axis in 0..3 {
            let stride = self.stride(axis);
            let length = self.shape[axis];
            if length > 1 {
                self.for_runs(stride * length, |_, slab| running_mean(slab, stride, radius));
            }
        }
        self
    }
}

/// The taps of a centred `kernel` on an axis whose end voxels repeat.
pub fn convolution(length: usize, kernel: &[f32]) -> Vec<Taps> {
    let radius = kernel.len() / 2;
    let taps = |centre: usize| {
        let mut taps = Taps::new();
        for (tap, &weight) in kernel.iter().enumerate() {
            let at = (centre + tap).saturating_sub(radius).min(length - 1);
            match taps.last_mut() {
                Some(last) if last.0 == at => last.1 += weight,
                _ => taps.push((at, weight)),
            }
        }
        taps
    };
    (0..length).map(taps).collect()
}

/// Replaces the interleaved lines of `slab` by their window means, at a cost that does not grow
/// with the radius. The sums are doubles because a mean is the difference of two of them.
fn running_mean(slab: &mut [f32], stride: usize, radius: usize) {
    const LINES_AT_ONCE: usize = 64;
    let length = slab.len() / stride;
    let mut sums = Vec::new();
    for first in (0..stride).step_by(LINES_AT_ONCE) {
        let lines = LINES_AT_ONCE.min(stride - first);
        sums.resize((length + 1) * lines, 0.0_f64);
        sums[..lines].fill(0.0);
        for at in 0..length {
            let (before, after) = sums[at * lines..].split_at_mut(lines);
            let input = &slab[at * stride + first..][..lines];
            for ((after, before), &value) in after.iter_mut().zip(before).zip(input) {
                *after = *before + f64::from(value);
            }
        }
        for at in 0..length {
            let start = at.saturating_sub(radius);
            let end = (at + radius + 1).min(length);
            let share = 1.0 / (end - start) as f64;
            let ends = sums[start * lines..].iter().zip(&sums[end * lines..]);
            for (mean, (start, end)) in slab[at * stride + first..][..lines].iter_mut().zip(ends) {
                *mean = ((end - start) * share) as f32;
            }
        }
    }
}

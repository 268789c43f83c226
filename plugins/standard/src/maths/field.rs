//! A dense volume of floats, and the separable filters that multi-scale fusions are made of.
//!
//! A filter along one axis is a sparse matrix, given as the [`Taps`] of each output. That one form
//! serves blurring, decimating, interpolating and padding, with any rule at the border. An axis one
//! voxel long is left alone, so the same code serves 2D and 3D.

use std::ops::Range;

use multiversion::multiversion;
use voxfuse_plugin::Job;

/// About how many voxels make a task worth handing to another thread.
const GRAIN: usize = 1 << 16;
/// The rows that are filtered side by side, so that any taps along them vectorise.
const LANES: usize = 16;
/// A field is cut into at least this many slabs, which keeps their copies a small part of it.
const FEWEST_SLABS: usize = 16;
/// About the most voxels in a slab, so that it stays in the processor's last cache.
const LARGEST_SLAB: usize = 1 << 19;

/// The inputs that make up one output along an axis, each with its weight.
pub type Taps = Vec<(usize, f32)>;

/// Values on a `[k, j, i]` grid, with the job whose threads work on them.
#[derive(Clone)]
pub struct Field<'a> {
    pub job: Job<'a>,
    pub shape: [usize; 3],
    pub values: Vec<f32>,
}

impl<'a> Field<'a> {
    pub fn zeros(job: Job<'a>, shape: [usize; 3]) -> Self {
        Self { job, shape, values: vec![0.0; shape.iter().product()] }
    }

    /// A field of this one's shape, with each voxel computed from its flat index.
    pub fn like(&self, voxel: impl Fn(usize) -> f32 + Sync) -> Self {
        let mut field = Self::zeros(self.job, self.shape);
        field.update(|index, _| voxel(index));
        field
    }

    /// Replaces each voxel by a function of its flat index and its value.
    pub fn update(&mut self, voxel: impl Fn(usize, f32) -> f32 + Sync) {
        self.job.parallel_chunks(&mut self.values, GRAIN, |chunk, values| {
            for (index, value) in (chunk * GRAIN..).zip(values) {
                *value = voxel(index, *value);
            }
        });
    }

    /// Calls `work` with the `[k, j]` and the voxels of each row, in parallel.
    pub fn update_rows(&mut self, work: impl Fn([usize; 2], &mut [f32]) + Sync) {
        let [_, rows, columns] = self.shape;
        self.for_runs(columns, |row, values| work([row / rows, row % rows], values));
    }

    /// The voxels of the row at `[k, j]`.
    pub fn row(&self, [k, j]: [usize; 2]) -> &[f32] {
        let [_, rows, columns] = self.shape;
        &self.values[(k * rows + j) * columns..][..columns]
    }

    /// How many of its axes are longer than one voxel.
    pub fn dimensions(&self) -> usize {
        self.shape.iter().filter(|length| **length > 1).count()
    }

    /// Calls `work` with the number and the voxels of each run of `length`, in parallel.
    fn for_runs(&mut self, length: usize, work: impl Fn(usize, &mut [f32]) + Sync) {
        let at_once = GRAIN.div_ceil(length);
        self.job.parallel_chunks(&mut self.values, at_once * length, |chunk, values| {
            for (run, values) in (chunk * at_once..).zip(values.chunks_mut(length)) {
                work(run, values);
            }
        });
    }

    /// The distance in memory between neighbours along `axis`.
    fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// A linear filter along one axis, which comes out as long as `taps`.
    pub fn filter_axis(&self, axis: usize, taps: &[Taps]) -> Self {
        let mut output = self.scratch();
        self.filter_axis_into(axis, taps, &mut output);
        output
    }

    /// An empty field, to be filtered into again and again. Fresh memory would cost more in page
    /// faults than the filters themselves.
    fn scratch(&self) -> Self {
        Self::zeros(self.job, [0; 3])
    }

    fn filter_axis_into(&self, axis: usize, taps: &[Taps], output: &mut Self) {
        let stride = self.stride(axis);
        let length = self.shape[axis];
        output.shape = self.shape;
        output.shape[axis] = taps.len();
        let voxels = output.shape.iter().product();
        if output.values.len() < voxels {
            output.values = vec![0.0; voxels];
        }
        output.values.truncate(voxels);
        if stride == 1 {
            let rows = GRAIN.div_ceil(taps.len()).next_multiple_of(LANES);
            self.job.parallel_chunks(&mut output.values, rows * taps.len(), |chunk, output| {
                filter_rows(&self.values[chunk * rows * length..], length, taps, output);
            });
        } else {
            output.for_runs(stride, |run, output| {
                let slab = &self.values[run / taps.len() * length * stride..];
                combine_runs(slab, &taps[run % taps.len()], output);
            });
        }
    }

    /// A linear filter along each axis in turn; `taps` is asked for each axis's filter.
    pub fn filter(&self, taps: impl Fn(usize) -> Vec<Taps>) -> Self {
        let taps = [0, 1, 2].map(taps);
        let mut output = Self::zeros(self.job, taps.each_ref().map(Vec::len));
        self.filter_in_slabs(taps, |voxels, slab| output.values[voxels].copy_from_slice(slab));
        output
    }

    /// As [`filter`](Self::filter), but hands `take` some slices at a time, with their place in the
    /// result. That need then never be held whole.
    pub fn filter_in_slabs(
        &self,
        [along_k, along_j, along_i]: [Vec<Taps>; 3],
        mut take: impl FnMut(Range<usize>, &[f32]),
    ) {
        let slice = along_j.len() * along_i.len();
        let [mut first, mut second, mut third] = [(); 3].map(|()| self.scratch());
        for slices in slabs(along_k.len(), slice.max(self.stride(0))) {
            self.filter_axis_into(0, &along_k[slices.clone()], &mut first);
            first.filter_axis_into(1, &along_j, &mut second);
            second.filter_axis_into(2, &along_i, &mut third);
            take(slices.start * slice..slices.end * slice, &third.values);
        }
    }

    /// Sets each voxel to the magnitude of the sum of the second differences of `source` along the
    /// axes, with its border voxels repeated.
    pub fn set_to_laplacian_magnitude(&mut self, source: &Self) {
        let [slices, rows, _] = self.shape;
        self.update_rows(|[k, j], magnitudes| {
            let along_k =
                [k.saturating_sub(1), (k + 1).min(slices - 1)].map(|k| source.row([k, j]));
            let along_j = [j.saturating_sub(1), (j + 1).min(rows - 1)].map(|j| source.row([k, j]));
            laplacian_magnitudes(source.row([k, j]), along_k, along_j, magnitudes);
        });
    }

    /// Each voxel's greatest neighbour in a cube of side 3, itself included.
    pub fn dilated(mut self) -> Self {
        for axis in 0..3 {
            let stride = self.stride(axis);
            let line = stride * self.shape[axis];
            let before = self.values.clone();
            self.for_runs(line, |run, values| {
                let before = &before[run * line..][..line];
                for (value, earlier) in values[stride..].iter_mut().zip(before) {
                    *value = value.max(*earlier);
                }
                for (value, later) in values.iter_mut().zip(&before[stride..]) {
                    *value = value.max(*later);
                }
            });
        }
        self
    }
}

/// Cuts so many `slices`, each of `voxels`, into slabs.
pub fn slabs(slices: usize, voxels: usize) -> impl Iterator<Item = Range<usize>> {
    let thickness = (slices / FEWEST_SLABS).min(LARGEST_SLAB / voxels).max(1);
    (0..slices).step_by(thickness).map(move |first| first..slices.min(first + thickness))
}

/// The taps that copy these inputs, in this order.
pub fn picking(inputs: impl IntoIterator<Item = usize>) -> Vec<Taps> {
    inputs.into_iter().map(|input| vec![(input, 1.0)]).collect()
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

/// The taps of a centred `kernel`, spread to every `step`th voxel, on an axis that is [`reflected`].
pub fn reflecting_convolution(length: usize, kernel: &[f32], step: usize) -> Vec<Taps> {
    let radius = (kernel.len() / 2 * step) as isize;
    let taps = |centre: isize| {
        let places = (centre - radius..).step_by(step).map(|place| reflected(place, length));
        places.zip(kernel.iter().copied()).filter(|(_, weight)| *weight != 0.0).collect()
    };
    (0..length as isize).map(taps).collect()
}

/// The voxel that stands for `place` on an axis mirrored about its outer faces: `b a | a b c | c b`.
pub fn reflected(place: isize, length: usize) -> usize {
    let within = place.rem_euclid(2 * length as isize) as usize;
    within.min(2 * length - 1 - within)
}

/// Sets `output` to the weighted sum of the runs of `slab`, each as long as it, that `taps` name.
#[multiversion(targets("x86_64+avx2"))]
fn combine_runs(slab: &[f32], taps: &[(usize, f32)], output: &mut [f32]) {
    // Short pieces keep the sums in the processor's first cache.
    const PIECE: usize = 2048;
    let stride = output.len();
    for (piece, sums) in output.chunks_mut(PIECE).enumerate() {
        sums.fill(0.0);
        for &(run, weight) in taps {
            for (sum, value) in sums.iter_mut().zip(&slab[run * stride + piece * PIECE..]) {
                *sum += weight * value;
            }
        }
    }
}

/// The Laplacian's magnitude along a `row`, from the rows either side of it along `k` and `j`.
#[multiversion(targets("x86_64+avx2"))]
fn laplacian_magnitudes(row: &[f32], along_k: [&[f32]; 2], along_j: [&[f32]; 2], out: &mut [f32]) {
    let last = row.len() - 1;
    let second_difference = |before: f32, own: f32, after: f32| before - 2.0 * own + after;
    out[0] = second_difference(row[0], row[0], row[last.min(1)]);
    out[last] = second_difference(row[last.saturating_sub(1)], row[last], row[last]);
    for (out, &[before, own, after]) in out[1..].iter_mut().zip(row.array_windows()) {
        *out = second_difference(before, own, after);
    }
    let pairs = along_k[0].iter().zip(along_k[1]).zip(along_j[0].iter().zip(along_j[1]));
    for ((out, &own), (k, j)) in out.iter_mut().zip(row).zip(pairs) {
        let across = second_difference(*k.0, own, *k.1) + second_difference(*j.0, own, *j.1);
        *out = (across + *out).abs();
    }
}

/// Filters as many rows of `input`, each `length` long, as `output` has room for.
#[multiversion(targets("x86_64+avx2"))]
fn filter_rows(input: &[f32], length: usize, taps: &[Taps], output: &mut [f32]) {
    let mut columns = vec![[0.0; LANES]; length];
    let mut filtered = vec![[0.0; LANES]; taps.len()];
    for (input, output) in input.chunks(LANES * length).zip(output.chunks_mut(LANES * taps.len())) {
        for (lane, row) in (0..LANES).zip(input.chunks(length)) {
            for (column, value) in columns.iter_mut().zip(row) {
                column[lane] = *value;
            }
        }
        for (sums, taps) in filtered.iter_mut().zip(taps) {
            let mut sum = [0.0; LANES];
            for &(at, weight) in taps {
                let column = &columns[at];
                for lane in 0..LANES {
                    sum[lane] += weight * column[lane];
                }
            }
            *sums = sum;
        }
        for (lane, row) in (0..LANES).zip(output.chunks_mut(taps.len())) {
            for (value, column) in row.iter_mut().zip(&filtered) {
                *value = column[lane];
            }
        }
    }
}

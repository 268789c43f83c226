//! Bare arrays of values, and the two ways between a grid and the next coarser one.
//!
//! A coarse voxel covers two fine ones along each halved axis. [`Raster::expand_row`] interpolates
//! linearly, and [`reduce_rows`] is its transpose, the weights 1 3 3 1. A force that is reduced is
//! therefore the exact gradient by the coarse values that were expanded.
//!
//! Both work a row at a time, so that what is computed for each voxel never leaves the cache.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

/// Coarse slices in one parallel task. Each task computes two fine slices of its neighbours again.
const SLICES_PER_TASK: usize = 8;
const REDUCTION: [f32; 4] = [0.125, 0.375, 0.375, 0.125];

/// Which of i, j and k are halved on the way to the next coarser grid.
pub(super) type Halving = [bool; 3];

/// Values in storage order, with no place in the world. NaN is missing.
#[derive(Clone)]
pub(super) struct Raster {
    pub shape: [usize; 3],
    pub values: Vec<f32>,
}

/// Displacements in millimetres along a grid's i, j and k.
pub(super) type Vectors = [Raster; 3];

pub(super) fn halved(shape: [usize; 3], halving: Halving) -> [usize; 3] {
    [0, 1, 2].map(|axis| if halving[axis] { shape[axis].div_ceil(2) } else { shape[axis] })
}

/// The distance in storage between neighbours along each axis.
pub(super) fn strides(shape: [usize; 3]) -> [usize; 3] {
    [1, shape[0], shape[0] * shape[1]]
}

impl Raster {
    pub fn zeros(shape: [usize; 3]) -> Self {
        Self { shape, values: vec![0.0; shape.iter().product()] }
    }

    /// Calls `fill` with the (j, k) of each row, on all cores. `workspace` makes its working memory.
    pub fn from_rows<W>(
        shape: [usize; 3],
        workspace: impl Fn() -> W + Sync,
        fill: impl Fn(&mut W, [usize; 2], &mut [f32]) + Sync,
    ) -> Self {
        let mut raster = Self::zeros(shape);
        let slices = raster.values.par_chunks_mut(shape[0] * shape[1]);
        slices.enumerate().for_each(|(k, slice)| {
            let mut workspace = workspace();
            for (j, row) in slice.chunks_mut(shape[0]).enumerate() {
                fill(&mut workspace, [j, k], row);
            }
        });
        raster
    }

    #[inline]
    pub fn row(&self, [j, k]: [usize; 2]) -> &[f32] {
        &self.values[(k * self.shape[1] + j) * self.shape[0]..][..self.shape[0]]
    }

    /// The row so many steps from `place`. The border's rows continue beyond it.
    #[inline]
    pub fn row_near(&self, place: [usize; 2], steps: [isize; 2]) -> &[f32] {
        let j = place[0].saturating_add_signed(steps[0]).min(self.shape[1] - 1);
        let k = place[1].saturating_add_signed(steps[1]).min(self.shape[2] - 1);
        self.row([j, k])
    }

    /// On the next coarser grid. A voxel is missing there if most of what it covers is.
    pub fn reduced(&self, halving: Halving) -> Self {
        let [mut sums, weights] = reduce_rows(self.shape, halving, |place, [values, weights]| {
            for ((value, weight), own) in values.iter_mut().zip(weights).zip(self.row(place)) {
                *value = if own.is_nan() { 0.0 } else { *own };
                *weight = if own.is_nan() { 0.0 } else { 1.0 };
            }
        });
        for (sum, weight) in sums.values.iter_mut().zip(weights.values) {
            *sum = if weight >= 0.5 { *sum / weight } else { f32::NAN };
        }
        sums
    }

    /// On the finer grid of `shape`, from which `halving` leads to this one.
    pub fn expanded(&self, shape: [usize; 3], halving: Halving) -> Self {
        Self::from_rows(shape, Vec::new, |line, place, row| {
            self.expand_row(halving, place, line, row);
        })
    }

    /// One row of [`Raster::expanded`]. `line` is working memory.
    pub fn expand_row(
        &self,
        halving: Halving,
        place: [usize; 2],
        line: &mut Vec<f32>,
        out: &mut [f32],
    ) {
        let nearest = [0, 1].map(|n| if halving[n + 1] { place[n] / 2 } else { place[n] });
        let [dj, dk] = [0, 1].map(|n| if halving[n + 1] { [-1, 1][place[n] % 2] } else { 0 });
        let rows = [[0, 0], [dj, 0], [0, dk], [dj, dk]].map(|steps| self.row_near(nearest, steps));
        let weights = [9.0 / 16.0, 3.0 / 16.0, 3.0 / 16.0, 1.0 / 16.0];
        if !halving[0] {
            return blend(rows, weights, out);
        }
        let width = self.shape[0];
        line.resize(width + 2, 0.0);
        blend(rows, weights, &mut line[1..=width]);
        line[0] = line[1];
        line[width + 1] = line[width];
        double_line(line, out);
    }

    /// Smoothed along each axis by the weights `side`, 1 − 2 × `side` and `side`.
    pub fn blurred(&self, side: f32) -> Self {
        let width = self.shape[0];
        let weights = [side, 1.0 - 2.0 * side, side];
        let workspace = || [(); 4].map(|()| vec![0.0; width + 2]);
        Self::from_rows(self.shape, workspace, |[below, level, above, line], place, out| {
            for (dk, sums) in [(-1, &mut *below), (0, &mut *level), (1, &mut *above)] {
                let rows = [-1, 0, 1].map(|dj| self.row_near(place, [dj, dk]));
                blend(rows, weights, &mut sums[..width]);
            }
            blend([below, level, above], weights, &mut line[1..=width]);
            line[0] = line[1];
            line[width + 1] = line[width];
            blend([line, &line[1..], &line[2..]], weights, out);
        })
    }
}

/// Reduces `N` images of `shape` that are never held whole: `fill` makes a row of each on demand.
pub(super) fn reduce_rows<const N: usize>(
    shape: [usize; 3],
    halving: Halving,
    fill: impl Fn([usize; 2], [&mut [f32]; N]) + Sync,
) -> [Raster; N] {
    let coarse = halved(shape, halving);
    let area = coarse[0] * coarse[1];
    let reduce_slice = |k: usize, planes: &mut [f32]| {
        let make_rows = |j: usize, rows: &mut [f32]| fill([j, k], split(rows));
        let keep_rows = |j: usize, rows: &[f32]| {
            for (row, plane) in rows.chunks(shape[0]).zip(planes.chunks_mut(area)) {
                let out = &mut plane[j * coarse[0]..][..coarse[0]];
                if halving[0] { halve_line(row, out) } else { out.copy_from_slice(row) }
            }
        };
        reduce_axis(shape[1], halving[1], 0..coarse[1], N * shape[0], make_rows, keep_rows);
    };
    let mut reduced = [(); N].map(|()| Raster::zeros(coarse));
    let tasks = chunks_of(&mut reduced, SLICES_PER_TASK * area);
    tasks.into_par_iter().for_each(|(start, mut outputs)| {
        let slices = start / area..(start + outputs[0].len()) / area;
        let keep_planes = |k: usize, planes: &[f32]| {
            for (plane, output) in planes.chunks(area).zip(&mut outputs) {
                output[k * area - start..][..area].copy_from_slice(plane);
            }
        };
        reduce_axis(shape[2], halving[2], slices, N * area, reduce_slice, keep_planes);
    });
    reduced
}

/// Hands `keep` the `wanted` coarse items along an axis of `length` fine ones, which `make` supplies.
/// An item is `size` values.
fn reduce_axis(
    length: usize,
    is_halved: bool,
    wanted: Range<usize>,
    size: usize,
    mut make: impl FnMut(usize, &mut [f32]),
    mut keep: impl FnMut(usize, &[f32]),
) {
    let mut item = vec![0.0; size];
    if !is_halved {
        for index in wanted {
            make(index, &mut item);
            keep(index, &item);
        }
        return;
    }
    let mut recent = [(); 4].map(|()| vec![0.0; size]);
    let mut next = (2 * wanted.start).saturating_sub(1);
    for index in wanted {
        let taps = [0, 1, 2, 3].map(|tap| (2 * index + tap).saturating_sub(1).min(length - 1));
        while next <= taps[3] {
            make(next, &mut recent[next % 4]);
            next += 1;
        }
        blend(taps.map(|tap| &recent[tap % 4][..]), REDUCTION, &mut item);
        keep(index, &item);
    }
}

/// `values` in `N` equal parts.
fn split<const N: usize>(values: &mut [f32]) -> [&mut [f32]; N] {
    let mut parts = values.chunks_mut(values.len() / N);
    [(); N].map(|()| parts.next().unwrap_or_default())
}

/// The same runs of `size` voxels of several rasters, each with where it starts: parallel tasks.
pub(super) fn chunks_of<const N: usize>(
    rasters: &mut [Raster; N],
    size: usize,
) -> Vec<(usize, [&mut [f32]; N])> {
    let starts = (0..rasters[0].values.len()).step_by(size);
    let mut chunks = rasters.each_mut().map(|raster| raster.values.chunks_mut(size));
    let next = |start| (start, chunks.each_mut().map(|chunks| chunks.next().unwrap_or_default()));
    starts.map(next).collect()
}

/// The weighted sum of `rows`.
#[multiversion(targets("x86_64+avx2"))]
fn blend<const N: usize>(rows: [&[f32]; N], weights: [f32; N], out: &mut [f32]) {
    let mut rows = rows;
    for row in &mut rows {
        *row = &row[..out.len()];
    }
    for i in 0..out.len() {
        let mut sum = weights[0] * rows[0][i];
        for n in 1..N {
            sum += weights[n] * rows[n][i];
        }
        out[i] = sum;
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn halve_line(line: &[f32], out: &mut [f32]) {
    let [outer, inner, ..] = REDUCTION;
    let pairs = line[1..].as_chunks::<2>().0;
    let later_pairs = pairs.get(1..).unwrap_or_default();
    for ((out, [a, b]), [c, d]) in out[1..].iter_mut().zip(pairs).zip(later_pairs) {
        *out = outer * (a + d) + inner * (b + c);
    }
    for index in [0, out.len() - 1] {
        let at = |tap: usize| line[(2 * index + tap).saturating_sub(1).min(line.len() - 1)];
        out[index] = outer * (at(0) + at(3)) + inner * (at(1) + at(2));
    }
}

/// `line` has its end values twice.
#[multiversion(targets("x86_64+avx2"))]
fn double_line(line: &[f32], out: &mut [f32]) {
    let (pairs, odd) = out.as_chunks_mut::<2>();
    let count = pairs.len();
    let [before, here, after] = [&line[..count], &line[1..][..count], &line[2..][..count]];
    for i in 0..count {
        pairs[i] = [0.75 * here[i] + 0.25 * before[i], 0.75 * here[i] + 0.25 * after[i]];
    }
    if let [last] = odd {
        *last = 0.75 * line[count + 1] + 0.25 * line[count];
    }
}

//! Whole images, for the metrics that cannot be summed block by block.

use std::ops::Range;

use rayon::prelude::*;
use voxfuse_volume::Progress;

use super::block::{Stack, spread_gaps};
use super::image::PEAK;
use super::sum::{Sum, merge_all};

/// The rows of one task. A band reads again the rows that its windows share with the one before,
/// so it is much taller than any window.
const BAND_ROWS: usize = 64;

/// One channel of a picture or a volume, in storage order. Missing voxels are NaN.
#[derive(Clone)]
pub(super) struct Raster {
    pub shape: [usize; 3],
    pub values: Vec<f32>,
}

impl Raster {
    /// `fill` is handed each row's j and k, and its values to set.
    pub fn from_rows(shape: [usize; 3], fill: impl Fn(usize, usize, &mut [f32]) + Sync) -> Self {
        let [width, height, _] = shape;
        let mut values = vec![0.0; shape.iter().product()];
        let rows = values.par_chunks_mut(width).with_min_len(BAND_ROWS).enumerate();
        rows.for_each(|(row, values)| fill(row % height, row / height, values));
        Self { shape, values }
    }

    pub fn from_fn(shape: [usize; 3], value: impl Fn([usize; 3]) -> f32 + Sync) -> Self {
        Self::from_rows(shape, |j, k, row| {
            row.iter_mut().enumerate().for_each(|(i, out)| *out = value([i, j, k]));
        })
    }

    pub fn is_3d(&self) -> bool {
        self.shape[2] > 1
    }

    pub fn row(&self, j: usize, k: usize) -> &[f32] {
        let [width, height, _] = self.shape;
        &self.values[(k * height + j) * width..][..width]
    }

    pub fn at(&self, [i, j, k]: [usize; 3]) -> f32 {
        self.row(j, k)[i]
    }

    pub fn to_f64(&self) -> Vec<f64> {
        self.values.iter().copied().map(f64::from).collect()
    }

    /// The lowest and highest value of the voxels whose `gate` is 0.
    pub fn extremes(&self, gate: &Self) -> [f64; 2] {
        let gated = self.values.iter().zip(&gate.values).map(|(value, gate)| value + gate);
        let widen = |[low, high]: [f32; 2], value: f32| [low.min(value), high.max(value)];
        gated.fold([f32::INFINITY, f32::NEG_INFINITY], widen).map(f64::from)
    }

    /// Stretched so that the voxels whose `gate` is 0 fill 0..255, and rounded.
    pub fn stretched(&self, gate: &Self) -> Self {
        let [low, high] = self.extremes(gate);
        let stretch = |&value: &f32| {
            let share = if high > low { (f64::from(value) - low) / (high - low) } else { 0.0 };
            (share * PEAK).round() as f32
        };
        Self { shape: self.shape, values: self.values.iter().map(stretch).collect() }
    }

    /// The slope along an axis of at least two voxels: central, and one-sided at the borders.
    pub fn central_differences(&self, axis: usize) -> Self {
        Self::from_fn(self.shape, |voxel| {
            let [mut before, mut after] = [voxel; 2];
            before[axis] = voxel[axis].saturating_sub(1);
            after[axis] = (voxel[axis] + 1).min(self.shape[axis] - 1);
            (self.at(after) - self.at(before)) / (after[axis] - before[axis]) as f32
        })
    }

    /// The means of cells of two voxels a side. An odd side repeats its last voxel.
    fn halved(&self) -> Self {
        const CORNERS: usize = 8;
        Self::from_fn(self.shape.map(|side| side.div_ceil(2)), |cell| {
            let corner = |bits: usize| {
                let index = |axis: usize| 2 * cell[axis] + (bits >> axis & 1);
                f64::from(self.at([0, 1, 2].map(|axis| index(axis).min(self.shape[axis] - 1))))
            };
            ((0..CORNERS).map(corner).sum::<f64>() / CORNERS as f64) as f32
        })
    }

    /// Every second voxel from `first` on, as many as fill `shape`.
    pub fn every_second(&self, first: [usize; 3], shape: [usize; 3]) -> Self {
        Self::from_rows(shape, |j, k, row| {
            let all = &self.row(first[1] + 2 * j, first[2] + 2 * k)[first[0]..];
            row.iter_mut().zip(all.iter().step_by(2)).for_each(|(out, &value)| *out = value);
        })
    }
}

/// One channel of all the images, which are missing in the same places.
pub(super) struct Rasters {
    /// The sources, then the fusion.
    pub images: Vec<Raster>,
    /// 0 where a voxel counts and NaN elsewhere.
    pub gate: Raster,
    /// Whether windows reach through the slices, even where a pyramid has left only one.
    pub is_3d: bool,
    progress: Progress,
}

/// Some rows of one slice.
#[derive(Clone)]
pub(super) struct Band {
    pub rows: Range<usize>,
    pub k: usize,
}

impl Rasters {
    /// By channel.
    pub fn read(stack: &Stack, progress: &Progress) -> Vec<Self> {
        let shape = stack.grid.shape();
        let read_channel = |channel| -> Vec<Raster> {
            let readers = stack.images.iter();
            let read = readers.map(|reader| {
                Raster::from_rows(shape, |j, k, row| reader.read_row([0, j, k], channel, row))
            });
            read.collect()
        };
        let channels: Vec<_> = (0..stack.channel_count()).map(read_channel).collect();
        let mut gaps = vec![0.0; stack.grid.voxel_count()];
        for image in channels.iter().flatten() {
            spread_gaps(&image.values, &mut gaps);
        }
        let with_gaps = |mut images: Vec<Raster>| {
            let mut gate =
                Raster::from_rows(shape, |j, k, row| stack.read_gate_row([0, j, k], row));
            for raster in images.iter_mut().chain([&mut gate]) {
                spread_gaps(&gaps, &mut raster.values);
            }
            Self { images, gate, is_3d: stack.is_3d(), progress: progress.clone() }
        };
        channels.into_iter().map(with_gaps).collect()
    }

    pub fn shape(&self) -> [usize; 3] {
        self.gate.shape
    }

    /// The index of the fusion among the images, which is the number of sources.
    pub fn fused_index(&self) -> usize {
        self.images.len() - 1
    }

    pub fn sources(&self) -> &[Raster] {
        &self.images[..self.fused_index()]
    }

    pub fn fused(&self) -> &Raster {
        &self.images[self.fused_index()]
    }

    /// Other images of the same things.
    pub fn with(&self, images: Vec<Raster>, gate: Raster) -> Self {
        Self { images, gate, is_3d: self.is_3d, progress: self.progress.clone() }
    }

    /// Each image changed alike, on the same grid.
    pub fn map(&self, change: impl Fn(&Raster) -> Raster) -> Self {
        self.with(self.images.iter().map(change).collect(), self.gate.clone())
    }

    pub fn stretched(&self) -> Self {
        self.map(|image| image.stretched(&self.gate))
    }

    /// The next level of a pyramid of means. A cell counts if its first voxel does.
    pub fn halved(&self) -> Self {
        let images: Vec<Raster> = self.images.iter().map(Raster::halved).collect();
        let gate = self.gate.every_second([0; 3], images[0].shape);
        self.with(images, gate)
    }

    /// Runs `work` in parallel on bands that cover `shape`, and gives the results in order. Once the
    /// work is cancelled, they are empty.
    pub fn over_bands<T: Send + Default>(
        &self,
        [_, height, depth]: [usize; 3],
        work: impl Fn(Band) -> T + Sync,
    ) -> Vec<T> {
        let mut bands = Vec::new();
        for k in 0..depth {
            let starts = (0..height).step_by(BAND_ROWS);
            bands
                .extend(starts.map(|start| Band { rows: start..height.min(start + BAND_ROWS), k }));
        }
        let run = |band| if self.progress.is_cancelled() { T::default() } else { work(band) };
        bands.into_par_iter().map(run).collect()
    }

    /// The totals of `count` sums that `work` adds to in each band of `shape`.
    pub fn sum_bands(
        &self,
        shape: [usize; 3],
        count: usize,
        work: impl Fn(Band, &mut [Sum]) + Sync,
    ) -> Vec<Sum> {
        let mut totals = vec![Sum::default(); count];
        let by_band = self.over_bands(shape, |band| {
            let mut sums = vec![Sum::default(); count];
            work(band, &mut sums);
            sums
        });
        by_band.iter().for_each(|sums| merge_all(&mut totals, sums));
        totals
    }
}

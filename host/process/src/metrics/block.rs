//! Reading the images a block at a time, on one grid and in the common range.
//!
//! A block is NaN beyond the volume and wherever any image is missing. Every metric can then run
//! straight through memory with no thought for rows, borders or gaps, and drop the NaN results.

use std::ops::Range;

use voxfuse_volume::{DAffine3, DMat3, Grid, Interpolation, Resampler, Volume, VolumeError};

use super::{Image, PEAK};

/// How far the widest window reaches.
pub(super) const HALO: usize = 5;
const BLOCK: [usize; 3] = [128, 64, 32];

/// The sources, the fusion and the mask, ready to be read.
pub(super) struct Stack {
    /// The fusion's shape, with any axis of length one moved to the end.
    pub shape: [usize; 3],
    /// The sources, then the fusion.
    images: Vec<(Resampler, [f64; 2])>,
    mask: Option<Resampler>,
}

/// A box of voxels with a halo round it.
pub(super) struct Block {
    /// Without the halo.
    shape: [usize; 3],
    /// The steps between neighbours along each axis that the images have.
    pub strides: Vec<usize>,
    /// By image, then by channel.
    images: Vec<Vec<Vec<f32>>>,
    /// 0 where a voxel counts and NaN elsewhere, to be added to a result.
    pub gate: Vec<f32>,
}

impl Stack {
    pub fn new(
        sources: &[Image],
        fused: &Image,
        mask: Option<&Volume>,
    ) -> Result<Self, VolumeError> {
        let (shape, affine) = (fused.volume.shape(), fused.volume.grid().affine());
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| shape[axis] == 1);
        let [i, j, k] = axes.map(|axis| affine.matrix3.col(axis));
        let affine = DAffine3::from_mat3_translation(DMat3::from_cols(i, j, k), affine.translation);
        let grid = Grid::new(axes.map(|axis| shape[axis]), affine)?;
        let reader = |image: &Image| {
            (Resampler::new(&image.volume, &grid, Interpolation::Linear), image.ends)
        };
        Ok(Self {
            shape: grid.shape(),
            images: sources.iter().chain([fused]).map(reader).collect(),
            mask: mask.map(|mask| Resampler::new(mask, &grid, Interpolation::Nearest)),
        })
    }

    pub fn is_3d(&self) -> bool {
        self.shape[2] > 1
    }

    pub fn sources(&self) -> usize {
        self.images.len() - 1
    }

    pub fn channels(&self) -> usize {
        if self.images.iter().any(|(image, _)| image.volume().is_colour()) { 3 } else { 1 }
    }

    pub fn fused_channels(&self) -> usize {
        self.images[self.sources()].0.volume().channels().count().min(3)
    }

    /// The first voxel and the shape of each block.
    pub fn blocks(&self) -> Vec<[[usize; 3]; 2]> {
        let starts = |axis: usize| (0..self.shape[axis]).step_by(BLOCK[axis]);
        let corners =
            starts(2).flat_map(|k| starts(1).flat_map(move |j| starts(0).map(move |i| [i, j, k])));
        corners
            .map(|start| [start, [0, 1, 2].map(|n| BLOCK[n].min(self.shape[n] - start[n]))])
            .collect()
    }

    /// Reads a block, unless no voxel in it counts.
    pub fn read(&self, start: [usize; 3], shape: [usize; 3]) -> Option<Block> {
        let halo = [HALO, HALO, if self.is_3d() { HALO } else { 0 }];
        let padded = [0, 1, 2].map(|axis| shape[axis] + 2 * halo[axis]);
        let length = padded.iter().product();
        // Each row of the box grown by `margin`: its first voxel, and where it goes in the block.
        let rows = |margin: usize| {
            let span = move |axis: usize| {
                start[axis].saturating_sub(margin)
                    ..self.shape[axis].min(start[axis] + shape[axis] + margin)
            };
            span(2).flat_map(move |k| span(1).map(move |j| [span(0).start, j, k])).map(
                move |first| {
                    let [i, j, k] = [0, 1, 2].map(|axis| first[axis] + halo[axis] - start[axis]);
                    let at = i + padded[0] * (j + padded[1] * k);
                    (first, at..at + span(0).len())
                },
            )
        };
        let mut gate = vec![f32::NAN; length];
        for (first, place) in rows(0) {
            let row = &mut gate[place];
            match &self.mask {
                Some(mask) => mask.read_row(first, row),
                None => row.fill(1.0),
            }
            row.iter_mut().for_each(|gate| *gate = if gate.abs() > 0.0 { 0.0 } else { f32::NAN });
        }
        let (mut images, mut gaps, mut row) = (Vec::new(), vec![0.0_f32; length], Vec::new());
        for (image, [low, high]) in &self.images {
            if !gate.iter().zip(&gaps).any(|(gate, gap)| gate + gap == 0.0) {
                return None;
            }
            let gain = if high > low { PEAK / (high - low) } else { 0.0 };
            let step = image.volume().channels().count();
            let mut channels = vec![vec![f32::NAN; length]; step.min(3)];
            for (first, place) in rows(HALO) {
                if step == 1 {
                    image.read_row(first, &mut channels[0][place]);
                    continue;
                }
                row.resize(place.len() * step, 0.0);
                image.read_row(first, &mut row);
                for (n, channel) in channels.iter_mut().enumerate() {
                    let voxels = channel[place.clone()].iter_mut().zip(row.chunks_exact(step));
                    voxels.for_each(|(out, voxel)| *out = voxel[n]);
                }
            }
            for channel in &mut channels {
                for (value, gap) in channel.iter_mut().zip(&mut gaps) {
                    *value = ((f64::from(*value) - low) * gain) as f32;
                    *gap += *value * 0.0;
                }
            }
            images.push(channels);
        }
        for values in images.iter_mut().flatten().chain([&mut gate]) {
            values.iter_mut().zip(&gaps).for_each(|(value, gap)| *value += gap);
        }
        let mut strides = vec![1, padded[0], padded[0] * padded[1]];
        strides.truncate(if self.is_3d() { 3 } else { 2 });
        gate.contains(&0.0).then_some(Block { shape, strides, images, gate })
    }
}

impl Block {
    /// One channel of a source, or with the number after the last source's, of the fusion.
    pub fn image(&self, image: usize, channel: usize) -> &[f32] {
        let channels = &self.images[image];
        &channels[channel % channels.len()]
    }

    /// For each slice in which a voxel counts, the stretch from its first voxel to its last.
    pub fn slices(&self) -> Vec<Range<usize>> {
        let first = HALO * self.strides.iter().sum::<usize>();
        let length = (self.shape[1] - 1) * self.strides[1] + self.shape[0];
        let starts = (0..self.shape[2]).map(|k| first + k * self.strides.get(2).unwrap_or(&0));
        starts
            .map(|at| at..at + length)
            .filter(|slice| self.gate[slice.clone()].contains(&0.0))
            .collect()
    }
}

//! Reading the images a block at a time, on one grid and in the common range.
//!
//! A block is NaN beyond the volume and wherever any image is missing. Every metric can then run
//! straight through memory with no thought for rows, borders or gaps, and drop the NaN results.
//! Which voxels count is said the same way, by a *gate* that is 0 or NaN and is added to a result.

use std::ops::Range;

use voxfuse_volume::{DAffine3, DMat3, Grid, Interpolation, Resampler, Volume, VolumeError};

use super::image::{Image, PEAK};
use super::sum::Sum;

/// How far the widest window of a tally reaches.
pub(super) const HALO: usize = 5;
const BLOCK_SHAPE: [usize; 3] = [128, 64, 32];
/// Red, green and blue. Opacity is not scored.
const COLOURS: usize = 3;

/// The sources, the fusion and the mask, ready to be read.
pub(super) struct Stack {
    /// The fusion's grid, with any axis of length one moved to the end.
    pub grid: Grid,
    /// The sources, then the fusion.
    pub images: Vec<LevelReader>,
    mask: Option<Resampler>,
}

/// Reads one image on the stack's grid, as levels of 0..255.
pub(super) struct LevelReader {
    resampler: Resampler,
    black: f64,
    gain: f64,
}

/// A box of voxels.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    start: [usize; 3],
    shape: [usize; 3],
}

/// A box of voxels with a halo round it.
pub(super) struct Block {
    /// The steps between neighbours along each axis that the images have.
    pub strides: Vec<usize>,
    /// 0 where a voxel counts and NaN elsewhere.
    pub gate: Vec<f32>,
    /// For each slice in which a voxel counts, the stretch from its first voxel to its last. All
    /// have one length.
    pub slices: Vec<Range<usize>>,
    /// By image, then by channel.
    images: Vec<Vec<Vec<f32>>>,
}

impl LevelReader {
    fn new(image: &Image, grid: &Grid) -> Self {
        let [black, white] = image.ends;
        Self {
            resampler: Resampler::new(&image.volume, grid, Interpolation::Linear),
            black,
            gain: if white > black { PEAK / (white - black) } else { 0.0 },
        }
    }

    fn channel_count(&self) -> usize {
        self.resampler.volume().channels().count().min(COLOURS)
    }

    /// Reads one channel of the row that starts at `first`. A grey image serves for each.
    pub fn read_row(&self, first: [usize; 3], channel: usize, levels: &mut [f32]) {
        let stored_channels = self.resampler.volume().channels().count();
        if stored_channels == 1 {
            self.resampler.read_row(first, levels);
        } else {
            let mut interleaved = vec![0.0; levels.len() * stored_channels];
            self.resampler.read_row(first, &mut interleaved);
            for (level, voxel) in levels.iter_mut().zip(interleaved.chunks_exact(stored_channels)) {
                *level = voxel[channel];
            }
        }
        let is_in_levels = self.black == 0.0 && self.gain == 1.0;
        if !is_in_levels {
            for level in levels {
                *level = ((f64::from(*level) - self.black) * self.gain) as f32;
            }
        }
    }
}

impl Stack {
    pub fn new(
        sources: &[Image],
        fused: &Image,
        mask: Option<&Volume>,
    ) -> Result<Self, VolumeError> {
        let grid = with_single_axes_last(fused.volume.grid())?;
        let images = sources.iter().chain([fused]).map(|image| LevelReader::new(image, &grid));
        Ok(Self {
            grid,
            images: images.collect(),
            mask: mask.map(|mask| Resampler::new(mask, &grid, Interpolation::Nearest)),
        })
    }

    pub fn is_3d(&self) -> bool {
        self.grid.shape()[2] > 1
    }

    pub fn is_masked(&self) -> bool {
        self.mask.is_some()
    }

    pub fn source_count(&self) -> usize {
        self.images.len() - 1
    }

    pub fn channel_count(&self) -> usize {
        self.images.iter().map(LevelReader::channel_count).max().unwrap_or(1)
    }

    pub fn fused_channel_count(&self) -> usize {
        self.images[self.source_count()].channel_count()
    }

    /// The blocks that tile the grid, in storage order.
    pub fn extents(&self) -> Vec<Extent> {
        let whole = self.grid.shape();
        let starts = |axis: usize| (0..whole[axis]).step_by(BLOCK_SHAPE[axis]);
        let mut extents = Vec::new();
        for k in starts(2) {
            for j in starts(1) {
                for i in starts(0) {
                    let start = [i, j, k];
                    let shape = [0, 1, 2].map(|n| BLOCK_SHAPE[n].min(whole[n] - start[n]));
                    extents.push(Extent { start, shape });
                }
            }
        }
        extents
    }

    /// The gate of the row that starts at `first`, as far as the mask decides it.
    pub fn read_gate_row(&self, first: [usize; 3], gate: &mut [f32]) {
        let Some(mask) = &self.mask else { return gate.fill(0.0) };
        mask.read_row(first, gate);
        for value in gate {
            *value = if value.abs() > 0.0 { 0.0 } else { f32::NAN };
        }
    }

    /// Reads a block, unless no voxel in it counts.
    pub fn read(&self, extent: Extent) -> Option<Block> {
        let layout = Layout::new(extent, self);
        let mut gate = vec![f32::NAN; layout.len()];
        for (first, place) in layout.rows(0) {
            self.read_gate_row(first, &mut gate[place]);
        }
        let mut gaps = vec![0.0_f32; layout.len()];
        let mut images = Vec::new();
        for reader in &self.images {
            // Most blocks lie outside a small mask or field of view, and need be read no further.
            if !gate.iter().zip(&gaps).any(|(gate, gap)| gate + gap == 0.0) {
                return None;
            }
            let mut channels = vec![vec![f32::NAN; layout.len()]; reader.channel_count()];
            for (channel, levels) in channels.iter_mut().enumerate() {
                for (first, place) in layout.rows(HALO) {
                    reader.read_row(first, channel, &mut levels[place]);
                }
                spread_gaps(levels, &mut gaps);
            }
            images.push(channels);
        }
        for values in images.iter_mut().flatten().chain([&mut gate]) {
            spread_gaps(&gaps, values);
        }
        let slices: Vec<_> =
            layout.slices().filter(|slice| gate[slice.clone()].contains(&0.0)).collect();
        let strides = layout.strides()[..if self.is_3d() { 3 } else { 2 }].to_vec();
        (!slices.is_empty()).then_some(Block { strides, gate, slices, images })
    }
}

/// Makes `values` NaN wherever `gapped` is not finite.
pub(super) fn spread_gaps(gapped: &[f32], values: &mut [f32]) {
    for (value, other) in values.iter_mut().zip(gapped) {
        *value += other * 0.0;
    }
}

/// The same voxels in the same places, so that a single slice along any axis is a picture.
fn with_single_axes_last(grid: &Grid) -> Result<Grid, VolumeError> {
    let shape = grid.shape();
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| shape[axis] == 1);
    let [i, j, k] = axes.map(|axis| grid.affine().matrix3.col(axis));
    let affine =
        DAffine3::from_mat3_translation(DMat3::from_cols(i, j, k), grid.affine().translation);
    Grid::new(axes.map(|axis| shape[axis]), affine)
}

/// Where the voxels of an extent and its halo lie in a block.
struct Layout {
    extent: Extent,
    whole: [usize; 3],
    halo: [usize; 3],
    padded: [usize; 3],
}

impl Layout {
    fn new(extent: Extent, stack: &Stack) -> Self {
        let halo = [HALO, HALO, if stack.is_3d() { HALO } else { 0 }];
        let padded = [0, 1, 2].map(|axis| extent.shape[axis] + 2 * halo[axis]);
        Self { extent, whole: stack.grid.shape(), halo, padded }
    }

    fn len(&self) -> usize {
        self.padded.iter().product()
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.padded[0], self.padded[0] * self.padded[1]]
    }

    fn offset(&self, voxel: [usize; 3]) -> usize {
        let in_block = |axis: usize| voxel[axis] + self.halo[axis] - self.extent.start[axis];
        (0..3).map(|axis| in_block(axis) * self.strides()[axis]).sum()
    }

    /// Each row of the extent grown by `margin`: its first voxel, and its place in the block.
    fn rows(&self, margin: usize) -> impl Iterator<Item = ([usize; 3], Range<usize>)> {
        let Extent { start, shape } = self.extent;
        let [columns, rows, slices] = [0, 1, 2].map(|axis| {
            let end = self.whole[axis].min(start[axis] + shape[axis] + margin);
            start[axis].saturating_sub(margin)..end
        });
        let first_column = columns.start;
        let firsts = slices.flat_map(move |k| rows.clone().map(move |j| [first_column, j, k]));
        firsts.map(move |first| {
            let offset = self.offset(first);
            (first, offset..offset + columns.len())
        })
    }

    fn slices(&self) -> impl Iterator<Item = Range<usize>> {
        let Extent { start: [i, j, k], shape: [width, height, depth] } = self.extent;
        (k..k + depth).map(move |k| {
            let last = self.offset([i + width - 1, j + height - 1, k]);
            self.offset([i, j, k])..last + 1
        })
    }
}

impl Block {
    /// One channel of the sources, and then of the fusion.
    pub fn images(&self, channel: usize) -> impl DoubleEndedIterator<Item = &[f32]> {
        self.images.iter().map(move |channels| &channels[channel % channels.len()][..])
    }

    pub fn sources(&self, channel: usize) -> impl Iterator<Item = &[f32]> {
        self.images(channel).take(self.images.len() - 1)
    }

    pub fn fused(&self, channel: usize) -> &[f32] {
        self.images(channel).next_back().unwrap_or_default()
    }

    /// The sum over the voxels that count of a term of the values of `a` and `b` there.
    pub fn sum(&self, a: &[f32], b: &[f32], term: impl Fn(f64, f64) -> f64 + Copy) -> Sum {
        let mut sum = Sum::default();
        for slice in &self.slices {
            sum.add_pairs(&a[slice.start..], &b[slice.start..], &self.gate[slice.clone()], term);
        }
        sum
    }

    /// Room for one term for each voxel of a slice.
    pub fn terms(&self) -> Vec<f64> {
        vec![0.0; self.slices[0].len()]
    }
}

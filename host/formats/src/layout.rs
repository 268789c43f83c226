//! A block of voxels after a header, which is what most formats come down to.

use std::io::Read;

use voxfuse_volume::{
    Channels, DAffine3, DMat3, DVec3, Grid, Volume, VoxelType, Voxels, ensure_memory,
};

use crate::error::{Parsed, damaged};
use crate::fields::swap_bytes;
use crate::input::Input;
use crate::limits::{check_volume, zeroed};
use crate::reading::Reading;

/// Turns LPS into RAS, and back.
pub(crate) const FLIP_LPS: DAffine3 = DAffine3 {
    matrix3: DMat3::from_diagonal(DVec3::new(-1.0, -1.0, 1.0)),
    translation: DVec3::ZERO,
};

/// Where a file with no orientation goes: as in ITK, so that a picture is an upright axial slice.
pub(crate) fn unplaced(spacing: [f64; 3]) -> DAffine3 {
    FLIP_LPS * DAffine3::from_scale(spacing.into())
}

/// Voxels that are read between two reports of progress.
const CHUNK: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub shape: [usize; 3],
    pub voxel_type: VoxelType,
    pub big_endian: bool,
    pub channels: Channels,
    /// Frames whose values lie side by side in each voxel.
    pub interleaved: usize,
    /// Frames that follow one another.
    pub stacked: usize,
}

impl Layout {
    pub fn new(shape: [usize; 3], voxel_type: VoxelType, big_endian: bool) -> Self {
        Self {
            shape,
            voxel_type,
            big_endian,
            channels: Channels::Scalar,
            interleaved: 1,
            stacked: 1,
        }
    }

    /// Takes the first three of `sizes` for the shape, and the rest for frames.
    pub fn of_sizes(sizes: &[usize], voxel_type: VoxelType, big_endian: bool) -> Self {
        let shape = [0, 1, 2].map(|axis| sizes.get(axis).copied().unwrap_or(1));
        let stacked =
            sizes.iter().skip(3).fold(1_usize, |frames, &size| frames.saturating_mul(size));
        Self { stacked, ..Self::new(shape, voxel_type, big_endian) }
    }

    /// Gives each voxel `count` values: a colour if `colour` allows and they are 3 or 4, else frames.
    pub fn with_values(self, count: usize, colour: bool) -> Self {
        match count {
            3 if colour => Self { channels: Channels::Rgb, ..self },
            4 if colour => Self { channels: Channels::Rgba, ..self },
            _ => Self { interleaved: count, ..self },
        }
    }

    fn voxel_bytes(&self) -> usize {
        self.voxel_type.size() * self.channels.count()
    }

    /// The bytes of all frames.
    pub fn total_bytes(&self) -> Parsed<u64> {
        let frame = check_volume(self.shape, self.voxel_bytes())?;
        let total = frame
            .checked_mul(self.interleaved as u64)
            .and_then(|n| n.checked_mul(self.stacked as u64));
        total
            .filter(|&total| total > 0)
            .ok_or_else(|| damaged!("the header gives an impossible number of frames"))
    }

    /// Reads the frames that `reading` asks for in one pass, and checks that all the others are there.
    pub fn read_voxels(&self, mut input: Input, reading: &mut Reading) -> Parsed<Vec<Voxels>> {
        let total = self.total_bytes()?;
        input.require(total)?;
        let chosen = reading.choose_frames(self.interleaved * self.stacked)?;
        let mut frames = self.blank_frames(chosen.len())?;

        // A block is one of the stacked parts: a frame, or several that are interleaved.
        let block_bytes = total / self.stacked as u64;
        let blocks = chosen.start / self.interleaved..chosen.end.div_ceil(self.interleaved);
        let chunks = self.voxel_count().div_ceil(self.voxels_per_chunk());
        let done = reading.progress.counter("Reading", chunks * blocks.len());
        input.skip(blocks.start as u64 * block_bytes)?;
        for block in frames.chunks_mut(self.interleaved) {
            self.read_block(&mut input, chosen.start, block, || Ok(done()?))?;
        }
        input.skip(total - blocks.end as u64 * block_bytes)?;
        input.finish()?;
        Ok(frames)
    }

    /// Room for `count` frames, if there is the memory.
    pub fn blank_frames(&self, count: usize) -> Parsed<Vec<Voxels>> {
        let frame_bytes = check_volume(self.shape, self.voxel_bytes())?;
        ensure_memory(u128::from(frame_bytes) * count as u128)?;
        let values = self.voxel_count() * self.channels.count();
        (0..count).map(|_| Ok(Voxels::zeroed(self.voxel_type, values)?)).collect()
    }

    fn voxel_count(&self) -> usize {
        self.shape.iter().product()
    }

    fn voxels_per_chunk(&self) -> usize {
        CHUNK.div_ceil(self.interleaved)
    }

    /// Fills `frames`, of which the first has the number `first`, from the next block.
    fn read_block(
        &self,
        input: &mut Input,
        first: usize,
        frames: &mut [Voxels],
        chunk_done: impl Fn() -> Parsed<()>,
    ) -> Parsed<()> {
        let frame_bytes = self.voxel_count() * self.voxel_bytes();
        let chunk_bytes = self.voxels_per_chunk() * self.voxel_bytes();
        for start in (0..frame_bytes).step_by(chunk_bytes) {
            let chunk = start..frame_bytes.min(start + chunk_bytes);
            if self.interleaved == 1 {
                self.read_values(input, &mut frames[0].as_bytes_mut()[chunk])?;
            } else {
                let mut all = zeroed(chunk.len() * self.interleaved)?;
                self.read_values(input, &mut all)?;
                for (frame, voxels) in (first..).zip(&mut *frames) {
                    self.pick(&all, frame, &mut voxels.as_bytes_mut()[chunk.clone()]);
                }
            }
            chunk_done()?;
        }
        Ok(())
    }

    /// Fills `out` with the next values, in this machine's byte order.
    pub fn read_values(&self, input: &mut Input, out: &mut [u8]) -> Parsed<()> {
        input.read_exact(out)?;
        if self.big_endian {
            swap_bytes(out, self.voxel_type.size());
        }
        Ok(())
    }

    /// Copies the values of `frame` out of voxels that hold those of all interleaved frames.
    pub fn pick(&self, all: &[u8], frame: usize, out: &mut [u8]) {
        if self.interleaved == 1 {
            return out.copy_from_slice(all);
        }
        let wanted = all
            .chunks_exact(self.voxel_bytes())
            .skip(frame % self.interleaved)
            .step_by(self.interleaved);
        out.chunks_exact_mut(self.voxel_bytes())
            .zip(wanted)
            .for_each(|(out, value)| out.copy_from_slice(value));
    }

    /// The frames that `reading` asks for, placed by `affine`.
    pub fn read(
        &self,
        input: Input,
        affine: DAffine3,
        reading: &mut Reading,
    ) -> Parsed<Vec<Volume>> {
        self.total_bytes()?;
        let grid = Grid::new(self.shape, affine)?;
        let frames = self.read_voxels(input, reading)?.into_iter();
        frames.map(|voxels| Ok(Volume::with_channels(grid, voxels, self.channels)?)).collect()
    }
}

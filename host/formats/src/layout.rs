//! A block of voxels after a header, which is what most formats come down to.

use std::io::Read;

use voxfuse_volume::{Channels, DAffine3, DMat3, DVec3, Grid, Volume, VoxelType, Voxels};

use crate::error::{Parsed, damaged};
use crate::fields::swap_bytes;
use crate::input::Input;
use crate::job::Job;
use crate::limits::check_volume;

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

    /// Reads the frame that `job` asks for, and checks that all the others are there.
    pub fn read_voxels(&self, mut input: Input, job: &mut Job) -> Parsed<Voxels> {
        let total = self.total_bytes()?;
        input.require(total)?;
        let frame = job.choose_frame(self.interleaved * self.stacked)?;
        let (block, before) = (total / self.stacked as u64, (frame / self.interleaved) as u64);
        input.skip(before * block)?;

        let count = self.shape.iter().product::<usize>();
        let mut voxels = Voxels::zeroed(self.voxel_type, count * self.channels.count())?;
        let size = self.voxel_bytes();
        let per_chunk = CHUNK.div_ceil(self.interleaved);
        let done = job.progress.counter("Reading", count.div_ceil(per_chunk));
        for chunk in voxels.as_bytes_mut().chunks_mut(per_chunk * size) {
            if self.interleaved == 1 {
                input.read_exact(chunk)?;
            } else {
                self.pick(&input.exactly(chunk.len() * self.interleaved)?, frame, chunk);
            }
            if self.big_endian {
                swap_bytes(chunk, self.voxel_type.size());
            }
            done()?;
        }
        input.skip(total - (before + 1) * block)?;
        input.finish()?;
        Ok(voxels)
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

    pub fn read(&self, input: Input, affine: DAffine3, job: &mut Job) -> Parsed<Volume> {
        self.total_bytes()?;
        let grid = Grid::new(self.shape, affine)?;
        Ok(Volume::with_channels(grid, self.read_voxels(input, job)?, self.channels)?)
    }
}

//! What the decoders of pictures give.

use voxfuse_volume::{Channels, Grid, Volume, Voxels};

use super::palette::Palette;
use crate::error::Parsed;
use crate::layout::unplaced;
use crate::reading::Reading;

/// The frames that were asked for, as they are stored.
pub(super) struct Raster {
    pub frames: Vec<Volume>,
    /// If there is one, the voxels are its indices.
    pub palette: Option<Palette>,
}

impl Raster {
    pub fn plain(slice: Volume) -> Self {
        Self { frames: vec![slice], palette: None }
    }

    /// The frames, with a palette's indices turned into colours or labels.
    pub fn resolve(self, reading: &mut Reading) -> Parsed<Vec<Volume>> {
        match self.palette {
            Some(palette) => palette.resolve(self.frames, reading),
            None => Ok(self.frames),
        }
    }
}

pub(super) fn slice(
    [width, height]: [usize; 2],
    voxels: Voxels,
    channels: Channels,
) -> Parsed<Volume> {
    Ok(Volume::with_channels(Grid::new([width, height, 1], unplaced([1.0; 3]))?, voxels, channels)?)
}

/// Sample `n` of a row that packs samples of 1, 2, 4 or 8 `bits`, the first in the highest bits.
pub(super) fn packed_sample(row: &[u8], bits: usize, n: usize) -> u8 {
    row[n * bits / 8] << (n * bits % 8) >> (8 - bits)
}

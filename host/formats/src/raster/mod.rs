//! Pictures as slices: PNG, JPEG, TIFF, BMP and GIF, singly or as a folder.

pub(crate) mod bmp;
mod gif;
mod jpeg;
mod ome;
mod palette;
mod png;
mod stack;
mod tiff_calibration;
mod tiff_pages;
mod tiff_read;
mod tiff_write;

use voxfuse_volume::{Channels, Grid, Volume, Voxels};

use self::palette::Palette;
pub use self::png::written_scale;
pub(crate) use self::png::{slice_path, stage_pngs};
pub(crate) use self::stack::read_stack;
pub(crate) use self::tiff_write::write_tiff;
use crate::error::{Parsed, damaged};
use crate::job::Job;
use crate::kind::Kind;
use crate::layout::unplaced;
use crate::source::Source;

/// The frames that were asked for, as they are stored.
struct Raster {
    frames: Vec<Volume>,
    /// If there is one, the voxels are its indices.
    palette: Option<Palette>,
}

impl Raster {
    fn plain(slice: Volume) -> Self {
        Self { frames: vec![slice], palette: None }
    }

    /// The frames, with a palette's indices turned into colours or labels.
    fn resolve(self, job: &mut Job) -> Parsed<Vec<Volume>> {
        match self.palette {
            Some(palette) => palette.resolve(self.frames, job),
            None => Ok(self.frames),
        }
    }
}

/// Reads one file.
pub(crate) fn read(source: &Source, job: &mut Job) -> Parsed<Vec<Volume>> {
    decode(source, job)?.resolve(job)
}

fn decode(source: &Source, job: &mut Job) -> Parsed<Raster> {
    let kind = Kind::of(source)?;
    if kind != Kind::Tiff {
        job.lacks_spacing();
    }
    let (format, raster) = match kind {
        Kind::Tiff => ("TIFF", tiff_read::read(source, job)?),
        Kind::Png => ("PNG", png::read(source, job)?),
        Kind::Jpeg => ("JPEG", Raster::plain(jpeg::read(source)?)),
        Kind::Bmp => ("BMP", bmp::read(source)?),
        Kind::Gif => ("GIF", gif::read(source, job)?),
        _ => return Err(damaged!("there is no picture")),
    };
    job.format = format;
    Ok(raster)
}

fn slice([width, height]: [usize; 2], voxels: Voxels, channels: Channels) -> Parsed<Volume> {
    Ok(Volume::with_channels(Grid::new([width, height, 1], unplaced([1.0; 3]))?, voxels, channels)?)
}

/// Sample `n` of a row that packs samples of 1, 2, 4 or 8 `bits`, the first in the highest bits.
fn packed_sample(row: &[u8], bits: usize, n: usize) -> u8 {
    row[n * bits / 8] << (n * bits % 8) >> (8 - bits)
}

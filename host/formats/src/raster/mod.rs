//! Pictures as slices: PNG, JPEG, TIFF, BMP and GIF, singly or as a folder.

pub(crate) mod bmp;
mod decode;
mod frames;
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

use std::path::Path;

use voxfuse_volume::{Progress, Volume};

pub use self::png::written_scale;
pub(crate) use self::stack::read_stack;
use crate::error::Parsed;
use crate::format::{Format, Whole, Writer};
use crate::kind::Kind;
use crate::output::Staged;
use crate::{Notice, storage};

pub(crate) const FORMAT: Format = Format {
    name: "TIFF, PNG, JPEG, BMP, GIF",
    recognise: |head| Kind::of_head(&head.bytes).is_picture(),
    read: |source, reading| decode::decode(source, reading)?.resolve(reading),
    data_files: None,
    writers: &[(".tif", TIFF), (".tiff", TIFF), (".png", PNG)],
};

const TIFF: Writer =
    Writer::Whole(Whole { stage: stage_tiff, is_compressed: true, slice_path: None });
const PNG: Writer = Writer::Whole(Whole {
    stage: stage_pngs,
    is_compressed: true,
    slice_path: Some(png::slice_path),
});

fn stage_tiff(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let volume = storage::as_array(volume, "TIFF", true, progress, notices)?;
    Ok(vec![Staged::new(path, |out| tiff_write::write_tiff(out, &volume))?])
}

fn stage_pngs(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let volume = storage::as_array(volume, "PNG", false, progress, notices)?;
    png::stage_pngs(path, &volume, progress, notices)
}

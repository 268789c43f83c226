//! A multi-page TIFF as a volume.

use tiff::decoder::ifd::Value;
use tiff::tags::Tag;
use voxfuse_volume::{Channels, Grid, Volume, VoxelType};

use super::frames::Raster;
use super::ome::Stack;
use super::palette::Palette;
use super::tiff_calibration::Calibration;
use super::tiff_pages::{PALETTE, Page, Pages, RGB, WHITE_IS_ZERO};
use crate::NoticeKind::{Doubtful, Placement, Selection};
use crate::error::{Parsed, damaged, unsupported};
use crate::layout::{Layout, unplaced};
use crate::limits::zeroed;
use crate::notice::counted;
use crate::reading::Reading;
use crate::source::Source;

const TOP_LEFT: u64 = 1;

/// Where the planes of a stack are.
enum Planes {
    /// In these pages.
    Pages(Vec<usize>),
    /// One after the other from this byte on. Past 4 GiB ImageJ describes the first page only.
    Following(u64),
}

pub(super) fn read(source: &Source, reading: &mut Reading) -> Parsed<Raster> {
    let mut file = Pages::open(source)?;
    let all = file.list()?;
    let page = all[0].ok_or_else(|| damaged!("the TIFF has no page"))?;
    let mut calibration = calibration(&mut file, page, all.len())?;
    let alike = || (0..all.len()).filter(|&index| all[index] == Some(page)).collect();
    let pages: Vec<usize> = calibration.pages.take().unwrap_or_else(alike);
    if pages.iter().any(|&index| all[index] != Some(page)) {
        return Err(damaged!("the planes of the OME image differ in size or type"));
    }
    let stack = calibration.stack.unwrap_or(Stack { slices: pages.len(), frames: 1, stride: 1 });
    let needed = stack.slices.saturating_mul(stack.frames);
    if let unused @ 1.. = all.len().saturating_sub(needed) {
        let unused = counted(unused, "page");
        reading.notice(
            Selection,
            format!("left out {unused} of another size, type or image than the first"),
        );
    }
    report_unused(&mut file, &calibration, reading)?;
    if calibration.spacing[..if stack.slices > 1 { 3 } else { 2 }].contains(&None) {
        reading.lacks_spacing();
    }
    let shape = [page.size[0], page.size[1], stack.slices];
    let layout = Layout::new(shape, page.voxel_type, file.is_big_endian())
        .with_values(page.samples, page.photometric == RGB);
    let page_bytes = layout.total_bytes()? / stack.slices as u64;
    let is_plain = file.number(Tag::Compression)?.unwrap_or(1) == 1;
    let planes = if calibration.is_imagej && all.len() == 1 && needed > 1 && is_plain {
        let start = file.number(Tag::StripOffsets)?.unwrap_or(0);
        source.open()?.require(page_bytes.saturating_mul(needed as u64).saturating_add(start))?;
        Planes::Following(start)
    } else if needed <= pages.len() {
        Planes::Pages(pages)
    } else {
        return Err(damaged!(
            "the description counts {needed} pages, but {} are there (a stack spread over several files must be joined first)",
            pages.len()
        ));
    };
    // In ImageJ a palette only tints the values.
    let has_palette = page.photometric == PALETTE && page.samples == 1 && !calibration.is_imagej;
    let colour_map =
        has_palette.then(|| file.decoder.get_tag_u16_vec(Tag::ColorMap)).transpose()?;

    let mut read_plane = |plane: usize| match &planes {
        Planes::Pages(pages) => file.samples(pages[plane], page),
        Planes::Following(start) => {
            let mut input = source.open()?;
            input.skip(start + plane as u64 * page_bytes)?;
            let mut bytes = zeroed(page_bytes as usize)?;
            layout.read_values(&mut input, &mut bytes).map(|()| bytes)
        }
    };
    let grid = Grid::new(shape, unplaced(calibration.spacing.map(|step| step.unwrap_or(1.0))))?;
    let mut frames = read_frames(grid, layout, stack, &mut read_plane, reading)?;
    if let Some(colour_map) = colour_map {
        return Ok(Raster { palette: Some(palette(&colour_map, &frames)?), frames });
    }
    for frame in &mut frames {
        frame.meta_mut().inverted = page.photometric == WHITE_IS_ZERO;
        if layout.channels == Channels::Scalar {
            *frame = frame.clone().with_scale(calibration.scale);
        }
    }
    Ok(Raster { frames, palette: None })
}

/// The frames that `reading` asks for. Each plane is decoded once, however many frames its samples feed.
fn read_frames(
    grid: Grid,
    layout: Layout,
    stack: Stack,
    read_plane: &mut dyn FnMut(usize) -> Parsed<Vec<u8>>,
    reading: &mut Reading,
) -> Parsed<Vec<Volume>> {
    let chosen = reading.choose_frames(stack.frames.saturating_mul(layout.interleaved))?;
    let mut frames = layout.blank_frames(chosen.len())?;
    let slice_bytes = frames[0].as_bytes().len() / stack.slices;
    let groups = frames.chunks_mut(layout.interleaved);
    let done = reading.progress.counter("Reading", groups.len() * stack.slices);
    for (first, group) in chosen.step_by(layout.interleaved).zip(groups) {
        for slice in 0..stack.slices {
            let samples = read_plane(stack.plane(first / layout.interleaved, slice))?;
            for (frame, voxels) in (first..).zip(&mut *group) {
                let out = &mut voxels.as_bytes_mut()[slice * slice_bytes..][..slice_bytes];
                layout.pick(&samples, frame, out);
            }
            done()?;
        }
    }
    let volume = |voxels| Ok(Volume::with_channels(grid, voxels, layout.channels)?);
    frames.into_iter().map(volume).collect()
}

fn calibration(file: &mut Pages, page: Page, page_count: usize) -> Parsed<Calibration> {
    let mut resolution = |tag| match file.decoder.find_tag(tag)? {
        Some(Value::Rational(pixels, units)) => {
            Parsed::Ok(Some(f64::from(pixels) / f64::from(units)))
        }
        _ => Ok(None),
    };
    let resolution = [resolution(Tag::XResolution)?, resolution(Tag::YResolution)?];
    Calibration::parse(
        &file.description()?,
        resolution,
        file.number(Tag::ResolutionUnit)?.unwrap_or(2),
        page.samples,
        page_count,
    )
}

/// Tells of what the file states about its pixels, and is not applied.
fn report_unused(file: &mut Pages, calibration: &Calibration, reading: &mut Reading) -> Parsed<()> {
    if file.number(Tag::Orientation)?.is_some_and(|orientation| orientation > TOP_LEFT) {
        reading.advise(
            Placement,
            "the TIFF asks to be shown turned or mirrored, but its pixels were read as stored",
            "check left and right",
        );
    }
    if calibration.is_curved {
        reading.advise(
            Doubtful,
            "ImageJ's calibration of the values is not a straight line, and was not applied",
            "convert the image to 32 bits in ImageJ",
        );
    }
    Ok(())
}

/// From a list of all reds, then all greens, then all blues; in 8 bits if it has no more.
fn palette(colour_map: &[u16], frames: &[Volume]) -> Parsed<Palette> {
    if !matches!(frames[0].voxels().voxel_type(), VoxelType::U8 | VoxelType::U16) {
        return Err(unsupported!("a palette needs indices of 8 or 16 bits; save the TIFF as RGB"));
    }
    // Writers widen 8-bit levels by 257, by 256, or not at all.
    let widened_by = [257, 256, 1]
        .into_iter()
        .find(|factor| colour_map.iter().all(|level| level % factor == 0 && level / factor <= 255));
    let full = if widened_by.is_some() { u8::MAX.into() } else { u16::MAX };
    let count = colour_map.len() / 3;
    let colour = |index: usize| {
        let level = |channel: usize| colour_map[channel * count + index] / widened_by.unwrap_or(1);
        [level(0), level(1), level(2), full]
    };
    Palette::new(&(0..count).map(colour).collect::<Vec<_>>(), full, frames)
}

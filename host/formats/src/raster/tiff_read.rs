//! A multi-page TIFF as a volume.

use tiff::decoder::ifd::Value;
use tiff::tags::Tag;
use voxfuse_volume::{Channels, Grid, Volume, Voxels};

use super::tiff_calibration::{Calibration, Stack};
use super::tiff_pages::{PALETTE, Page, Pages, RGB, WHITE_IS_ZERO};
use crate::NoticeKind::Selection;
use crate::error::{Parsed, damaged};
use crate::job::Job;
use crate::layout::{Layout, unplaced};
use crate::notice::counted;
use crate::source::Source;

pub(crate) fn read_tiff(source: &Source, job: &mut Job) -> Parsed<Volume> {
    job.format = "TIFF";
    let mut file = Pages::open(source)?;
    let all = file.list()?;
    let page = all[0].ok_or_else(|| damaged!("the TIFF has no page"))?;
    let alike: Vec<usize> = (0..all.len()).filter(|&index| all[index] == Some(page)).collect();
    let calibration = calibration(&mut file, page)?;
    let stack = calibration.stack.unwrap_or(Stack { slices: alike.len(), frames: 1, stride: 1 });
    let needed = stack.slices.saturating_mul(stack.frames);
    if let unused @ 1.. = all.len().saturating_sub(needed) {
        job.notice(
            Selection,
            format!(
                "left out {} of another size, type or image than the first",
                counted(unused, "page")
            ),
        );
    }
    if calibration.spacing[..if stack.slices > 1 { 3 } else { 2 }].contains(&None) {
        job.lacks_spacing();
    }
    let affine = unplaced(calibration.spacing.map(|step| step.unwrap_or(1.0)));
    let shape = [page.size[0], page.size[1], stack.slices];
    let layout = Layout::new(shape, page.voxel_type, file.is_big_endian())
        .with_values(page.samples, page.photometric == RGB);
    layout.total_bytes()?;
    // Past 4 GiB ImageJ describes the first page only, and lets the others follow it.
    let follow = calibration.is_imagej
        && all.len() == 1
        && needed > 1
        && file.number(Tag::Compression)?.unwrap_or(1) == 1;
    let first_strip = file.number(Tag::StripOffsets)?.unwrap_or(0);
    let page_bytes = layout.total_bytes()? / stack.slices as u64;
    if follow {
        source
            .open()?
            .require(page_bytes.saturating_mul(needed as u64).saturating_add(first_strip))?;
    } else if needed > alike.len() {
        return Err(damaged!(
            "the description counts {needed} pages, but {} are there (a stack spread over several files must be joined first)",
            alike.len()
        ));
    }

    // In ImageJ a palette only tints the values.
    let palette = (page.photometric == PALETTE && !calibration.is_imagej)
        .then(|| file.decoder.get_tag_u16_vec(Tag::ColorMap))
        .transpose()?;
    let frame = job.choose_frame(stack.frames.saturating_mul(layout.interleaved))?;
    let size = page.voxel_type.size() * layout.channels.count();
    let mut voxels =
        Voxels::zeroed(page.voxel_type, shape.iter().product::<usize>() * layout.channels.count())?;
    let done = job.progress.counter("Reading", stack.slices);
    for (slice, out) in
        voxels.as_bytes_mut().chunks_exact_mut(page.size[0] * page.size[1] * size).enumerate()
    {
        let number = stack.page(frame / layout.interleaved, slice);
        let samples = if follow {
            let mut input = source.open()?;
            input.skip(first_strip + number as u64 * page_bytes)?;
            let mut bytes = input.exactly(page_bytes as usize)?;
            crate::fields::swap_bytes(
                &mut bytes,
                if layout.big_endian { page.voxel_type.size() } else { 1 },
            );
            bytes
        } else {
            file.samples(alike[number], page)?
        };
        layout.pick(&samples, frame, out);
        done()?;
    }
    let (voxels, channels) = match palette {
        Some(palette) if page.samples == 1 => look_up(&voxels, &palette)?,
        _ => (voxels, layout.channels),
    };
    let mut volume = Volume::with_channels(Grid::new(shape, affine)?, voxels, channels)?;
    volume.meta_mut().inverted = page.photometric == WHITE_IS_ZERO;
    Ok(if channels == Channels::Scalar { volume.with_scale(calibration.scale) } else { volume })
}

fn calibration(file: &mut Pages, page: Page) -> Parsed<Calibration> {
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
    )
}

/// The colours of `indices`, or their greys if the palette has no colours; in 8 bits if it has no more.
fn look_up(indices: &Voxels, palette: &[u16]) -> Parsed<(Voxels, Channels)> {
    let count = palette.len() / 3;
    let colours: Vec<[u16; 3]> =
        (0..count).map(|n| [0, 1, 2].map(|channel| palette[channel * count + n])).collect();
    let channels = if colours.iter().all(|&[red, green, blue]| red == green && green == blue) {
        Channels::Scalar
    } else {
        Channels::Rgb
    };
    let mut levels: Vec<u16> = crate::limits::zeroed(indices.len() * channels.count())?;
    for (out, index) in levels
        .chunks_exact_mut(channels.count())
        .zip(indices.as_bytes().chunks_exact(indices.voxel_type().size()))
    {
        let colour =
            colours.get(index.iter().rev().fold(0, |index, &byte| index << 8 | usize::from(byte)));
        out.copy_from_slice(
            &colour.ok_or_else(|| damaged!("a pixel lies beyond the TIFF's palette"))?
                [..channels.count()],
        );
    }
    // Writers widen 8-bit levels by 257, by 256, or not at all.
    let widened_by = [257, 256, 1]
        .into_iter()
        .find(|factor| palette.iter().all(|level| level % factor == 0 && level / factor <= 255));
    Ok(match widened_by {
        Some(factor) => {
            (levels.iter().map(|level| (level / factor) as u8).collect::<Vec<_>>().into(), channels)
        }
        None => (levels.into(), channels),
    })
}

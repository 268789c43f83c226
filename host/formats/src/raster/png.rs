//! PNG files as slices.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use png::{BitDepth, ColorType};
use rayon::prelude::*;
use voxfuse_volume::{Channels, Progress, Scale, Volume, VoxelType, Voxels};

use super::frames::{Raster, packed_sample};
use super::palette::{Palette, opaque};
use crate::NoticeKind::{Inconsistent, Selection, Values};
use crate::error::{Parsed, damaged};
use crate::fields::swap_bytes;
use crate::input::DEFLATE_RATIO;
use crate::limits::check_picture;
use crate::output::Staged;
use crate::reading::Reading;
use crate::source::Source;
use crate::storage::{colours_as, converted};
use crate::{Notice, files_read, text};

/// The text chunk that holds the slope and the intercept from pixels to values.
const SCALE_KEY: &str = "voxfuse-scale";

pub(super) fn read(source: &Source, reading: &mut Reading) -> Parsed<Raster> {
    let invalid = |error| damaged!("the PNG cannot be decoded ({error})");
    let bytes = source.bytes()?;
    let mut decoder = png::Decoder::new(Cursor::new(&bytes));
    let is_indexed = decoder.read_header_info().map_err(invalid)?.color_type == ColorType::Indexed;
    if !is_indexed {
        decoder.set_transformations(png::Transformations::EXPAND);
    }
    let mut reader = decoder.read_info().map_err(invalid)?;
    let info = reader.info();
    let width = info.width as usize;
    let height = info.height as usize;
    check_picture(width, height)?;
    if (width * height * info.bits_per_pixel() / 8) as u64 > bytes.len() as u64 * DEFLATE_RATIO {
        return Err(damaged!("the PNG is too short for {width}x{height} pixels"));
    }
    if info.is_animated() {
        reading.notice(Selection, "this is an animation, of which the first picture was read");
    }
    let (colours, depth) = reader.output_color_type();
    let voxel_type = if depth == BitDepth::Sixteen { VoxelType::U16 } else { VoxelType::U8 };
    let mut voxels = Voxels::zeroed(voxel_type, width * height * colours.samples())?;
    reader.next_frame(voxels.as_bytes_mut()).map_err(invalid)?;
    reader.finish().map_err(invalid)?;
    if is_indexed {
        return indexed(voxels.as_bytes(), reader.info());
    }
    swap_bytes(voxels.as_bytes_mut(), voxel_type.size());
    let (voxels, channels) = match (colours, voxels) {
        (ColorType::GrayscaleAlpha, Voxels::U8(pairs)) => spread_grey(&pairs, u8::MAX),
        (ColorType::GrayscaleAlpha, Voxels::U16(pairs)) => spread_grey(&pairs, u16::MAX),
        (ColorType::Rgba, voxels) => (voxels, Channels::Rgba),
        (ColorType::Rgb, voxels) => (voxels, Channels::Rgb),
        (_, voxels) => (voxels, Channels::Scalar),
    };
    super::frames::slice([width, height], voxels, channels).map(Raster::plain)
}

/// `rows` starts with the packed indices.
fn indexed(rows: &[u8], info: &png::Info) -> Parsed<Raster> {
    let [width, height] = [info.width, info.height].map(|side| side as usize);
    let bits = info.bit_depth as usize;
    let rows = rows.chunks_exact((width * bits).div_ceil(8)).take(height);
    let indices: Vec<u8> =
        rows.flat_map(|row| (0..width).map(move |n| packed_sample(row, bits, n))).collect();
    let levels = info.palette.as_deref().unwrap_or_default();
    let mut colours: Vec<_> = levels.as_chunks().0.iter().copied().map(opaque).collect();
    // Pillow writes a mask's indices without giving each a colour, and decoders show those black.
    colours.resize(1 << bits, opaque([0; 3]));
    for (colour, &opacity) in colours.iter_mut().zip(info.trns.as_deref().unwrap_or_default()) {
        colour[3] = opacity.into();
    }
    let frames = vec![super::frames::slice([width, height], indices.into(), Channels::Scalar)?];
    Ok(Raster { palette: Some(Palette::new(&colours, u8::MAX.into(), &frames)?), frames })
}

/// Grey with alpha becomes RGBA, or plain grey if it is opaque.
fn spread_grey<T: Copy + PartialEq>(pairs: &[T], opaque: T) -> (Voxels, Channels)
where
    Voxels: From<Vec<T>>,
{
    let pairs = pairs.as_chunks::<2>().0.iter();
    if pairs.clone().all(|pair| pair[1] == opaque) {
        (pairs.map(|pair| pair[0]).collect::<Vec<_>>().into(), Channels::Scalar)
    } else {
        (
            pairs.flat_map(|&[grey, alpha]| [grey, grey, grey, alpha]).collect::<Vec<_>>().into(),
            Channels::Rgba,
        )
    }
}

/// The scale from pixels back to values, if voxfuse shifted or stretched them to write the PNG at
/// `path`, or the folder of PNGs. [`read`](crate::read) gives the pixels, as other programs do.
pub fn written_scale(path: &Path) -> Option<Scale> {
    let first = Source::File(files_read(path).into_iter().next()?);
    let (file, _) = first.open_seekable().ok()?;
    let reader = png::Decoder::new(io::BufReader::new(file)).read_info().ok()?;
    let chunks = &reader.info().uncompressed_latin1_text;
    let chunk = chunks.iter().find(|chunk| chunk.keyword == SCALE_KEY)?;
    let [slope, intercept]: [f64; 2] =
        text::numbers(&chunk.text, SCALE_KEY).ok()?.try_into().ok()?;
    (slope > 0.0 && slope.is_finite() && intercept.is_finite())
        .then_some(Scale { slope, intercept })
}

/// `scan_0007.png` for slice 7 of `scan.png`.
pub(crate) fn slice_path(path: &Path, k: usize) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{k:04}.png"));
    path.with_file_name(name)
}

/// One slice goes to `path` itself, and more to numbered files beside it.
pub(crate) fn stage_pngs(
    path: &Path,
    volume: &Volume,
    progress: &Progress,
    notices: &mut Vec<Notice>,
) -> Parsed<Vec<Staged>> {
    let (volume, scale) = quantised(volume, notices)?;
    let [width, height, depth] = volume.shape();
    let size = volume.voxels().voxel_type().size();
    if depth > 1 {
        let names = [0, depth - 1].map(|k| Source::File(slice_path(path, k)).name());
        notices.push(Notice::new(
            Selection,
            format!("the slices are `{}` to `{}`", names[0], names[1]),
        ));
        if slice_path(path, depth).exists() {
            notices.push(Notice::new(Inconsistent, "slices with higher numbers are left from an earlier stack; remove them before reading the folder"));
        }
    }
    let done = progress.counter("Writing slices", depth);
    let slices =
        volume.voxels().as_bytes().par_chunks(width * height * volume.channels().count() * size);
    let staged = slices.enumerate().map(|(k, bytes)| {
        done()?;
        Staged::new(&if depth == 1 { path.to_owned() } else { slice_path(path, k) }, |out| {
            let mut bytes = bytes.to_vec();
            swap_bytes(&mut bytes, size);
            let mut encoder = png::Encoder::new(out, width as u32, height as u32);
            encoder.set_depth(if size == 2 { BitDepth::Sixteen } else { BitDepth::Eight });
            encoder.set_color(match volume.channels() {
                Channels::Scalar => ColorType::Grayscale,
                Channels::Rgb => ColorType::Rgb,
                Channels::Rgba => ColorType::Rgba,
            });
            encoder.set_deflate_compression(crate::picture::PNG_COMPRESSION);
            if scale != Scale::IDENTITY {
                let numbers = text::join([scale.slope, scale.intercept], " ");
                encoder.add_text_chunk(SCALE_KEY.into(), numbers).map_err(io::Error::other)?;
            }
            let written = encoder.write_header().and_then(|mut writer| {
                writer.write_image_data(&bytes).and_then(|()| writer.finish())
            });
            Ok(written.map_err(io::Error::other)?)
        })
    });
    staged.collect()
}

/// The unscaled `volume` in 8 or 16 unsigned bits: unchanged, shifted, or failing that stretched.
/// The scale leads from the pixels back to the values.
fn quantised(volume: &Volume, notices: &mut Vec<Notice>) -> Parsed<(Volume, Scale)> {
    use VoxelType::{U8, U16};
    let stored = volume.voxels().voxel_type();
    if matches!(stored, U8 | U16) {
        return Ok((volume.clone(), Scale::IDENTITY));
    }
    if volume.is_colour() {
        return Ok((colours_as(volume, U16, notices)?, Scale::IDENTITY));
    }
    let stats = volume.stats();
    let (min, max) = if stats.count > 0 { (stats.min, stats.max) } else { (0.0, 0.0) };
    let is_share = stored.is_float() && min >= 0.0 && max <= 1.0 && !volume.meta().is_labels;
    let whole = !stored.is_float()
        || volume.to_f32().iter().all(|value| value.is_nan() || value.fract() == 0.0);
    let (voxel_type, step, zero) = match () {
        () if is_share => (U16, 1.0 / 65535.0, 0.0),
        // A single picture made from 8-bit ones should look like them.
        () if volume.shape()[2] == 1
            && volume.meta().unit.is_none()
            && min >= 0.0
            && max <= 255.0 =>
        {
            (U8, 1.0, 0.0)
        }
        () if whole && min >= 0.0 && max <= 65535.0 => (U16, 1.0, 0.0),
        () if (whole && max - min <= 65535.0) || min == max => (U16, 1.0, min),
        () => (U16, (max - min) / 65535.0, min),
    };
    if !whole || step != 1.0 || zero != 0.0 || stats.missing > 0 {
        let missing = if stats.missing > 0 { ", and a missing one is 0" } else { "" };
        notices.push(Notice::new(
            Values,
            format!(
                "PNG holds whole numbers from 0 up, so a value is its pixel × {} + {}{missing}",
                step as f32, zero as f32
            ),
        ));
    }
    let pixels =
        converted(volume, voxel_type, Scale { slope: 1.0 / step, intercept: -zero / step })?;
    Ok((pixels, Scale { slope: step, intercept: zero }))
}

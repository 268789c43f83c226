//! Windows and OS/2 bitmaps as slices: 1 to 8 bits with a palette, plain or run-length encoded, and
//! 16, 24 and 32 bits of colour.

use voxfuse_volume::Channels;

use super::frames::{Raster, packed_sample};
use super::palette::{Colour, Palette, opaque};
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::Fields;
use crate::limits::{check_picture, zeroed};
use crate::source::Source;

/// The signature, the file's size and the place of the pixels.
const FILE_HEADER: usize = 14;
/// The sizes of the picture's header in each version: OS/2's, and those of Windows.
const CORE_HEADER: usize = 12;
const INFO_HEADERS: [usize; 6] = [40, 52, 56, 64, 108, 124];
/// Where the channels' masks lie, whether in the header or after it.
const MASKS: usize = FILE_HEADER + 40;

const PLAIN: u32 = 0;
const RUNS_OF_8_BITS: u32 = 1;
const RUNS_OF_4_BITS: u32 = 2;
const MASKED: u32 = 3;
const MASKED_WITH_ALPHA: u32 = 6;
/// Runs can leave out the end of each row, but no writer leaves out more than this for each byte.
const MOST_PIXELS_PER_BYTE: usize = 1 << 14;

pub(crate) fn recognise(head: &[u8]) -> bool {
    let header_size = Fields { bytes: head, big_endian: false }.get::<u32>(FILE_HEADER) as usize;
    head.starts_with(b"BM") && (header_size == CORE_HEADER || INFO_HEADERS.contains(&header_size))
}

struct Header {
    /// Its own bytes, after the file's header.
    length: usize,
    width: usize,
    height: usize,
    is_top_down: bool,
    bits: usize,
    compression: u32,
}

impl Header {
    fn read(fields: Fields) -> Parsed<Self> {
        let length = fields.get::<u32>(FILE_HEADER) as usize;
        let is_core = length == CORE_HEADER;
        let [width, height] =
            if is_core { fields.numbers::<u16, 2>(18) } else { fields.numbers::<i32, 2>(18) };
        let header = Self {
            length,
            width: width as usize,
            height: height.abs() as usize,
            is_top_down: height < 0.0,
            bits: fields.get::<u16>(if is_core { 24 } else { 28 }).into(),
            compression: if is_core { PLAIN } else { fields.get(30) },
        };
        check_picture(header.width, header.height)?;
        Ok(header)
    }

    /// The rows of uncompressed `data`, in the file's order. Each is padded to four bytes.
    fn rows<'a>(&self, data: &'a [u8]) -> Parsed<impl Iterator<Item = &'a [u8]> + use<'a>> {
        let stride = (self.width * self.bits).div_ceil(32) * 4;
        let rows = data.get(..stride * self.height).ok_or_else(|| self.too_short())?;
        Ok(rows.chunks_exact(stride))
    }

    fn too_short(&self) -> crate::Problem {
        damaged!("the BMP is too short for {}x{} pixels", self.width, self.height)
    }
}

pub(super) fn read(source: &Source) -> Parsed<Raster> {
    let bytes = source.bytes()?;
    let fields = Fields { bytes: &bytes, big_endian: false };
    let header = Header::read(fields)?;
    let (before, data) =
        bytes.split_at_checked(fields.get::<u32>(10) as usize).ok_or_else(|| header.too_short())?;
    let (mut pixels, channels) = match (header.compression, header.bits) {
        (PLAIN, 1 | 2 | 4 | 8) => (plain_indices(&header, data)?, Channels::Scalar),
        (RUNS_OF_8_BITS, 8) | (RUNS_OF_4_BITS, 4) => (runs(&header, data)?, Channels::Scalar),
        (PLAIN | MASKED | MASKED_WITH_ALPHA, 16 | 24 | 32) => {
            colours(&header, &masks(&header, fields), data)?
        }
        (compression, bits) => {
            return Err(unsupported!(
                "a BMP of {bits} bits with compression {compression} is not supported; save it uncompressed, or as PNG"
            ));
        }
    };
    if !header.is_top_down {
        // Reversing the whole puts the rows in order, and then each has to be turned back.
        pixels.reverse();
        pixels.chunks_exact_mut(header.width * channels.count()).for_each(<[u8]>::reverse);
    }
    let frames =
        vec![super::frames::slice([header.width, header.height], pixels.into(), channels)?];
    let palette = (channels == Channels::Scalar)
        .then(|| Palette::new(&palette(&header, before), u8::MAX.into(), &frames))
        .transpose()?;
    Ok(Raster { frames, palette })
}

/// The colours between the header and the pixels, which are stored blue first.
fn palette(header: &Header, before_pixels: &[u8]) -> Vec<Colour> {
    let entries = before_pixels.get(FILE_HEADER + header.length..).unwrap_or_default();
    let entries = entries.chunks_exact(if header.length == CORE_HEADER { 3 } else { 4 });
    entries.take(1 << header.bits).map(|entry| opaque([entry[2], entry[1], entry[0]])).collect()
}

fn plain_indices(header: &Header, data: &[u8]) -> Parsed<Vec<u8>> {
    let samples = |row| (0..header.width).map(move |n| packed_sample(row, header.bits, n));
    Ok(header.rows(data)?.flat_map(samples).collect())
}

/// Decodes runs. Pixels that they pass over have index 0.
fn runs(header: &Header, mut data: &[u8]) -> Parsed<Vec<u8>> {
    const END_OF_ROW: u8 = 0;
    const END_OF_PICTURE: u8 = 1;
    const JUMP: u8 = 2;
    if header.width * header.height > data.len() * MOST_PIXELS_PER_BYTE {
        return Err(header.too_short());
    }
    let mut pixels: Vec<u8> = zeroed(header.width * header.height)?;
    let mut take = |count: usize| data.split_off(..count).ok_or_else(|| header.too_short());
    let [mut column, mut row] = [0, 0];
    while row < header.height {
        let code = take(2)?;
        let (count, samples) = match [code[0], code[1]] {
            [0, END_OF_ROW] => {
                [column, row] = [0, row + 1];
                continue;
            }
            [0, END_OF_PICTURE] => break,
            [0, JUMP] => {
                let jump = take(2)?;
                column += usize::from(jump[0]);
                row += usize::from(jump[1]);
                continue;
            }
            // So many samples as they are, padded to two bytes.
            [0, count] => (count, take((usize::from(count) * header.bits).div_ceil(16) * 2)?),
            // One byte's samples, over and over.
            [count, _] => (count, &code[1..]),
        };
        let period = samples.len() * 8 / header.bits;
        // Some writers fill the row's padding too.
        let line = pixels[row * header.width..][..header.width].iter_mut().skip(column);
        for (n, out) in line.take(count.into()).enumerate() {
            *out = packed_sample(samples, header.bits, n % period);
        }
        column += usize::from(count);
    }
    Ok(pixels)
}

/// The bits of red, green, blue and, if there is any, opacity.
fn masks(header: &Header, fields: Fields) -> Vec<u32> {
    let stated = |channel: usize| fields.get::<u32>(MASKS + 4 * channel);
    let has_alpha = header.compression == MASKED_WITH_ALPHA || header.length >= 56;
    match (header.compression, header.bits) {
        (PLAIN, 16) => vec![0x7C00, 0x03E0, 0x001F],
        (PLAIN, _) => vec![0xFF_0000, 0xFF00, 0xFF],
        _ => (0..if has_alpha && stated(3) != 0 { 4 } else { 3 }).map(stated).collect(),
    }
}

fn colours(header: &Header, masks: &[u32], data: &[u8]) -> Parsed<(Vec<u8>, Channels)> {
    if masks.contains(&0) {
        return Err(damaged!("the BMP gives a colour no bits"));
    }
    let rows = header.rows(data)?;
    let mut levels: Vec<u8> = zeroed(header.width * header.height * masks.len())?;
    let pixels = rows.flat_map(|row| row.chunks_exact(header.bits / 8).take(header.width));
    for (out, bytes) in levels.chunks_exact_mut(masks.len()).zip(pixels) {
        let pixel = bytes.iter().rfold(0, |pixel, &byte| pixel << 8 | u32::from(byte));
        for (level, &mask) in out.iter_mut().zip(masks) {
            *level = (u64::from(pixel & mask) * u64::from(u8::MAX) / u64::from(mask)) as u8;
        }
    }
    Ok((levels, if masks.len() == 4 { Channels::Rgba } else { Channels::Rgb }))
}

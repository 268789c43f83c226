//! JPEG 2000 and HTJ2K, through OpenJPEG.

use super::raster::Extent;
use crate::error::{Parsed, damaged, unsupported};

/// The start of a codestream: its opening marker, and that of the segment giving its size.
pub(crate) const CODESTREAM: &[u8] = &[0xFF, 0x4F, 0xFF, 0x51];

/// Gives interleaved samples, and how many bits of each the stream carries.
pub(crate) fn decode(stream: &[u8], extent: Extent) -> Parsed<(Vec<i32>, u32)> {
    // DICOM forbids the JP2 wrapper, yet some writers leave it on, and it may reorder the channels.
    let start = memchr::memmem::find(stream, CODESTREAM);
    let codestream =
        &stream[start.ok_or_else(|| damaged!("a JPEG 2000 picture lacks its start marker"))?..];
    extent.require(announced(codestream)?)?;
    let strict = undercounts_tile_parts(codestream) != Some(true);
    let image =
        jpeg2k::Image::from_bytes_with(stream, jpeg2k::DecodeParameters::new().strict(strict))
            .map_err(|error| damaged!("a JPEG 2000 picture cannot be decoded ({error})"))?;
    let components = image.components();
    let whole = |c: &jpeg2k::ImageComponent| {
        (c.width() as usize, c.height() as usize) == (extent.width, extent.height)
    };
    if components.len() != extent.channels || !components.iter().all(whole) {
        return Err(unsupported!(
            "JPEG 2000 with subsampled colours is not supported; decompress the file first"
        ));
    }
    let mut samples = crate::limits::zeroed(extent.samples())?;
    for (channel, component) in components.iter().enumerate() {
        for (pixel, &value) in samples.chunks_exact_mut(extent.channels).zip(component.data()) {
            pixel[channel] = value;
        }
    }
    Ok((samples, components[0].precision()))
}

/// Reads the size ahead of OpenJPEG, which allocates for whatever a stream claims.
fn announced(stream: &[u8]) -> Parsed<Extent> {
    let header = stream.get(8..42).ok_or_else(|| damaged!("a JPEG 2000 picture is cut short"))?;
    let (words, channels) = header.as_chunks::<4>();
    let word = |n: usize| u32::from_be_bytes(words[n]) as usize;
    let extent = Extent {
        width: word(0).saturating_sub(word(2)),
        height: word(1).saturating_sub(word(3)),
        channels: u16::from_be_bytes([channels[0], channels[1]]).into(),
    };
    // Each tile has a header of at least 14 bytes.
    let tiles = extent
        .width
        .div_ceil(word(4).max(1))
        .saturating_mul(extent.height.div_ceil(word(5).max(1)));
    if tiles > stream.len() / 14 {
        return Err(damaged!("a JPEG 2000 picture announces more tiles than it holds"));
    }
    Ok(extent)
}

/// Whether a tile has more parts than it announces; none unless the stream is whole.
///
/// Some encoders count one too few. OpenJPEG's strict mode, which is what refuses a truncated stream,
/// then drops the last part of each tile without a word.
fn undercounts_tile_parts(codestream: &[u8]) -> Option<bool> {
    let mut rest = codestream.get(2..)?;
    let mut undercounts = false;
    loop {
        let length = match *rest {
            [0xFF, 0xD9, ..] => return Some(undercounts),
            [0xFF, 0x90, _, _, _, _, a, b, c, d, part, parts, ..] => {
                undercounts |= parts != 0 && part >= parts;
                u32::from_be_bytes([a, b, c, d]) as usize
            }
            [0xFF, _, high, low, ..] => 2 + usize::from(u16::from_be_bytes([high, low])),
            _ => return None,
        };
        rest = rest.get(length..).filter(|_| length > 0)?;
    }
}

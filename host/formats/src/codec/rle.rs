//! DICOM's run-length coding (PS3.5, annex G). The adapter in the `dicom` crates panics on damage.

use super::raster::Extent;
use crate::error::{Parsed, damaged};

/// The most that PackBits can expand: two bytes give 128.
pub(crate) const GREATEST_RATIO: u64 = 64;

/// Decodes a frame into interleaved little-endian samples of `width` bytes.
pub(crate) fn decode(frame: &[u8], extent: Extent, width: usize) -> Parsed<Vec<u8>> {
    let invalid = || damaged!("an RLE frame has an invalid header");
    let header = frame.get(..64).ok_or_else(invalid)?.as_chunks::<4>().0;
    let word = |n: usize| u32::from_le_bytes(header[n]) as usize;
    let count = extent.channels * width;
    if word(0) != count || count > 15 {
        return Err(invalid());
    }
    let mut bytes = crate::limits::zeroed(extent.samples() * width)?;
    for n in 0..count {
        let end = if n + 1 < count { word(n + 2) } else { frame.len() };
        let segment = frame.get(word(n + 1)..end).ok_or_else(invalid)?;
        let plane = unpack(segment, extent.width * extent.height)?;
        // Segments run from a sample's most significant byte to its least.
        let place = n / width * width + (width - 1 - n % width);
        for (pixel, byte) in bytes.chunks_exact_mut(count).zip(plane) {
            pixel[place] = byte;
        }
    }
    Ok(bytes)
}

fn unpack(mut coded: &[u8], length: usize) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    while bytes.len() < length {
        coded = match coded {
            [128, rest @ ..] => rest,
            [code @ 129..=255, byte, rest @ ..] => {
                bytes.resize(bytes.len() + 257 - usize::from(*code), *byte);
                rest
            }
            [code @ 0..=127, rest @ ..] if rest.len() > usize::from(*code) => {
                let (literal, rest) = rest.split_at(usize::from(*code) + 1);
                bytes.extend_from_slice(literal);
                rest
            }
            _ => return Err(damaged!("an RLE frame ends before its last pixel")),
        };
    }
    Ok(bytes)
}

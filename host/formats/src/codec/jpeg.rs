//! JPEG (ITU-T T.81). The lossless process and 12-bit pictures are decoded here; ordinary 8-bit
//! pictures go to `jpeg-decoder`.

use jpeg_decoder::ColorTransform;

use super::jpeg_scan::{CodedScan, Tables, unstuff};
use super::markers::{Frame, Markers, RESTART_INTERVAL, START_OF_SCAN, Scan};
use super::raster::{Extent, Raster};
use super::{jpeg_dct, jpeg_lossless};
use crate::error::{Parsed, damaged, unsupported};
use crate::limits::zeroed;

const LOSSLESS: u8 = 0xC3;
const HUFFMAN_TABLES: u8 = 0xC4;
const QUANTISATION_TABLES: u8 = 0xDB;

/// What the three channels of a stream hold, if it does not say so itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Colours {
    Rgb,
    YCbCr,
    Unknown,
}

/// The coding process (its start-of-frame marker) and the frame header.
fn frame_of(stream: &[u8]) -> Parsed<(u8, Frame<'_>)> {
    let mut markers = Markers::new(stream)?;
    loop {
        match markers.next()? {
            (process @ 0xC0..=LOSSLESS, contents) => return Ok((process, Frame::parse(contents)?)),
            (0xC5..=0xCF, _) => {
                return Err(unsupported!(
                    "hierarchical and arithmetic-coded JPEG are not supported; decompress the file first"
                ));
            }
            _ => {}
        }
    }
}

/// The size of the picture and its bits a sample.
pub(crate) fn describe(stream: &[u8]) -> Parsed<(Extent, u32)> {
    frame_of(stream).map(|(_, frame)| (frame.extent, frame.precision))
}

/// Decodes a picture, and tells whether three channels have been turned into RGB.
pub(crate) fn decode(stream: &[u8], extent: Extent, colours: Colours) -> Parsed<(Raster, bool)> {
    let (process, frame) = frame_of(stream)?;
    extent.require(frame.extent)?;
    // No Huffman code is shorter than one bit, and each block of 8x8 pixels has at least one.
    let pixels_per_bit = if process == LOSSLESS { 1 } else { 64 };
    if extent.width * extent.height / pixels_per_bit > stream.len() * 8 {
        return Err(damaged!("a JPEG picture is too short for the size that it announces"));
    }
    let by_library = process != LOSSLESS && frame.precision == 8;
    let samples = if by_library {
        decode_ordinary(stream, &frame, colours)?
    } else if process == LOSSLESS || (process <= 0xC1 && extent.channels == 1) {
        decode_scans(stream, &frame, process)?
    } else {
        return Err(unsupported!(
            "12-bit JPEG is supported for sequential grey pictures only; decompress the file first"
        ));
    };
    Ok((Raster { samples, precision: frame.precision }, by_library))
}

fn decode_ordinary(stream: &[u8], frame: &Frame, colours: Colours) -> Parsed<Vec<u16>> {
    let mut decoder = jpeg_decoder::Decoder::new(stream);
    // The stream's own word wins over its container's, which is often stale after transcoding.
    let named_rgb = frame.components.iter().map(|c| c[0]).eq(*b"RGB");
    let subsampled = frame.components.iter().any(|c| c[1] != 0x11);
    if frame.extent.channels == 3 && !named_rgb && !subsampled && !names_its_colours(stream)? {
        match colours {
            Colours::Rgb => decoder.set_color_transform(ColorTransform::RGB),
            Colours::YCbCr => decoder.set_color_transform(ColorTransform::YCbCr),
            Colours::Unknown => {}
        }
    }
    let bytes = crate::error::contain_panic(|| decoder.decode())?
        .map_err(|error| damaged!("a JPEG picture cannot be decoded ({error})"))?;
    if bytes.len() != frame.extent.samples() {
        return Err(damaged!("a JPEG picture has another size than it announces"));
    }
    Ok(bytes.into_iter().map(u16::from).collect())
}

fn names_its_colours(stream: &[u8]) -> Parsed<bool> {
    let mut markers = Markers::new(stream)?;
    loop {
        match markers.next()? {
            (0xE0, contents) if contents.starts_with(b"JFIF") => return Ok(true),
            (START_OF_SCAN, _) => return Ok(false),
            _ => {}
        }
    }
}

fn decode_scans(stream: &[u8], frame: &Frame, process: u8) -> Parsed<Vec<u16>> {
    frame.require_full_resolution()?;
    let mut samples = zeroed(frame.extent.samples())?;
    let mut tables = Tables::default();
    let mut markers = Markers::new(stream)?;
    let mut pending = (1 << frame.extent.channels) - 1;
    while pending != 0 {
        match markers.next()? {
            (HUFFMAN_TABLES, contents) => tables.define_huffman(contents)?,
            (QUANTISATION_TABLES, contents) => tables.define_quantisation(contents)?,
            (RESTART_INTERVAL, &[high, low]) => {
                tables.restart_interval = u16::from_be_bytes([high, low]).into()
            }
            (START_OF_SCAN, contents) => {
                let header = Scan::parse(contents, frame, &mut pending)?;
                let intervals = unstuff(&mut markers.rest);
                let decode =
                    if process == LOSSLESS { jpeg_lossless::decode } else { jpeg_dct::decode };
                decode(&CodedScan { frame, header, tables: &tables, intervals }, &mut samples)?;
            }
            _ => {}
        }
    }
    Ok(samples)
}

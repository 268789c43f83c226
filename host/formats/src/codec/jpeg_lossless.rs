//! A scan of lossless JPEG (ITU-T T.81, annex H): each sample is a prediction plus a coded difference.
//!
//! Most archived CT is stored this way, so it has a loop of its own, which looks up a code and its
//! difference at once. It also notices a stream that ends early, which `jpeg-decoder` fills with zeros.

use super::bits::Bits;
use super::huffman::Huffman;
use super::jpeg_scan::CodedScan;
use crate::error::{Parsed, damaged, unsupported};

pub(super) fn decode(scan: &CodedScan, samples: &mut [u16]) -> Parsed<()> {
    let frame = scan.frame;
    let tables = scan.tables;
    let [predictor, _, point_transform] = scan.header.parameters;
    let shift = u32::from(point_transform & 15);
    if !(1..=7).contains(&predictor) || shift >= frame.precision {
        return Err(damaged!("a lossless JPEG scan has invalid parameters"));
    }
    let width = frame.extent.width;
    let channels = frame.extent.channels;
    if !tables.restart_interval.is_multiple_of(width) {
        return Err(unsupported!(
            "lossless JPEG that restarts within a row is not supported; decompress the file first"
        ));
    }
    let mut components = Vec::new();
    for &(channel, selector) in &scan.header.components {
        components.push((channel, tables.huffman(0, selector >> 4)?));
    }
    let middle = 1 << (frame.precision - shift - 1);
    let stride = width * channels;
    scan.each_interval(width * frame.extent.height, |pixels, bits| {
        let rows = &mut samples[pixels.start * channels..pixels.end * channels];
        match (predictor, channels) {
            (1, 1) => grey_from_left(rows, width, middle, components[0].1, bits),
            _ => any_predictor(rows, [channels, stride], middle, predictor, &components, bits),
        }
    })?;
    if shift > 0 {
        for &(channel, _) in &components {
            samples.iter_mut().skip(channel).step_by(channels).for_each(|sample| *sample <<= shift);
        }
    }
    Ok(())
}

/// The form that nearly every scanner and archive writes.
fn grey_from_left(
    rows: &mut [u16],
    width: usize,
    middle: u16,
    table: &Huffman,
    bits: &mut Bits,
) -> Option<()> {
    let mut above = middle;
    for row in rows.chunks_exact_mut(width) {
        let mut value = above;
        for sample in row.iter_mut() {
            value = value.wrapping_add(table.difference(bits)? as u16);
            *sample = value;
        }
        above = row[0];
    }
    Some(())
}

fn any_predictor(
    rows: &mut [u16],
    [pixel, row]: [usize; 2],
    middle: u16,
    predictor: u8,
    components: &[(usize, &Huffman)],
    bits: &mut Bits,
) -> Option<()> {
    for y in (0..rows.len()).step_by(row) {
        for x in (0..row).step_by(pixel) {
            for &(channel, table) in components {
                let at = y + x + channel;
                let back = |distance: usize| i32::from(rows[at - distance]);
                let prediction = match (x, y) {
                    (0, 0) => middle.into(),
                    (_, 0) => back(pixel),
                    (0, _) => back(row),
                    _ => predict(predictor, back(pixel), back(row), back(row + pixel)),
                };
                rows[at] = (prediction + table.difference(bits)?) as u16;
            }
        }
    }
    Some(())
}

fn predict(predictor: u8, left: i32, above: i32, corner: i32) -> i32 {
    match predictor {
        1 => left,
        2 => above,
        3 => corner,
        4 => left + above - corner,
        5 => left + ((above - corner) >> 1),
        6 => above + ((left - corner) >> 1),
        _ => (left + above) >> 1,
    }
}

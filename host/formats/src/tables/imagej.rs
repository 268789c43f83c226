//! ImageJ's look-up tables: three planes of 256 bytes, NIH Image's form of those, or rows of numbers.

use super::cells::{colour_columns, column, number, rows};
use crate::error::{Parsed, unsupported};
use crate::text::printable;

pub(super) fn binary(bytes: &[u8]) -> Option<Vec<[f32; 3]>> {
    let (count, planes) = match bytes {
        [b'I', b'C', b'O', b'L', _, _, high, low, ..] => {
            (usize::from(u16::from_be_bytes([*high, *low])), bytes.get(32..)?)
        }
        // A text table of this length that failed to parse is still no binary one.
        _ if matches!(bytes.len(), 768 | 970)
            && !bytes.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) =>
        {
            (256, bytes)
        }
        _ => return None,
    };
    let planes = planes.get(..3 * count).filter(|_| count > 0)?;
    Some(
        (0..count)
            .map(|n| [0, 1, 2].map(|channel| f32::from(planes[channel * count + n]) / 255.0))
            .collect(),
    )
}

pub(super) fn text(text: &str) -> Parsed<Vec<[f32; 3]>> {
    let rows = rows(text);
    let start = rows.iter().position(|(_, cells)| {
        cells.len() >= 3 && cells.iter().filter(|cell| number(cell).is_some()).count() >= 2
    });
    let (titles, body) = rows.split_at(start.ok_or_else(|| {
        unsupported!("this is not a colour table or a transfer function in a known format (ImageJ, FreeSurfer, Slicer, ITK-SNAP, ParaView, DICOM palette)")
    })?);
    let width = body[0].1.len();
    let header = titles.last().map_or(&[][..], |row| &row.1);
    let (index, channels) = match (colour_columns(header).filter(|_| header.len() == width), width)
    {
        (Some(channels), _) => (column(header, &["index"]), channels),
        (None, 3) if column(header, &["index"]).is_none() => (None, [0, 1, 2]),
        (None, 4) => (Some(0), [1, 2, 3]),
        _ => {
            return Err(unsupported!(
                "line {} has {width} columns; give all of red, green and blue, after an index or alone",
                body[0].0
            ));
        }
    };
    let mut entries = Vec::new();
    for (line, cells) in body {
        let cell = |at: usize, greatest: f64| {
            let cell = cells.get(at).filter(|_| cells.len() == width).ok_or_else(|| {
                unsupported!(
                    "line {line} has {} columns, but the first has {width}; complete or remove it",
                    cells.len()
                )
            })?;
            number(cell).filter(|number| (0.0..=greatest).contains(number)).ok_or_else(|| {
                unsupported!(
                    "line {line} holds `{}`; give a number from 0 to {greatest}",
                    printable(cell)
                )
            })
        };
        let index = index.map(|at| cell(at, 65535.0)).transpose()?;
        let [red, green, blue] = channels.map(|at| cell(at, 255.0));
        entries.push(ColourRow { index, levels: [red?, green?, blue?] });
    }
    entries.sort_by_key(|entry| entry.index.map(|index| index as u32));
    for [entry, next] in entries.array_windows() {
        if let Some(index) = entry.index.filter(|index| next.index != Some(index + 1.0)) {
            return Err(unsupported!(
                "the index does not count up by one after {index}; give each index once, or only red, green and blue"
            ));
        }
    }
    let is_fractions = entries.iter().flat_map(|entry| entry.levels).all(|level| level <= 1.0);
    let full = if is_fractions { 1.0 } else { 255.0 };
    Ok(entries.iter().map(|entry| entry.levels.map(|level| level as f32 / full)).collect())
}

struct ColourRow {
    index: Option<f64>,
    levels: [f64; 3],
}

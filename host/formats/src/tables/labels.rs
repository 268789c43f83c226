//! Label tables: `id name R G B A` (FreeSurfer, Slicer), `id R G B A visible mesh "name"` (ITK-SNAP),
//! and Slicer's CSV with named columns.

use voxfuse_volume::{Label, LabelTable};

use super::cells::{colour_columns, column, number, rows};
use crate::error::{Parsed, unsupported};
use crate::text::printable;

/// Where a row keeps what.
#[derive(Clone, Copy)]
struct Columns {
    id: usize,
    name: (usize, usize),
    colour: [usize; 3],
    alpha: Option<usize>,
    /// ITK-SNAP's flag; its opacity runs to 1 rather than 255.
    visible: Option<usize>,
}

impl Columns {
    fn named(header: &[String]) -> Option<Self> {
        let name = column(header, &["name", "label name"])?;
        let id = column(header, &["labelvalue", "label", "id", "index", "value", "no."])?;
        Some(Self {
            id,
            name: (name, name + 1),
            colour: colour_columns(header)?,
            alpha: column(header, &["color_a", "alpha", "a"]),
            visible: None,
        })
    }

    fn of_row(cells: &[String]) -> Option<Self> {
        number(cells.first()?)?;
        let numbers = |from: usize, count| {
            cells
                .get(from..from + count)
                .is_some_and(|cells| cells.iter().all(|cell| number(cell).is_some()))
        };
        if cells.len() >= 7 && numbers(1, 6) {
            return Some(Self {
                id: 0,
                name: (7, cells.len()),
                colour: [1, 2, 3],
                alpha: Some(4),
                visible: Some(5),
            });
        }
        // Counted from the end, since a name may hold spaces, and numbers too.
        let red = (2..cells.len()).rev().find(|&at| numbers(at, 4)).or_else(|| {
            (2..cells.len()).find(|&at| numbers(at, 3) && number(&cells[1]).is_none())
        })?;
        Some(Self {
            id: 0,
            name: (1, red),
            colour: [red, red + 1, red + 2],
            alpha: numbers(red, 4).then_some(red + 3),
            visible: None,
        })
    }
}

pub(super) fn recognise(text: &str) -> bool {
    rows(text)
        .iter()
        .take(8)
        .any(|(_, cells)| Columns::named(cells).or(Columns::of_row(cells)).is_some())
}

pub(super) fn parse(text: &str) -> Parsed<LabelTable> {
    let (mut header, mut entries) = (None, Vec::new());
    for (line, cells) in rows(text) {
        if entries.is_empty()
            && (Columns::named(&cells).is_some()
                || (header.is_none() && cells.first().and_then(|cell| number(cell)).is_none()))
        {
            header = Columns::named(&cells);
            continue;
        }
        let invalid = || {
            unsupported!(
                "line {line} is not a label's number, name and colour from 0 to 255; correct or remove it"
            )
        };
        let columns = header.or(Columns::of_row(&cells)).ok_or_else(invalid)?;
        let cell = |at: usize, greatest: f64| {
            cells
                .get(at)
                .and_then(|cell| number(cell))
                .filter(|number| (0.0..=greatest).contains(number))
                .ok_or_else(invalid)
        };
        let level = |at| cell(at, 255.0).map(|level| level as f32 / 255.0);
        let alpha = match (columns.alpha, columns.visible) {
            (Some(alpha), Some(visible)) => (cell(alpha, 1.0)? * cell(visible, 1.0)?) as f32,
            (Some(alpha), None) => level(alpha)?,
            (None, _) => 1.0,
        };
        let id = Some(cell(columns.id, u32::MAX.into())?)
            .filter(|id| id.fract() == 0.0)
            .ok_or_else(invalid)? as u32;
        let name =
            printable(&cells.get(columns.name.0..columns.name.1).unwrap_or_default().join(" "));
        entries.push((
            id,
            Label {
                name,
                colour: [
                    level(columns.colour[0])?,
                    level(columns.colour[1])?,
                    level(columns.colour[2])?,
                    alpha,
                ],
            },
            columns.visible.is_some(),
        ));
    }
    // FreeSurfer's last column is transparency where Slicer's is opacity, and nobody hides most labels.
    let structures = entries.iter().filter(|(id, _, is_snap)| *id > 0 && !is_snap);
    let is_transparency = 2 * structures.clone().filter(|entry| entry.1.colour[3] == 0.0).count()
        > structures.count();
    if entries.is_empty() {
        return Err(unsupported!("the table has a header but no labels; add a row for each"));
    }
    let finish = |(id, mut label, _): (u32, Label, bool)| {
        label.colour[3] = if id == 0 {
            0.0
        } else if is_transparency {
            1.0 - label.colour[3]
        } else {
            label.colour[3]
        };
        (id, label)
    };
    Ok(entries.into_iter().map(finish).collect())
}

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
    /// The first cell of the name, and the one after its last.
    name: [usize; 2],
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
            name: [name, name + 1],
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
                name: [7, cells.len()],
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
            name: [1, red],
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

/// One row of a table.
struct LabelRow {
    id: u32,
    label: Label,
    is_itk_snap: bool,
}

impl LabelRow {
    /// None if a number is missing or out of range.
    fn read(cells: &[String], columns: Columns) -> Option<Self> {
        let cell = |at: usize, greatest: f64| {
            number(cells.get(at)?).filter(|number| (0.0..=greatest).contains(number))
        };
        let level = |at: usize| Some(cell(at, 255.0)? as f32 / 255.0);
        let alpha = match (columns.alpha, columns.visible) {
            (Some(alpha), Some(visible)) => (cell(alpha, 1.0)? * cell(visible, 1.0)?) as f32,
            (Some(alpha), None) => level(alpha)?,
            (None, _) => 1.0,
        };
        let [red, green, blue] = columns.colour.map(level);
        let id = cell(columns.id, u32::MAX.into()).filter(|id| id.fract() == 0.0)? as u32;
        let words = cells.get(columns.name[0]..columns.name[1]).unwrap_or_default();
        let label =
            Label { name: printable(&words.join(" ")), colour: [red?, green?, blue?, alpha] };
        Some(Self { id, label, is_itk_snap: columns.visible.is_some() })
    }
}

pub(super) fn parse(text: &str) -> Parsed<LabelTable> {
    let mut header = None;
    let mut entries = Vec::new();
    for (line, cells) in rows(text) {
        if entries.is_empty() {
            let named = Columns::named(&cells);
            let is_title =
                header.is_none() && cells.first().and_then(|cell| number(cell)).is_none();
            if named.is_some() || is_title {
                header = named;
                continue;
            }
        }
        let columns = header.or(Columns::of_row(&cells));
        let Some(entry) = columns.and_then(|columns| LabelRow::read(&cells, columns)) else {
            return Err(unsupported!(
                "line {line} is not a label's number, name and colour from 0 to 255; correct or remove it"
            ));
        };
        entries.push(entry);
    }
    if entries.is_empty() {
        return Err(unsupported!("the table has a header but no labels; add a row for each"));
    }

    // FreeSurfer's last column is transparency where Slicer's is opacity, and nobody hides most labels.
    let structures = entries.iter().filter(|entry| entry.id > 0 && !entry.is_itk_snap);
    let zeros = structures.clone().filter(|entry| entry.label.colour[3] == 0.0).count();
    let is_transparency = 2 * zeros > structures.count();
    let mut table = LabelTable::new();
    for LabelRow { id, mut label, .. } in entries {
        if id == 0 {
            label.colour[3] = 0.0;
        } else if is_transparency {
            label.colour[3] = 1.0 - label.colour[3];
        }
        table.insert(id, label);
    }
    Ok(table)
}

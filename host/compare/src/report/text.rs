//! The scores as plain text, for a terminal.

use super::table::{Cell, Content, Rank, ScoreTable, main_tables};
use crate::escape::one_line;
use crate::results::Results;

impl Results {
    /// The scores as tables of plain text: for a cohort, the means.
    pub fn to_text(&self) -> String {
        main_tables(self).iter().map(table).collect::<Vec<_>>().join("\n\n")
    }
}

fn table(table: &ScoreTable) -> String {
    let cells = || table.rows.iter().flat_map(|row| row.cells());
    // Every number is followed by as much room for marks, so that the digits line up.
    let room = cells().map(|cell| marks(cell).chars().count()).fold(1, usize::max);
    let number = |cell: &Cell| {
        let text = if cell.value.is_some() { &cell.text } else { "-" };
        format!("{text}{:room$}", marks(cell))
    };

    let mut header = vec![table.labels.join(" ")];
    header
        .extend(table.columns.iter().map(|column| format!("{}{}", column.symbol, column.arrow())));
    let mut grid = vec![header];
    for row in &table.rows {
        let mut texts = vec![one_line(&row.labels.join(" "))];
        match &row.content {
            Content::Cells(cells) => texts.extend(cells.iter().map(number)),
            Content::Failed(_) => texts.push("failed ".into()),
        }
        grid.push(texts);
    }

    let mut lines = aligned(&grid);
    if let Some(first_reference) = table.rows.iter().position(|row| row.is_reference()) {
        lines.insert(1 + first_reference, "For reference:".into());
    }
    let has_second = cells().any(|cell| cell.rank == Some(Rank::Second));
    let second = if has_second { ", + the second best" } else { "" };
    lines.insert(0, format!("{} (* marks the best{second})", table.title));
    lines.extend(table.legend().iter().map(|sentence| one_line(sentence)));
    lines.join("\n")
}

fn marks(cell: &Cell) -> String {
    let rank = match cell.rank {
        Some(Rank::Best) => "*",
        Some(Rank::Second) => "+",
        None => "",
    };
    format!("{rank}{}", cell.mark())
}

/// A line for each row, with the first column to the left and the others to the right.
fn aligned(grid: &[Vec<String>]) -> Vec<String> {
    let width = |column: usize| {
        grid.iter()
            .filter_map(|row| row.get(column))
            .map(|text| text.chars().count())
            .max()
            .unwrap_or(0)
    };
    let line = |row: &Vec<String>| {
        let mut line = format!("{:1$} ", row[0], width(0));
        for (column, text) in row.iter().enumerate().skip(1) {
            line += &format!(" {text:>0$}", width(column));
        }
        line.trim_end().to_owned()
    };
    grid.iter().map(line).collect()
}

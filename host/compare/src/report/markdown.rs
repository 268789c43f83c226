//! The scores as Markdown tables, for a README, a review or a word processor.

use super::caption::caption;
use super::table::{Cell, Content, Rank, Role, ScoreTable, TableRow, main_tables};
use crate::escape::markdown;
use crate::results::Results;

const RANKS: &str = "The best of each column is bold, and the second best italic.";

impl Results {
    /// The scores as Markdown tables with their captions: for a cohort, the means.
    pub fn to_markdown(&self) -> String {
        let with_caption = |one: &ScoreTable| {
            format!("{}\n{}\n", table(one), markdown(&caption(self, one, RANKS)))
        };
        main_tables(self).iter().map(with_caption).collect::<Vec<_>>().join("\n")
    }
}

fn table(table: &ScoreTable) -> String {
    let mut text = "| Strategy |".to_owned();
    for column in &table.columns {
        text += &format!(" {} {} |", markdown(&column.symbol), column.arrow());
    }
    text += &format!("\n|---|{}\n", "--:|".repeat(table.columns.len()));
    for row in &table.rows {
        let cells: String = match &row.content {
            Content::Cells(cells) => {
                cells.iter().map(|cell| format!(" {} |", number(cell))).collect()
            }
            Content::Failed(_) => " failed |".repeat(table.columns.len()),
        };
        text += &format!("| {} |{cells}\n", label(row));
    }
    text
}

fn label(row: &TableRow) -> String {
    let label = markdown(&row.labels.join(" "));
    match row.role {
        Role::Strategy => label,
        Role::Ours => format!("**{}**", label.trim()),
        Role::Reference => format!("Reference: {label}"),
    }
}

fn number(cell: &Cell) -> String {
    let mut text = match cell.rank {
        _ if cell.value.is_none() => return "–".into(),
        Some(Rank::Best) => format!("**{}**", cell.text),
        Some(Rank::Second) => format!("*{}*", cell.text),
        None => cell.text.clone(),
    };
    text += cell.mark();
    if let Some(spread) = &cell.spread_text {
        text += &format!(" ± {spread}");
    }
    if let Some([low, high]) = &cell.interval_text {
        text += &format!(" [{low}, {high}]");
    }
    text
}

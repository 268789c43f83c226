//! A table of scores as HTML.
//!
//! All that says what a row is about shares its first cell, so that it stays in sight while the
//! numbers scroll, and can be stacked on a narrow screen. The reference rows have a body of their
//! own, which sorting leaves at the foot.

use voxfuse_plugin::Better;

use super::markup::link;
use crate::escape::html;
use crate::report::table::{Cell, Content, Rank, Role, ScoreTable, TableRow};
use crate::scoring::Column;

/// `page_of` gives the page that a row's first label leads to.
pub(super) fn table<'a>(table: &ScoreTable, page_of: impl Fn(&str) -> Option<&'a str>) -> String {
    let label = |label: &&str| format!("<button data-first=ascending>{label}</button>");
    let labels: String = table.labels.iter().map(label).collect();
    let metrics: String = table.columns.iter().map(heading).collect();
    let mut strategies = String::new();
    let mut references = String::new();
    for one in &table.rows {
        let body = if one.is_reference() { &mut references } else { &mut strategies };
        *body += &row(table, one, one.labels.first().and_then(|label| page_of(label)));
    }
    if !references.is_empty() {
        references = format!("<tbody class=references>\n{references}</tbody>");
    }
    format!(
        "<div class=scroll tabindex=0 role=region aria-label=\"{}\"><table class=sortable>\
         <thead><tr><th class=name><div>{labels}</div></th>{metrics}</tr></thead>\
         <tbody>\n{strategies}</tbody>{references}</table></div>",
        html(&table.title)
    )
}

fn heading(column: &Column) -> String {
    let best_first = if column.better == Some(Better::Higher) { "descending" } else { "ascending" };
    let title = html(&column.title);
    let symbol = html(&column.symbol);
    let arrow = column.arrow();
    format!("<th><button data-first={best_first} title=\"{title}\">{symbol} {arrow}</button></th>")
}

fn row(table: &ScoreTable, row: &TableRow, page: Option<&str>) -> String {
    let mut labels = String::new();
    for (position, (heading, label)) in table.labels.iter().zip(&row.labels).enumerate() {
        let mut text = link(label, page.filter(|_| position == 0));
        match row.role {
            Role::Ours => text += " <em class=ours>ours</em>",
            Role::Reference => text += " <em>reference</em>",
            Role::Strategy => {}
        }
        labels += &format!("<span data-label=\"{heading}\">{text}</span> ");
    }
    let labels = format!("<td class=name><div>{labels}</div></td>");
    match &row.content {
        Content::Cells(cells) => {
            format!("<tr>{labels}{}</tr>\n", cells.iter().map(cell).collect::<String>())
        }
        Content::Failed(why) => format!(
            "<tr class=failed>{labels}<td colspan={}><b>Failed.</b> {}</td></tr>\n",
            table.columns.len(),
            html(why)
        ),
    }
}

fn cell(cell: &Cell) -> String {
    let tooltip = tooltip(cell);
    let Some(value) = cell.value else { return format!("<td class=undefined{tooltip}>–</td>") };
    let emphasis = match cell.rank {
        Some(Rank::Best) => Some("best"),
        Some(Rank::Second) => Some("second"),
        // Not green, since a small p does not say who won.
        None => cell.is_significant.then_some("significant"),
    };
    let mut text = match emphasis {
        Some(class) => format!("<span class={class}>{}</span>", cell.text),
        None => cell.text.clone(),
    };
    if !cell.mark().is_empty() {
        text += &format!("<b class=sign>{}</b>", cell.mark());
    }
    if let Some(spread) = &cell.spread_text {
        text += &format!(" <small>± {spread}</small>");
    }
    if let Some([low, high]) = &cell.interval_text {
        text += &format!(" <small class=interval>[{low}, {high}]</small>");
    }
    format!("<td data-value={value}{tooltip}>{text}</td>")
}

/// The attribute, if there is anything to say.
fn tooltip(cell: &Cell) -> String {
    let mut lines = Vec::new();
    if !cell.note.is_empty() {
        lines.push(html(&cell.note));
    }
    if let Some(p) = cell.p_against_ours {
        lines.push(format!("against ours, corrected p = {p:.2e}"));
    }
    if lines.is_empty() { String::new() } else { format!(" title=\"{}\"", lines.join("; ")) }
}

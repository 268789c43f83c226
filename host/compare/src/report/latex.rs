//! The scores as LaTeX tables, for `\input` in a document that loads `booktabs`.

use super::table::{Cell, Table, main_tables};
use crate::escape::latex;
use crate::{Column, Results};

pub(super) fn tables(results: &Results) -> String {
    let spread =
        if results.is_cohort() { "Mean $\\pm$ standard deviation over subjects. " } else { "" };
    let caption = |table: &Table| {
        format!(
            "{}, by the {} definitions. {spread}The best of each column is bold.",
            table.title,
            results.variant.name()
        )
    };
    let tables: String =
        main_tables(results).iter().map(|table| one(table, &caption(table))).collect();
    format!("% Made by voxfuse {}. Needs \\usepackage{{booktabs}}.\n{tables}", results.voxfuse)
}

fn one(table: &Table, caption: &str) -> String {
    let heading = |column: &Column| {
        format!(" & {}{}", latex(&column.symbol), column.way([" $\\uparrow$", " $\\downarrow$"]))
    };
    let headings: String = table.columns.iter().map(heading).collect();
    let count = table.columns.len();
    let lines = table.lines.iter().map(|line| {
        let cells = match &line.cells {
            Ok(cells) => cells.iter().map(|cell| format!(" & {}", number(cell))).collect(),
            Err(_) => format!(" & \\multicolumn{{{count}}}{{c}}{{\\emph{{failed}}}}"),
        };
        format!("    {}{cells} \\\\\n", latex(&line.labels.join(" ")))
    });
    format!(
        "\\begin{{table*}}\n  \\centering\n  \\small\n  \\caption{{{caption}}}\n  \\begin{{tabular}}{{l{}}}\n    \\toprule\n    \
         Strategy{headings} \\\\\n    \\midrule\n{}    \\bottomrule\n  \\end{{tabular}}\n\\end{{table*}}\n",
        "r".repeat(count),
        lines.collect::<String>()
    )
}

fn number(cell: &Cell) -> String {
    let [value, spread] = cell.text.each_ref().map(|text| text.replace('-', "$-$"));
    let value = if cell.best { format!("\\textbf{{{value}}}") } else { value };
    match (cell.value, cell.spread) {
        (None, _) => "--".into(),
        (_, None) => value,
        _ => format!("{value} $\\pm$ {spread}"),
    }
}

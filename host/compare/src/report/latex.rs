//! The scores as LaTeX tables, for `\input` in a document that loads `booktabs` and `graphicx`.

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
    format!(
        "% Made by voxfuse {}. Needs \\usepackage{{booktabs,graphicx}}.\n{tables}",
        results.voxfuse
    )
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
    let (alignment, lines) = ("r".repeat(count), lines.collect::<String>());
    format!(
        r"\begin{{table*}}
  \centering
  \caption{{{caption}}}
  \resizebox{{\ifdim\width>\linewidth\linewidth\else\width\fi}}{{!}}{{%
  \begin{{tabular}}{{l{alignment}}}
    \toprule
    Strategy{headings} \\
    \midrule
{lines}    \bottomrule
  \end{{tabular}}}}
\end{{table*}}
"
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

//! The scores as LaTeX tables, for `\input` in a document that loads `booktabs` and `graphicx`.

use super::caption::caption;
use super::table::{Cell, Content, Rank, Role, ScoreTable, TableRow, main_tables};
use crate::escape::latex;
use crate::results::Results;

const RANKS: &str = "The best of each column is bold, and the second best underlined.";

impl Results {
    /// The scores as LaTeX tables, which need `booktabs` and `graphicx`: for a cohort, the means.
    pub fn to_latex(&self) -> String {
        let mut text = format!(
            "% Made by voxfuse {}. Needs \\usepackage{{booktabs,graphicx}}.\n",
            self.voxfuse
        );
        for one in main_tables(self) {
            text += &table(&one, &latex(&caption(self, &one, RANKS)));
        }
        text
    }
}

fn table(table: &ScoreTable, caption: &str) -> String {
    let mut headings = String::new();
    for column in &table.columns {
        let arrow = column.way([r" $\uparrow$", r" $\downarrow$"]);
        headings += &format!(" & {}{arrow}", latex(&column.symbol));
    }
    let first_reference = table.rows.iter().position(TableRow::is_reference);
    let mut lines = String::new();
    for (index, row) in table.rows.iter().enumerate() {
        if Some(index) == first_reference {
            lines += "    \\midrule\n";
        }
        lines += &lines_of(row, table.columns.len());
    }
    let alignment = "r".repeat(table.columns.len());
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

/// The row's line, and below it one of confidence intervals if it has any.
fn lines_of(row: &TableRow, column_count: usize) -> String {
    let label = latex(&row.labels.join(" "));
    let label = match row.role {
        Role::Strategy => label,
        Role::Ours => format!(r"\textbf{{{label}}}"),
        Role::Reference => format!(r"\emph{{{label}}}"),
    };
    let Content::Cells(cells) = &row.content else {
        return format!(
            "    {label} & \\multicolumn{{{}}}{{c}}{{\\emph{{failed}}}} \\\\\n",
            column_count
        );
    };
    let line = |print: fn(&Cell) -> String| -> String {
        cells.iter().map(|cell| format!(" & {}", print(cell))).collect()
    };
    let mut lines = format!("    {label}{} \\\\\n", line(number));
    if cells.iter().any(|cell| cell.interval.is_some()) {
        lines += &format!("    {} \\\\\n", line(interval));
    }
    lines
}

fn number(cell: &Cell) -> String {
    let value = with_minus(&cell.text);
    let mut text = match cell.rank {
        _ if cell.value.is_none() => return "--".into(),
        Some(Rank::Best) => format!(r"\textbf{{{value}}}"),
        Some(Rank::Second) => format!(r"\underline{{{value}}}"),
        None => value,
    };
    if !cell.mark().is_empty() {
        text += &format!(r"\textsuperscript{{{}}}", latex(cell.mark()));
    }
    if let Some(spread) = &cell.spread_text {
        text += &format!(r" $\pm$ {}", with_minus(spread));
    }
    text
}

fn interval(cell: &Cell) -> String {
    let Some([low, high]) = &cell.interval_text else { return String::new() };
    format!(r"{{\scriptsize[{}, {}]}}", with_minus(low), with_minus(high))
}

fn with_minus(number: &str) -> String {
    number.replace('-', "$-$")
}

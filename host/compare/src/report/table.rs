//! Tables of scores, laid out once for HTML, LaTeX and the terminal.

use voxfuse_plugin::Better;

use crate::{Basis, Column, Results, Row, Subject};

pub(super) struct Table {
    pub title: String,
    /// The headings of the columns of text, which come first.
    pub labels: Vec<&'static str>,
    pub columns: Vec<Column>,
    pub lines: Vec<Line>,
}

pub(super) struct Line {
    pub labels: Vec<String>,
    /// The numbers, or why there are none.
    pub cells: Result<Vec<Cell>, String>,
}

#[derive(Clone, Default)]
pub(super) struct Cell {
    pub value: Option<f64>,
    pub spread: Option<f64>,
    /// The value and the spread as they are printed; empty if undefined.
    pub text: [String; 2],
    pub best: bool,
    /// Why it is undefined, or what else to know.
    pub note: String,
}

impl Cell {
    fn of(value: Option<f64>) -> Self {
        Self { value, ..Self::default() }
    }
}

/// For each basis, one subject's scores or a cohort's means.
pub(super) fn main_tables(results: &Results) -> Vec<Table> {
    let table = |basis: Basis| {
        let names = results.scored_on(basis);
        let columns = columns(results, basis);
        let line = |name: &&str| match &results.subjects[..] {
            [only] if only.subject.is_none() => {
                only.row(basis, name).map(|row| line_of(only, row, &columns))
            }
            _ => Some(mean_line(results, basis, name, &columns)),
        };
        let lines = names.iter().filter_map(line).collect();
        let mut table = Table::new(title(results, basis), vec!["Strategy"], columns, lines);
        table.mark_best();
        (!names.is_empty()).then_some(table)
    };
    Basis::ALL.into_iter().filter_map(table).collect()
}

/// Every row of a cohort on one basis.
pub(super) fn subjects(results: &Results, basis: Basis) -> Table {
    let columns = columns(results, basis);
    let rows = results.rows().filter(|(_, row)| row.scored_on == basis);
    let lines = rows.map(|(subject, row)| line_of(subject, row, &columns)).collect();
    Table::new(title(results, basis), vec!["Subject", "Strategy"], columns, lines)
}

/// The paired tests on one metric.
pub(super) fn tests(results: &Results, basis: Basis, metric: &Column) -> Table {
    let columns = vec![
        plain("n", "n", "Subjects with a value for both"),
        plain("difference", "A − B", "Mean difference"),
        plain("t", "t", "Paired t statistic"),
        plain("p", "p of t", "Paired t test, two-sided, corrected by Holm's method"),
        plain("w", "W", "Wilcoxon's signed-rank statistic"),
        plain("p", "p of W", "Signed-rank test, two-sided, corrected by Holm's method"),
    ];
    let pairs =
        results.tests.iter().filter(|pair| pair.scored_on == basis && pair.metric == metric.key);
    let lines = pairs.map(|pair| {
        let p = |p: Option<f64>| Cell { best: p.is_some_and(|p| p < 0.05), ..Cell::of(p) };
        let [n, difference, t, w] =
            [Some(pair.n as f64), pair.mean_difference, pair.t, pair.wilcoxon].map(Cell::of);
        let cells = vec![n, difference, t, p(pair.t_p_holm), w, p(pair.wilcoxon_p_holm)];
        Line { labels: vec![pair.a.clone(), pair.b.clone()], cells: Ok(cells) }
    });
    let title = if basis == Basis::View {
        format!("{}, on 3D views", metric.title)
    } else {
        metric.title.clone()
    };
    Table::new(title, vec!["A", "B"], columns, lines.collect())
}

fn title(results: &Results, basis: Basis) -> String {
    match basis {
        Basis::Volume if results.masked => "Scores of the fused voxels within the mask".into(),
        Basis::Volume => "Scores of the fused voxels".into(),
        Basis::View => "Scores of the 3D views".into(),
    }
}

fn plain(key: &str, symbol: &str, title: &str) -> Column {
    Column { key: key.into(), symbol: symbol.into(), title: title.into(), better: None }
}

/// The metrics that have a value somewhere, the number of subjects, and the time.
fn columns(results: &Results, basis: Basis) -> Vec<Column> {
    let cards = || {
        results
            .rows()
            .filter(|(_, row)| row.scored_on == basis)
            .filter_map(|(_, row)| row.scores.as_ref())
    };
    let defined = |column: &&Column| cards().any(|card| card.value(&column.key).is_some());
    let time = Column {
        better: Some(Better::Lower),
        ..plain("seconds", "Time, s", "Run time in seconds")
    };
    results.metrics.iter().filter(defined).cloned().chain([time]).collect()
}

fn line_of(subject: &Subject, row: &Row, columns: &[Column]) -> Line {
    let cells = row.scores.as_ref().map(|card| {
        let cell = |column: &Column| match column.key.as_str() {
            "seconds" => Cell {
                note: row.plugin.as_ref().map_or("fused elsewhere", |_| "").into(),
                ..Cell::of(row.seconds)
            },
            key => Cell {
                note: card.undefined.get(key).cloned().unwrap_or_default(),
                ..Cell::of(card.value(key))
            },
        };
        columns.iter().map(cell).collect()
    });
    let labels = subject.subject.iter().chain([&row.strategy]).cloned().collect();
    Line { labels, cells: cells.ok_or_else(|| row.error.clone().unwrap_or_default()) }
}

fn mean_line(results: &Results, basis: Basis, name: &str, columns: &[Column]) -> Line {
    let rows: Vec<&Row> =
        results.subjects.iter().filter_map(|subject| subject.row(basis, name)).collect();
    let scored = rows.iter().filter(|row| row.scores.is_some()).count();
    let cell = |column: &Column| {
        let found = results
            .summary
            .iter()
            .find(|one| (one.scored_on, &*one.strategy, &one.metric) == (basis, name, &column.key));
        let Some(summary) = found else {
            let times: Vec<f64> = rows.iter().filter_map(|row| row.seconds).collect();
            return Cell::of(crate::cohort::mean(&times));
        };
        let note = if summary.n == scored {
            String::new()
        } else {
            format!("defined for {} subjects", summary.n)
        };
        Cell { spread: summary.sd, note, ..Cell::of(summary.mean) }
    };
    let cells = match rows.iter().find_map(|row| row.error.clone()) {
        Some(error) if scored == 0 => Err(error),
        _ => Ok(columns.iter().map(cell).collect()),
    };
    Line { labels: vec![format!("{name} (n = {scored})")], cells }
}

impl Table {
    fn new(
        title: String,
        labels: Vec<&'static str>,
        columns: Vec<Column>,
        lines: Vec<Line>,
    ) -> Self {
        let mut table = Self { title, labels, columns, lines };
        for index in 0..table.columns.len() {
            let key = table.columns[index].key.clone();
            let largest = table
                .cells(index)
                .filter_map(|cell| cell.value)
                .fold(0.0, |a: f64, b| a.max(b.abs()));
            let print = |value: f64| match key.as_str() {
                "n" | "w" => value.to_string(),
                "p" if value < 1e-4 => format!("{value:.1e}"),
                "p" => format!("{value:.4}"),
                "seconds" => format!("{value:.3}"),
                _ => to_suit(value, largest),
            };
            for cell in table.cells(index) {
                cell.text =
                    [cell.value, cell.spread].map(|number| number.map(print).unwrap_or_default());
            }
        }
        table
    }

    fn cells(&mut self, column: usize) -> impl Iterator<Item = &mut Cell> {
        self.lines.iter_mut().filter_map(move |line| line.cells.as_mut().ok()?.get_mut(column))
    }

    /// Marks the best of each column, and whatever prints the same.
    fn mark_best(&mut self) {
        for index in 0..self.columns.len() {
            let Some(better) = self.columns[index].better else { continue };
            let sign = if better == Better::Higher { 1.0 } else { -1.0 };
            let ranked: Vec<_> = self
                .cells(index)
                .filter_map(|cell| Some((sign * cell.value?, cell.text[0].clone())))
                .collect();
            let best =
                ranked.iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| ranked.len() > 1);
            self.cells(index)
                .for_each(|cell| cell.best = best.is_some_and(|(_, text)| *text == cell.text[0]));
        }
    }

    pub fn to_text(&self) -> String {
        let heading = |column: &Column| format!("{}{}", column.symbol, column.arrow());
        let number = |cell: &Cell| {
            format!(
                "{}{}",
                if cell.value.is_some() { &cell.text[0] } else { "-" },
                if cell.best { "*" } else { " " }
            )
        };
        let mut rows =
            vec![(self.labels.join(" "), self.columns.iter().map(heading).collect::<Vec<_>>())];
        for line in &self.lines {
            let cells = line
                .cells
                .as_ref()
                .map_or(vec!["failed ".into()], |cells| cells.iter().map(number).collect());
            rows.push((crate::escape::one_line(&line.labels.join(" ")), cells));
        }
        let name_width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0);
        let width = |column: usize| {
            rows.iter()
                .filter_map(|(_, cells)| Some(cells.get(column)?.chars().count()))
                .max()
                .unwrap_or(0)
        };
        let lines = rows.iter().map(|(name, cells)| {
            let cells: String = cells
                .iter()
                .enumerate()
                .map(|(n, cell)| format!(" {cell:>0$}", width(n)))
                .collect();
            format!("\n{name:name_width$} {}", cells.trim_end())
        });
        format!("{} (* marks the best){}", self.title, lines.collect::<String>())
    }
}

/// `value` with as many decimals as give `largest` four significant digits.
fn to_suit(value: f64, largest: f64) -> String {
    match largest.log10().floor() {
        -4.0..7.0 => format!("{value:.*}", (3.0 - largest.log10().floor()).max(0.0) as usize),
        _ if largest == 0.0 => "0".into(),
        _ => format!("{value:.2e}"),
    }
}

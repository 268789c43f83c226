//! A table's rows and cells, their printed digits and their marks.

use serde::Serialize;
use voxfuse_plugin::Better;

use crate::scoring::Column;
use crate::strategy::Basis;

/// The key of the column of run times.
pub(super) const SECONDS: &str = "seconds";

pub(in crate::report) struct ScoreTable {
    pub title: String,
    pub basis: Basis,
    /// The headings of the columns of text, which come first.
    pub labels: Vec<&'static str>,
    pub columns: Vec<Column>,
    pub rows: Vec<TableRow>,
}

pub(in crate::report) struct TableRow {
    /// The strategy or the reference that it is about, without what its label adds.
    pub name: String,
    pub labels: Vec<String>,
    pub role: Role,
    pub content: Content,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::report) enum Role {
    Strategy,
    /// The strategy that the others are tested against.
    Ours,
    /// A source alone, or the sources' mean. These come last.
    Reference,
}

pub(in crate::report) enum Content {
    Cells(Vec<Cell>),
    /// Why there are no numbers.
    Failed(String),
}

#[derive(Clone, Default)]
pub(in crate::report) struct Cell {
    pub value: Option<f64>,
    /// For a mean: its number of subjects, their standard deviation and its 95% confidence interval.
    pub count: Option<usize>,
    pub spread: Option<f64>,
    pub interval: Option<[f64; 2]>,
    /// Those numbers as they are printed; the value's is empty if it is undefined.
    pub text: String,
    pub spread_text: Option<String>,
    pub interval_text: Option<[String; 2]>,
    pub rank: Option<Rank>,
    /// In another strategy's row, the corrected p value of its test against ours, and what that shows.
    pub p_against_ours: Option<f64>,
    pub verdict: Option<Verdict>,
    /// In a reference row, whether no strategy does better.
    pub is_unbeaten: bool,
    /// For a p value, whether it is under the level of significance.
    pub is_significant: bool,
    /// Why it is undefined, or what else to know.
    pub note: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(in crate::report) enum Rank {
    Best,
    Second,
}

/// A significant difference from our strategy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::report) enum Verdict {
    OursBetter,
    OursWorse,
}

impl Cell {
    pub(super) fn of(value: Option<f64>) -> Self {
        Self { value, ..Self::default() }
    }

    /// The sign that follows its number, which [`ScoreTable::legend`] explains.
    pub fn mark(&self) -> &'static str {
        match self.verdict {
            Some(Verdict::OursBetter) => "†",
            Some(Verdict::OursWorse) => "‡",
            None if self.is_unbeaten => "!",
            None => "",
        }
    }
}

impl TableRow {
    pub fn cells(&self) -> &[Cell] {
        match &self.content {
            Content::Cells(cells) => cells,
            Content::Failed(_) => &[],
        }
    }

    pub fn is_reference(&self) -> bool {
        self.role == Role::Reference
    }

    fn cell_mut(&mut self, column: usize) -> Option<&mut Cell> {
        match &mut self.content {
            Content::Cells(cells) => cells.get_mut(column),
            Content::Failed(_) => None,
        }
    }
}

impl ScoreTable {
    /// Sentences on the table's marks, but for the ranks', which each format shows in its own way.
    pub fn legend(&self) -> Vec<String> {
        let mut sentences = Vec::new();
        let mut cells = self.rows.iter().flat_map(TableRow::cells);
        if let Some(ours) = self.rows.iter().find(|row| row.role == Role::Ours)
            && cells.any(|cell| cell.p_against_ours.is_some())
        {
            sentences.push(format!(
                "† {0} is significantly better than this, ‡ {0} is significantly worse (Wilcoxon's \
                 signed-rank test, Holm's correction on each metric, p < 0.05).",
                ours.name
            ));
        }
        if self.rows.iter().any(TableRow::is_reference) {
            sentences.push("The reference rows are not ranked.".into());
        }
        for row in &self.rows {
            let unbeaten =
                self.columns.iter().zip(row.cells()).filter(|(_, cell)| cell.is_unbeaten);
            let symbols: Vec<&str> = unbeaten.map(|(column, _)| column.symbol.as_str()).collect();
            if !symbols.is_empty() {
                sentences.push(format!(
                    "! No strategy beats {} on {}.",
                    row.name,
                    symbols.join(", ")
                ));
            }
        }
        sentences
    }

    /// Prints every number: a score with `decimals`, or with as many as suit its column.
    pub(super) fn print_numbers(&mut self, decimals: Option<u8>) {
        for (index, column) in self.columns.iter().enumerate() {
            let strategies = self.rows.iter().filter(|row| !row.is_reference());
            let values = strategies.filter_map(|row| row.cells().get(index)?.value);
            let largest = values.map(f64::abs).fold(0.0, f64::max);
            let print = |value: f64| match decimals {
                _ if column.key == SECONDS => format!("{value:.3}"),
                Some(decimals) => format!("{value:.*}", usize::from(decimals)),
                None => to_suit(value, largest),
            };
            for cell in self.rows.iter_mut().filter_map(|row| row.cell_mut(index)) {
                cell.text = cell.value.map(print).unwrap_or_default();
                cell.spread_text = cell.spread.map(print);
                cell.interval_text = cell.interval.map(|ends| ends.map(print));
            }
        }
    }

    /// Marks the best and the second best of each column, and the references that none beats.
    pub(super) fn rank(&mut self) {
        for (index, column) in self.columns.iter().enumerate() {
            let Some(better) = column.better else { continue };
            let sign = if better == Better::Higher { 1.0 } else { -1.0 };
            // By the printed number, so that the marks agree with what is read.
            let merit = |cell: &Cell| Some(sign * cell.text.parse::<f64>().ok()?);
            let strategies = self.rows.iter().filter(|row| !row.is_reference());
            let mut merits: Vec<f64> =
                strategies.filter_map(|row| merit(row.cells().get(index)?)).collect();
            merits.sort_by(|a, b| b.total_cmp(a));
            let Some(&best) = merits.first() else { continue };
            for row in &mut self.rows {
                let is_reference = row.is_reference();
                let Some(cell) = row.cell_mut(index) else { continue };
                let Some(merit) = merit(cell) else { continue };
                if is_reference {
                    cell.is_unbeaten = merit >= best;
                    continue;
                }
                // A place means something only if there is one below it.
                cell.rank = match merits.iter().filter(|&&other| other > merit).count() {
                    0 if merits.len() > 1 => Some(Rank::Best),
                    1 if merits.len() > 2 => Some(Rank::Second),
                    _ => None,
                };
            }
        }
    }
}

/// A column that is no metric's.
pub(super) fn plain_column(key: &str, symbol: &str, title: &str) -> Column {
    Column { key: key.into(), symbol: symbol.into(), title: title.into(), better: None }
}

/// `value` with as many decimals as give `largest` four significant digits.
pub(super) fn to_suit(value: f64, largest: f64) -> String {
    /// Beyond these powers of ten a number has an exponent.
    const PLAIN_MAGNITUDES: std::ops::Range<f64> = -4.0..7.0;
    const DIGITS_AFTER_FIRST: f64 = 3.0;

    let largest = if largest == 0.0 { value.abs() } else { largest };
    let magnitude = largest.log10().floor();
    if largest == 0.0 {
        "0".into()
    } else if PLAIN_MAGNITUDES.contains(&magnitude) {
        format!("{value:.*}", (DIGITS_AFTER_FIRST - magnitude).max(0.0) as usize)
    } else {
        format!("{value:.2e}")
    }
}

//! The table of a cohort's paired tests on one metric.

use super::model::{Cell, Content, Role, ScoreTable, TableRow, plain_column, to_suit};
use crate::results::{Paired, Results};
use crate::scoring::Column;
use crate::statistics::SIGNIFICANCE;
use crate::strategy::Basis;

/// A smaller p value is printed with an exponent.
const SMALLEST_PLAIN_P: f64 = 1e-4;

/// Its third label says which strategy is significantly better, by the signed-rank test.
pub(in crate::report) fn tests(results: &Results, basis: Basis, metric: &Column) -> ScoreTable {
    let columns = vec![
        plain_column("n", "n", "Subjects with a value for both"),
        plain_column("difference", "A − B", "Mean difference"),
        plain_column("t", "t", "Paired t statistic"),
        plain_column("p", "p of t", "Paired t test, two-sided, corrected by Holm's method"),
        plain_column("w", "W", "Wilcoxon's signed-rank statistic"),
        plain_column("p", "p of W", "Signed-rank test, two-sided, corrected by Holm's method"),
    ];
    let is_wanted = |pair: &&Paired| pair.scored_on == basis && pair.metric == metric.key;
    let pairs: Vec<&Paired> = results.tests.iter().filter(is_wanted).collect();
    let largest = |number: fn(&Paired) -> Option<f64>| {
        pairs.iter().filter_map(|pair| number(pair)).map(f64::abs).fold(0.0, f64::max)
    };
    let largest_difference = largest(|pair| pair.mean_difference);
    let largest_t = largest(|pair| pair.t);
    let row = |pair: &&Paired| {
        let cells = vec![
            printed(Some(pair.n as f64), |count| count.to_string()),
            printed(pair.mean_difference, |difference| to_suit(difference, largest_difference)),
            printed(pair.t, |t| to_suit(t, largest_t)),
            p_value(pair.t_p_holm),
            printed(pair.wilcoxon, |sum| sum.to_string()),
            p_value(pair.wilcoxon_p_holm),
        ];
        let winner = pair.winner(metric.better).unwrap_or("neither");
        let labels = vec![pair.a.clone(), pair.b.clone(), winner.to_owned()];
        TableRow {
            name: pair.a.clone(),
            labels,
            role: Role::Strategy,
            content: Content::Cells(cells),
        }
    };
    let on = if basis == Basis::View { ", on 3D views" } else { "" };
    ScoreTable {
        title: format!("{}: {}{on}", metric.symbol, metric.title),
        basis,
        labels: vec!["A", "B", "Better"],
        columns,
        rows: pairs.iter().map(row).collect(),
    }
}

fn printed(value: Option<f64>, print: impl Fn(f64) -> String) -> Cell {
    Cell { text: value.map(print).unwrap_or_default(), ..Cell::of(value) }
}

fn p_value(p: Option<f64>) -> Cell {
    let print = |p: f64| if p < SMALLEST_PLAIN_P { format!("{p:.1e}") } else { format!("{p:.4}") };
    Cell { is_significant: p.is_some_and(|p| p < SIGNIFICANCE), ..printed(p, print) }
}

//! The tables of one subject's scores, of a cohort's means, and of all a cohort's rows.

use voxfuse_plugin::Better;

use super::model::{Cell, Content, Role, SECONDS, ScoreTable, TableRow, Verdict, plain_column};
use crate::results::{Results, Row, Subject};
use crate::scoring::Column;
use crate::statistics::mean;
use crate::strategy::Basis;

/// For each basis on which anything was tried, one subject's scores or a cohort's means.
pub(in crate::report) fn main_tables(results: &Results) -> Vec<ScoreTable> {
    let bases = Basis::ALL.into_iter().filter(|&basis| !results.scored_on(basis).is_empty());
    bases.map(|basis| main_table(results, basis)).collect()
}

fn main_table(results: &Results, basis: Basis) -> ScoreTable {
    let mut table = empty_table(results, basis, vec!["Strategy"]);
    let role_of =
        |name| if results.ours.as_deref() == Some(name) { Role::Ours } else { Role::Strategy };
    let mut named: Vec<_> =
        results.scored_on(basis).into_iter().map(|name| (name, role_of(name))).collect();
    if basis == Basis::Volume {
        named.extend(results.reference_names().into_iter().map(|name| (name, Role::Reference)));
    }
    for (name, role) in named {
        let rows = results.subjects.iter().filter_map(|subject| match role {
            Role::Reference => subject.reference(name),
            _ => subject.row(basis, name),
        });
        let rows: Vec<&Row> = rows.collect();
        table.rows.push(match rows[..] {
            [only] if !results.is_cohort() => row_of_scores(only, role, &table.columns),
            _ => row_of_means(results, &rows, role, &table.columns),
        });
    }
    table.print_numbers(results.decimals);
    table.rank();
    table
}

/// Every row of a cohort on one basis.
pub(in crate::report) fn subjects(results: &Results, basis: Basis) -> ScoreTable {
    let mut table = empty_table(results, basis, vec!["Subject", "Strategy"]);
    for (Subject { subject, .. }, row) in results.rows().filter(|(_, row)| row.scored_on == basis) {
        let mut table_row = row_of_scores(row, Role::Strategy, &table.columns);
        table_row.labels.insert(0, subject.clone().unwrap_or_default());
        table.rows.push(table_row);
    }
    table.print_numbers(results.decimals);
    table
}

/// Its columns are the metrics that have a value somewhere, and the time.
fn empty_table(results: &Results, basis: Basis, labels: Vec<&'static str>) -> ScoreTable {
    let title = match basis {
        Basis::Volume if results.masked => "Scores of the fused voxels within the mask",
        Basis::Volume => "Scores of the fused voxels",
        Basis::View => "Scores of the 3D views",
    };
    let is_defined = |column: &&Column| {
        results.rows().any(|(_, row)| row.scored_on == basis && row.value(&column.key).is_some())
    };
    let mut columns: Vec<Column> = results.metrics.iter().filter(is_defined).cloned().collect();
    let time = plain_column(SECONDS, "Time, s", "Run time in seconds");
    // Results that were all made elsewhere have no time to print.
    if results.strategies.iter().any(|strategy| strategy.plugin.is_some()) {
        columns.push(Column { better: Some(Better::Lower), ..time });
    }
    ScoreTable { title: title.into(), basis, labels, columns, rows: Vec::new() }
}

fn row_of_scores(row: &Row, role: Role, columns: &[Column]) -> TableRow {
    let content = match &row.scores {
        None => Content::Failed(row.error.clone().unwrap_or_default()),
        Some(scores) => {
            let cell = |Column { key, .. }: &Column| {
                if key == SECONDS {
                    let is_outside = row.plugin.is_none() && role != Role::Reference;
                    let note = if is_outside { "fused elsewhere" } else { "" };
                    return Cell { note: note.into(), ..Cell::of(row.seconds) };
                }
                let note = scores.undefined.get(key).cloned().unwrap_or_default();
                Cell { note, ..Cell::of(scores.value(key)) }
            };
            Content::Cells(columns.iter().map(cell).collect())
        }
    };
    TableRow { name: row.strategy.clone(), labels: vec![row.strategy.clone()], role, content }
}

/// `rows` are those of one strategy or reference on one basis, of which there is at least one.
fn row_of_means(results: &Results, rows: &[&Row], role: Role, columns: &[Column]) -> TableRow {
    let Row { strategy: name, scored_on: basis, error, .. } = rows[0];
    let scored = rows.iter().filter(|row| row.scores.is_some()).count();
    let summaries =
        if role == Role::Reference { &results.reference_summary } else { &results.summary };
    let cell = |column: &Column| {
        let mut of_row =
            summaries.iter().filter(|one| one.scored_on == *basis && one.strategy == *name);
        let Some(summary) = of_row.find(|one| one.metric == column.key) else {
            let times: Vec<f64> = rows.iter().filter_map(|row| row.seconds).collect();
            return Cell::of(mean(&times));
        };
        let mut cell = Cell::of(summary.mean);
        cell.count = Some(summary.n);
        cell.spread = summary.sd;
        cell.interval = summary.ci_low.zip(summary.ci_high).map(Into::into);
        if summary.n != scored {
            cell.note = format!("defined for {} subjects", summary.n);
        }
        if role == Role::Strategy && results.ours.is_some() {
            add_test_against_ours(&mut cell, results, rows[0], column);
        }
        cell
    };
    let content = match error {
        Some(error) if scored == 0 => Content::Failed(error.clone()),
        _ => Content::Cells(columns.iter().map(cell).collect()),
    };
    TableRow { name: name.clone(), labels: vec![format!("{name} (n = {scored})")], role, content }
}

fn add_test_against_ours(cell: &mut Cell, results: &Results, row: &Row, column: &Column) {
    let mut on_metric = results
        .tests
        .iter()
        .filter(|pair| pair.scored_on == row.scored_on && pair.metric == column.key);
    let Some(pair) = on_metric.find(|pair| pair.b == row.strategy) else { return };
    let verdict = |winner| if winner == pair.a { Verdict::OursBetter } else { Verdict::OursWorse };
    cell.p_against_ours = pair.wilcoxon_p_holm;
    cell.verdict = pair.winner(column.better).map(verdict);
}

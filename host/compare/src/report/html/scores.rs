//! The section of scores: the main tables, how to read them, and what went wrong.

use voxfuse_process::metrics::Range;

use super::markup::{list, note};
use super::tables;
use crate::escape::html;
use crate::report::{plots, table};
use crate::results::Results;
use crate::scoring::Column;

const READING: &str = "↑ higher is better, ↓ lower is better; <span class=best>the best</span> and \
    <span class=second>the second best</span> of each column are marked.\
    <span class=on-screen> Click a heading to sort.</span>";

const MEANS: &str = "Each cell has the mean, ± the standard deviation, and in brackets the mean's \
    95% confidence interval.";

const SPREADS: &str = "A dot is a subject, a box the quartiles and the median, and a diamond the mean.\
    <span class=on-screen> Click a dot for that subject's page.</span>";

const CAUTION: &str =
    "Metrics rank methods very differently, so read them together, and look at the pictures.";

pub(super) fn section(results: &Results) -> String {
    let mut page = String::new();
    for table in &table::main_tables(results) {
        page += &format!("<h3>{}</h3>", html(&table.title));
        page += &tables::table(table, |_| None);
        let means = if results.is_cohort() { MEANS } else { "" };
        page += &note(&format!("{means} {READING} {}", html(&table.legend().join(" "))));
        if results.is_cohort() {
            page += &plots::spreads(results, table.basis);
            page += &note(SPREADS);
        }
    }
    page += &note(&format!("{CAUTION} {}", scale(results.range)));

    // One subject's failures are in its table already.
    let mut problems = if results.is_cohort() { results.failures() } else { Vec::new() };
    problems.extend(results.warnings());
    let mut notes = results.notes();
    notes.extend(results.metrics.iter().filter_map(|metric| why_left_out(results, metric)));
    page + &list("failures", &problems) + &list("notes", &notes)
}

/// How values were brought to the scale that they are scored on.
fn scale(range: Range) -> String {
    match range {
        Range::Fixed([low, high]) => format!(
            "The values {low} to {high} were mapped to 0–255 in every image; a fusion of tones was \
             first spread over the range of the sources."
        ),
        Range::Shared => {
            "The range of the sources was mapped to 0–255 in every image; a fusion of \
                          tones was first spread over it."
                .into()
        }
        _ => "Scans and their fusions were each mapped from their own lowest and highest value to \
              0–255; colours, 8-bit pictures and fusions of those kept their full scale."
            .into(),
    }
}

/// The tables have no column for a metric that has no value anywhere.
fn why_left_out(results: &Results, metric: &Column) -> Option<String> {
    let mut cards = results.rows().filter_map(|(_, row)| row.scores.as_ref());
    let why = cards.next()?.undefined.get(&metric.key)?;
    let is_never_defined = cards.all(|card| card.value(&metric.key).is_none());
    is_never_defined.then(|| format!("{} is left out: {why}.", metric.symbol))
}

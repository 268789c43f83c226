//! The sections that only a cohort has: its paired tests and its subjects.

use std::collections::HashMap;

use super::markup::{fold, link, note};
use super::tables;
use crate::report::table;
use crate::results::Results;
use crate::strategy::Basis;

/// A table of subjects with more rows starts closed.
const MOST_OPEN_ROWS: usize = 30;

const TESTS: &str = "The paired t test and Wilcoxon's signed-rank test, two-sided. Each p is \
    corrected by Holm's method over all the pairs that are tested on that metric, and is \
    <span class=significant>bold</span> if it is then under 0.05. <b>Better</b> names the strategy \
    that wins by the signed-rank test.";

/// A fold for each metric, of which the first is open.
pub(super) fn tests(results: &Results) -> String {
    let mut folds = String::new();
    for basis in Basis::ALL {
        for metric in &results.metrics {
            let table = table::tests(results, basis, metric);
            if !table.rows.is_empty() {
                folds += &fold(&table.title, &tables::table(&table, |_| None), folds.is_empty());
            }
        }
    }
    if folds.is_empty() { folds } else { note(TESTS) + &folds }
}

/// A link to each subject's page, and then all their scores.
pub(super) fn subjects(results: &Results) -> String {
    if !results.is_cohort() {
        return String::new();
    }
    let mut pages = HashMap::new();
    let mut links = String::new();
    for subject in &results.subjects {
        let name = subject.subject.as_deref().unwrap_or_default();
        let page = subject.page.as_deref();
        let remark = if subject.has_scores() { "" } else { " (failed)" };
        links += &format!("<li>{}{remark}</li>", link(name, page));
        pages.extend(page.map(|page| (name, page)));
    }
    let mut section = format!("<ul class=subject-list>{links}</ul>");
    for basis in Basis::ALL {
        let table = table::subjects(results, basis);
        if !table.rows.is_empty() {
            let markup = tables::table(&table, |subject| pages.get(subject).copied());
            section += &fold(&table.title, &markup, table.rows.len() <= MOST_OPEN_ROWS);
        }
    }
    section
}

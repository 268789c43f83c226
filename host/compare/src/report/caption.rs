//! What a printed table must say to be understood by itself.

use super::table::ScoreTable;
use crate::pictures::Colour;
use crate::results::Results;

/// Plain text. `ranks` says how the format shows the best and the second best.
pub(super) fn caption(results: &Results, table: &ScoreTable, ranks: &str) -> String {
    let mut sentences =
        vec![format!("{}, by the {} definitions.", table.title, results.variant.name())];
    if results.colour == Colour::Luminance {
        sentences.push("Colour pictures are scored by their luminance, after recolouring.".into());
    }
    if results.is_cohort() {
        sentences.push(format!(
            "Mean ± standard deviation over {}, and in brackets the mean's 95% confidence interval.",
            results.subject_count()
        ));
    }
    sentences.push(ranks.into());
    sentences.extend(table.legend());
    sentences.join(" ")
}

//! The reference rows of one subject.
//!
//! They are tried after the strategies, and as one of them: a metric plugin that crashes or hangs on
//! a fusion equal to a source then costs only these rows.

use super::context::Context;
use super::prepared::PreparedSources;
use crate::error::Result;
use crate::results::Row;
use crate::run::messages::{Report, TrialOutcome};
use crate::strategy::{Basis, Strategy};

const MEAN: &str = "mean of the sources";

/// Scores each source alone and the sources' mean, and reports them as the trial with this index.
pub(super) fn run(context: &Context, sources: &PreparedSources, index: usize) {
    context.announce(Some(index), "scoring them");
    context.pipeline.keep_only(&sources.scene);
    let mut outcome = TrialOutcome::default();
    match rows(context, sources) {
        Ok(rows) => outcome.rows = rows,
        Err(error) => outcome.notes.push(format!("there are no reference rows: {error}")),
    }
    context.send(Report::Tried(index, Box::new(outcome)));
}

fn rows(context: &Context, sources: &PreparedSources) -> Result<Vec<Row>> {
    let PreparedSources { scene, scorer, grid, .. } = sources;
    let run = context.evaluate(scene)?;
    let unfused = context.comparison.candidate("", *grid);
    let scores = scorer.assess_references(&run, &unfused, grid, context.progress)?;
    let alone = context.assignment.source_titles.iter().map(|title| format!("{title} alone"));
    let row = |(name, scores)| {
        Row::scored(&Strategy { name, ..Strategy::default() }, Basis::Volume, None, scores)
    };
    Ok(alone.chain([MEAN.to_owned()]).zip(scores).map(row).collect())
}

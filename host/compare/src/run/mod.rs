//! Running a comparison: on one subject, on a cohort, or on a cohort piece by piece.
//!
//! The `runner` makes a `plan`, which finds every mistake that needs no scan. For each subject the
//! `supervisor` gives a `worker` an assignment, and puts the subject's result together from the
//! worker's `messages`. The worker is a child process, so that a strategy that crashes costs one row,
//! or else runs in this process, for plugins that exist nowhere else. Results go into the `folder`,
//! where a later run finds those that are `kept` and still apply.

mod folder;
mod kept;
mod listing;
mod messages;
mod plan;
mod runner;
mod setup;
mod supervisor;
mod worker;

pub use listing::Listing;
pub(crate) use plan::Plan;
pub use runner::Runner;
pub use worker::serve;

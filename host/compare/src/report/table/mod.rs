//! Tables of scores, laid out once for HTML, Markdown, LaTeX, CSV and the terminal.
//!
//! A table is made to be read honestly. Strategies are ranked among themselves, with ties where they
//! print the same. Reference rows, which fuse nothing or merely average, are never ranked, but are
//! marked where no strategy beats them: such a metric says little about fusion.

mod model;
mod scores;
mod tests_of_pairs;

pub(super) use model::{Cell, Content, Rank, Role, ScoreTable, TableRow};
pub(super) use scores::{main_tables, subjects};
pub(super) use tests_of_pairs::tests;

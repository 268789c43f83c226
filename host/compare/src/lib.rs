//! Compares fusion strategies on one subject or a cohort, and reports the result.
//!
//! A [`Comparison`] says what to compare; it is saved with the results and can be run again. A
//! [`Runner`] evaluates it, each subject in a process of its own so that a plugin that crashes costs
//! one row, and writes the [`Results`] as HTML, CSV, JSON, LaTeX and a figure.
//!
//! Every score, there and in the front ends, comes from [`Scorer::assess`].

mod cohort;
mod comparison;
mod error;
mod escape;
mod privacy;
mod provenance;
mod report;
mod results;
mod run;
mod scoring;
mod strategy;

pub use cohort::{Member, Paired, Summary};
pub use comparison::Comparison;
pub use error::{CompareError, Result};
pub use provenance::Input;
pub use results::{Basis, Results, Row, Subject};
pub use run::{Listing, Runner, work};
pub use scoring::{Assessment, Candidate, Column, FileScores, Region, Scorecard, Scorer, Scoring};
pub use strategy::{Strategy, Sweep};

//! Compares fusion strategies on one subject or a cohort, and reports the result.
//!
//! A [`Comparison`] says what to compare; it is saved with the results and can be run again. A
//! [`Runner`] evaluates it, each subject in a process of its own so that a plugin that crashes costs
//! one row, and writes the [`Results`] as HTML, CSV, JSON, Markdown, LaTeX and figures.
//!
//! Every score, there and in the front ends, comes from [`Scorer::assess`].

// From the bottom up: each module uses only those above it.
mod error;

mod escape;

mod privacy;

mod pictures;

mod statistics;

mod strategy;

mod provenance;

mod scoring;

mod cohort;

mod comparison;

mod results;

mod report;

mod run;

mod bundle;

mod compat;

pub use bundle::BundleScans;
pub use cohort::Member;
pub use comparison::{Comparison, FigureOptions};
pub use compat::work;
pub use error::{CompareError, Result};
pub use pictures::{Colour, FuseOptions, fuse_as_picture};
pub use provenance::Input;
#[doc(hidden)]
pub use report::encode_csv;
pub use results::{Paired, Results, Row, Subject, Summary};
pub use run::{Listing, Runner, serve};
pub use scoring::{Assessment, Candidate, Column, FileScores, Region, Scorecard, Scorer, Scoring};
pub use strategy::{Basis, Strategy, Sweep};

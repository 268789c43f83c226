//! What a worker and its supervisor tell each other.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::comparison::Comparison;
use crate::provenance::Input;
use crate::report::{CaseTiles, Gallery, Shots};
use crate::results::{Row, Subject};

/// What a worker is to do.
#[derive(Serialize, Deserialize)]
pub(super) struct Assignment {
    /// The comparison on one subject.
    pub comparison: Comparison,
    /// Where the comparison's paths start from.
    pub folder: PathBuf,
    /// What results call the sources.
    pub source_titles: Vec<String>,
    /// For each strategy, where its fusion is saved, but for the ending. Empty if none is.
    pub fused_stems: Vec<PathBuf>,
    /// Whether the figure's slice is cut from each image.
    pub cuts_tiles: bool,
    /// The strategies before this one are done with.
    pub first_strategy: usize,
}

impl Assignment {
    /// One for each strategy, and a last one for the reference rows if they are wanted.
    pub fn trial_count(&self) -> usize {
        self.comparison.strategies.len() + usize::from(self.comparison.references)
    }
}

/// What a worker reports, in this order.
#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    /// It starts on something, at any time.
    Doing(Activity),
    /// The sources are read, or cannot be.
    Prepared(Box<Subject>, Option<Gallery>),
    /// The figure's slice of the sources, and later of each strategy.
    Cut(Box<CaseTiles>),
    /// All that is known of the strategy with this index. It is sent again as it grows.
    Tried(usize, Box<TrialOutcome>),
    Finished,
}

/// What a worker is doing, which a crash is then blamed on.
#[derive(Serialize, Deserialize)]
pub(super) struct Activity {
    /// None while the sources are prepared.
    pub strategy: Option<usize>,
    /// Words to follow "while".
    pub doing: String,
}

impl Default for Activity {
    fn default() -> Self {
        Self { strategy: None, doing: "starting".into() }
    }
}

/// What is known of one strategy.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct TrialOutcome {
    pub rows: Vec<Row>,
    /// The file, if it was fused elsewhere.
    pub input: Option<Input>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub shots: Option<Shots>,
}

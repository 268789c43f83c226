//! Which source is being aligned, and the landmark that waits for its partner.

use voxfuse_api::{Alignment, DVec3, edit};

use super::Session;
use super::action::Tool;

/// What the main button does while a source is being aligned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum AlignBy {
    #[default]
    Shifting,
    Turning,
    Landmarks,
}

/// One half of a pair of landmarks, where it was clicked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Landmark {
    Fixed(DVec3),
    Moving(DVec3),
}

#[derive(Default)]
pub struct Aligning {
    /// The source that the user has chosen to move.
    pub chosen: String,
    pub by: AlignBy,
    pub waiting: Option<Landmark>,
}

impl Session {
    /// Whether a drag on a slice moves a source.
    pub fn moves_by_hand(&self) -> bool {
        self.tool == Tool::Align && self.aligning.by != AlignBy::Landmarks
    }

    /// The source that moves: the one chosen, or else the one selected, or else the last scan.
    pub fn moving_source(&self) -> Option<(String, Alignment)> {
        let survey = self.survey()?;
        let last_scan = edit::scans(self.scene()).pop();
        let mut names = [&self.aligning.chosen, &self.selected].into_iter().chain(&last_scan);
        names.find_map(|name| {
            self.scene().sources.get(name)?;
            Some((name.clone(), *survey.alignments.get(name)?))
        })
    }
}

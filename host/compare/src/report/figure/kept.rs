//! The tiles that a cohort keeps with each subject, for its figure.

use std::path::{Path, PathBuf};

use voxfuse_formats::OutputSet;

use super::tile::CaseTiles;
use crate::cohort::Member;
use crate::comparison::Comparison;
use crate::error::Result;
use crate::results::Results;

const FILE: &str = "figure-slices.json";

/// Where the tiles of the subject whose folder is `folder` are kept.
pub(crate) fn tiles_file(folder: &Path) -> PathBuf {
    folder.join(FILE)
}

impl CaseTiles {
    /// Has `outputs` put them into a subject's `folder`, in place of earlier ones.
    pub fn add_to(&self, outputs: &mut OutputSet, folder: &Path) -> Result<()> {
        if self.sources.is_empty() {
            outputs.remove(tiles_file(folder));
            return Ok(());
        }
        Ok(outputs.add(tiles_file(folder), |out| Ok(serde_json::to_writer(out, self)?))?)
    }

    /// Those that are kept for `member` in the report's `folder`, if they are of the slice that the
    /// comparison asks for.
    pub fn kept(comparison: &Comparison, member: &Member, folder: &Path) -> Option<Self> {
        let bytes = std::fs::read(tiles_file(member.result_in(folder).parent()?)).ok()?;
        let tiles: Self = serde_json::from_slice(&bytes).ok()?;
        let options = &comparison.figure;
        (tiles.plane == options.plane.unwrap_or_default() && tiles.at_mm == options.at_mm)
            .then_some(tiles)
    }

    /// The rows of a cohort's figure. A case without tiles gets an empty one, which shows that it is
    /// missing.
    pub fn of_cohort(
        comparison: &Comparison,
        results: &Results,
        members: &[Member],
        folder: &Path,
    ) -> Vec<Self> {
        let mut cases = Vec::new();
        for member in comparison.figure_cases(members) {
            // What a subject without scores has kept may be from other settings.
            let mut subjects = results.subjects.iter().filter(|subject| subject.has_scores());
            let is_scored =
                subjects.any(|subject| subject.subject.as_ref() == Some(&member.subject));
            let kept = Self::kept(comparison, member, folder).filter(|_| is_scored);
            cases.push(Self { subject: Some(member.subject.clone()), ..kept.unwrap_or_default() });
        }
        cases
    }
}

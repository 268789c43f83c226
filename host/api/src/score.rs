//! Scoring one fusion against its sources.

use voxfuse_compare::{CompareError, FileScores, Scoring};
use voxfuse_process::metrics::MetricError;
use voxfuse_scene::Notice;
use voxfuse_scene::document::Source;

use crate::{Error, ErrorKind, Library, Result};

impl Library {
    /// The scores of `fused` on its own grid, where `mask` is not 0. Their notes and warnings also go
    /// to the listener.
    pub fn score(
        &self,
        sources: impl IntoIterator<Item = Source>,
        fused: impl Into<Source>,
        mask: Option<Source>,
        scoring: &Scoring,
    ) -> Result<FileScores> {
        let sources = sources.into_iter().collect();
        let found =
            scoring.score_files(&self.pipeline, sources, fused.into(), mask, &self.progress)?;
        self.tell_all(found.notes.clone(), found.warnings.clone());
        Ok(found)
    }

    pub(crate) fn tell_all(&self, notes: Vec<String>, warnings: Vec<String>) {
        let warnings = warnings.into_iter().map(Notice::warning);
        notes.into_iter().map(Notice::note).chain(warnings).for_each(|notice| self.tell(&notice));
    }
}

impl From<CompareError> for Error {
    fn from(error: CompareError) -> Self {
        match error {
            CompareError::Usage(message) => Self::usage(message),
            CompareError::File(error) => error.into(),
            CompareError::Plugin(error) => error.into(),
            CompareError::Scene(error) => error.into(),
            CompareError::Volume(error) => error.into(),
            CompareError::Cancelled(error) => error.into(),
            CompareError::Metric(MetricError::Volume(error)) => error.into(),
            other => Self::new(ErrorKind::Data, other),
        }
    }
}

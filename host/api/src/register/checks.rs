//! The checks of a registration that the user has evidence for, before it and after.

use serde_json::json;
use voxfuse_process::registration::{self, PointPair};
use voxfuse_volume::{Transform, Volume};

use super::options::{RegisterOptions, Registered};
use super::pair::Pair;
use crate::{Error, ErrorKind, Library, Result};

/// What the checks need. It is read first, so that a bad file does not waste a search.
pub(super) struct Evidence {
    landmarks: Vec<PointPair>,
    labels: Option<[Volume; 2]>,
}

impl Library {
    pub(super) fn gather_evidence(&self, pair: &Pair, how: &RegisterOptions) -> Result<Evidence> {
        let mut evidence = Evidence { landmarks: Vec::new(), labels: None };
        if let Some(lists) = &how.landmarks {
            let grids = [Some(pair.fixed.grid()), Some(pair.moving.grid())];
            evidence.landmarks = self.pair_up(lists, how, grids)?;
        }
        if let Some([fixed, moving]) = &how.labels {
            let open = |source: &voxfuse_scene::document::Source, scan| {
                let labels = self.open_labels_of(source, scan)?.to_labels();
                labels.map_err(|error| {
                    Error::new(ErrorKind::Data, format!("{}: {error}", source.path.display()))
                })
            };
            evidence.labels = Some([open(fixed, &pair.fixed)?, open(moving, &pair.moving)?]);
        }
        Ok(evidence)
    }

    /// Adds the checks to the report and the summary.
    pub(super) fn check_result(
        &self,
        evidence: &Evidence,
        registered: &mut Registered,
    ) -> Result<()> {
        let Registered { transform, report, summary, .. } = registered;
        let still = Transform::default();
        let errors = |transform| registration::landmark_errors(&evidence.landmarks, transform);
        if let Some((before, after)) = errors(&still).zip(errors(transform)) {
            summary.push(format!(
                "landmark error: {:.2} mm before, {:.2} mm after (mean of {}; sd {:.2}, largest {:.2})",
                before.mean, after.mean, after.each.len(), after.sd, after.max
            ));
            report.insert("landmarks".into(), json!({ "before": before, "after": after }));
        }
        if let Some([fixed, moving]) = &evidence.labels {
            let dice = |transform| registration::dice(fixed, moving, transform, &self.progress);
            let (before, after) = dice(&still)?.zip(dice(transform)?).ok_or_else(|| {
                let message = "the two label maps have no id in common; give maps that number their structures alike";
                Error::new(ErrorKind::Data, message)
            })?;
            summary.push(format!(
                "Dice: {:.3} before, {:.3} after (mean of {})",
                before.mean,
                after.mean,
                after.each.len()
            ));
            report.insert("dice".into(), json!({ "before": before, "after": after }));
        }
        Ok(())
    }
}

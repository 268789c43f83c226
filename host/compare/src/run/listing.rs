//! What a scheduler must know to run a cohort's subjects, and to tell when to run one again.

use std::path::{Path, PathBuf};

use serde::Serialize;
use voxfuse_loader::Registry;

use super::plan::Plan;
use crate::cohort::Member;
use crate::comparison::Comparison;
use crate::error::Result;
use crate::provenance::files_behind;

/// One subject of a cohort, as a job.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Listing {
    /// The subject, and the paths that the cohort file gives it.
    #[serde(flatten)]
    pub member: Member,
    /// Where its result goes.
    pub result: PathBuf,
    /// Every file that it reads: slices, data files, masks, transforms and sidecars.
    pub reads: Vec<PathBuf>,
    /// A hash of the scoring rule and of all that the plugins read; none without a strategy.
    pub methods: Option<String>,
}

/// The subjects of a cohort whose results go into `folder`.
pub(super) fn of(
    comparison: &Comparison,
    folder: &Path,
    registry: &Registry,
) -> Result<Vec<Listing>> {
    let mut methods = None;
    if !comparison.strategies.is_empty() {
        methods = Some(Plan::new(comparison, registry)?.methods());
    }
    let listing = |member: Member| {
        let inputs = comparison.of_member(&member).inputs();
        let reads = inputs.iter().flat_map(|path| files_behind(path, registry));
        Listing {
            result: member.result_in(folder),
            reads: reads.filter(|file| file.exists()).collect(),
            methods: methods.clone(),
            member,
        }
    };
    Ok(comparison.members()?.into_iter().map(listing).collect())
}

//! The subjects of a cohort.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::escape;

/// The folder, within a report's, that holds one for each subject.
pub(crate) const SUBJECTS: &str = "subjects";
pub(crate) const SUBJECT_RESULT: &str = "subject.json";

/// One subject of a cohort.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Member {
    /// Its name in the cohort file, or that of its files.
    pub subject: String,
    /// Its folder under `subjects` in the output folder.
    pub folder: String,
    /// Its files, by column. An empty cell gives none.
    pub files: BTreeMap<String, PathBuf>,
}

impl Member {
    pub(crate) fn new(subject: String, files: BTreeMap<String, PathBuf>) -> Self {
        Self { folder: escape::file_name(&subject), subject, files }
    }

    /// Where its result is kept in a comparison's output `folder`.
    pub fn result_in(&self, folder: &Path) -> PathBuf {
        folder.join(SUBJECTS).join(&self.folder).join(SUBJECT_RESULT)
    }

    /// The link from the cohort's page to its own.
    pub(crate) fn page(&self) -> String {
        format!("{SUBJECTS}/{}/report.html", self.folder)
    }
}

/// A cohort's subjects, and what was found but belongs to none of them.
#[derive(Debug, Default)]
pub(crate) struct Roster {
    pub members: Vec<Member>,
    /// A sentence for each file or subject that is left out. None holds a folder's path.
    pub unmatched: Vec<String>,
}

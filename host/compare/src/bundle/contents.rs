//! The folder in which a bundle is put together.

use std::path::{Path, PathBuf};

use voxfuse_formats::Scratch;

use crate::error::{Result, at};

/// Whether a bundle holds the scans.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum BundleScans {
    /// It says where they belong. Files that parameters name are left out too, since they may be scans.
    #[default]
    LeftOut,
    /// It holds their voxels and geometry, after their steps and without their headers.
    Included,
}

pub(super) struct Contents {
    folder: Scratch,
    pub scans: BundleScans,
    /// The files that whoever runs it must supply, each with what it is.
    pub to_supply: Vec<String>,
    pub warnings: Vec<String>,
}

impl Contents {
    /// Beside the zip file, since the system's temporary folder may be too small for a cohort.
    pub fn beside(zip: &Path, scans: BundleScans) -> Result<Self> {
        let parent = zip.parent().filter(|parent| !parent.as_os_str().is_empty());
        let folder = Scratch::folder_in(parent.unwrap_or(Path::new("."))).map_err(at(zip))?;
        Ok(Self { folder, scans, to_supply: Vec::new(), warnings: Vec::new() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The path for `name`, whose folder is made.
    pub fn make_room(&self, name: &str) -> Result<PathBuf> {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap_or(&path)).map_err(at(&path))?;
        Ok(path)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        let path = self.make_room(name)?;
        std::fs::write(&path, bytes).map_err(at(&path))
    }
}

/// A file's ending with its dot, such as `.nii.gz`. What may be part of a name is none.
pub(super) fn ending_of(path: &Path) -> String {
    const LONGEST_ENDING: usize = 5;
    let ending = path.extension().and_then(|ending| ending.to_str()).unwrap_or_default();
    let is_one_case = ending == ending.to_lowercase() || ending == ending.to_uppercase();
    let is_ending = (1..=LONGEST_ENDING).contains(&ending.len())
        && ending.starts_with(|first: char| first.is_ascii_alphabetic())
        && is_one_case;
    match ending {
        _ if !is_ending || path.is_dir() => String::new(),
        "gz" => ending_of(&path.with_extension("")) + ".gz",
        _ => format!(".{}", ending.to_lowercase()),
    }
}

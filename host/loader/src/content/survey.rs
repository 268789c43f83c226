//! What can be told from a plugin's code, without running it, of the files that it reads.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::digests::Stamp;
use super::imports::Imports;
use super::neighbours::{Neighbours, normalised};

/// One look at a plugin's code. It holds until a module changes, or a folder gains or loses a file.
#[derive(Default)]
pub(super) struct Survey {
    /// Its modules, and the data files that it names.
    pub files: BTreeSet<PathBuf>,
    /// The lists of installed packages' files, which tell two builds of one version apart.
    pub manifests: Vec<PathBuf>,
    pub python: Option<String>,
    pub packages: BTreeMap<String, String>,
    /// The interpreter that was asked.
    pub interpreter: Option<PathBuf>,
    /// When it failed, if it did. That enters the key, so that no stored result is trusted.
    pub failed: Option<SystemTime>,
    watched: Vec<(PathBuf, Stamp)>,
}

fn stamped(paths: impl IntoIterator<Item = PathBuf>) -> Vec<(PathBuf, Stamp)> {
    let with_stamp = |path: PathBuf| {
        let stamp = Stamp::of(&path);
        (path, stamp)
    };
    paths.into_iter().map(with_stamp).collect()
}

impl Survey {
    pub fn of_script(file: &Path, text: &str, interpreter: PathBuf) -> Self {
        let Some(imports) = Imports::of(file, text, &interpreter) else {
            let failed = Some(SystemTime::now());
            return Self { interpreter: Some(interpreter), failed, ..Self::default() };
        };
        let modules: Vec<PathBuf> = imports.modules.iter().map(|path| normalised(path)).collect();
        let code = modules.iter().map(PathBuf::as_path).chain([file]);
        let mut neighbours = Neighbours::default();
        neighbours.add_named_by_script(&code.filter_map(Path::parent).collect(), &imports);
        neighbours.files.extend(modules.iter().cloned());
        neighbours.files.remove(file);
        Self {
            files: neighbours.files,
            manifests: imports.manifests,
            python: Some(imports.python),
            packages: imports.packages,
            interpreter: Some(interpreter),
            failed: None,
            watched: stamped(neighbours.folders.into_iter().chain(imports.folders).chain(modules)),
        }
    }

    pub fn of_library(file: &Path) -> Self {
        let folder = file.parent().unwrap_or(file);
        let mut neighbours = Neighbours::default();
        neighbours.add_models(folder);
        // Most libraries lie alone, and are then not worth reading.
        if std::fs::read_dir(folder).is_ok_and(|mut entries| entries.nth(1).is_some()) {
            neighbours.add_named_by_library(folder, &std::fs::read(file).unwrap_or_default());
        }
        neighbours.files.remove(file);
        Self { files: neighbours.files, watched: stamped(neighbours.folders), ..Self::default() }
    }

    pub fn holds(&self) -> bool {
        self.watched.iter().all(|(path, stamp)| stamp.holds_for(path))
    }
}

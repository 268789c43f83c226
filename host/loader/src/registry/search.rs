//! Where plugins are looked for.

use std::path::PathBuf;

use serde::Serialize;

/// The parts of the search order, first to last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Place {
    /// Named by the caller, as with `--plugins`.
    Given,
    /// In `VOXFUSE_PLUGIN_PATH`.
    Environment,
    /// The user's data folder.
    User,
    /// `plugins` beside the program.
    BesideProgram,
    /// Part of the program.
    BuiltIn,
}

/// One folder of the search path, or one plugin file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Folder {
    /// Where it is, or would be.
    pub path: PathBuf,
    /// Why it is searched.
    pub place: Place,
}

/// The folders to load plugins from. An id in an earlier one hides the same id in a later one.
#[derive(Clone, Debug, Default)]
pub struct SearchPath(Vec<Folder>);

/// Where `plugin install` puts plugins; none if the user has no home.
pub fn user_folder() -> Option<PathBuf> {
    // The variable is honoured on every system, so that one setting moves the folder anywhere.
    let chosen =
        std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(chosen.or_else(dirs::data_dir)?.join("voxfuse").join("plugins"))
}

impl SearchPath {
    /// `given`, then `VOXFUSE_PLUGIN_PATH`, the user's data folder, and `plugins` beside the
    /// program. Never the working folder.
    pub fn standard(given: &[PathBuf]) -> Self {
        let variable = std::env::var_os("VOXFUSE_PLUGIN_PATH").unwrap_or_default();
        let program = std::env::current_exe().and_then(std::fs::canonicalize).ok();
        Self::only(given)
            .then(Place::Environment, std::env::split_paths(&variable))
            .then(Place::User, user_folder())
            .then(Place::BesideProgram, program.map(|program| program.with_file_name("plugins")))
    }

    /// These folders or files, and no others.
    pub fn only(given: &[PathBuf]) -> Self {
        Self::default().then(Place::Given, given.iter().cloned())
    }

    /// The folders, in order.
    pub fn folders(&self) -> &[Folder] {
        &self.0
    }

    fn then(mut self, place: Place, paths: impl IntoIterator<Item = PathBuf>) -> Self {
        // An empty entry, as `PATH=$PATH:x` leaves one, would mean the working folder.
        for path in paths.into_iter().filter(|path| !path.as_os_str().is_empty()) {
            let path = std::path::absolute(&path).unwrap_or(path);
            if self.0.iter().all(|folder| folder.path != path) {
                self.0.push(Folder { path, place });
            }
        }
        self
    }
}

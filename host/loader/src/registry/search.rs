//! Where plugins are looked for.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use serde::Serialize;

use crate::origin::{Place, user_folder};
use crate::routes::is_model;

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

/// The file that stands for the program, where that is not the running executable.
static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

impl SearchPath {
    /// Names the file beside which [`standard`](Self::standard) looks for `plugins`. It is for a
    /// host that is loaded into another program, such as an interpreter. Only the first call counts.
    pub fn set_program(path: PathBuf) {
        PROGRAM.get_or_init(|| path);
    }

    /// `given`, then `VOXFUSE_PLUGIN_PATH`, the user's data folder, and `plugins` beside the
    /// program. Never the working folder.
    pub fn standard(given: &[PathBuf]) -> Self {
        let variable = std::env::var_os("VOXFUSE_PLUGIN_PATH").unwrap_or_default();
        let program = PROGRAM.get().cloned().map_or_else(std::env::current_exe, Ok);
        let program = program.and_then(std::fs::canonicalize).ok();
        Self::only(given)
            .then(Place::Environment, std::env::split_paths(&variable))
            .then(Place::User, user_folder())
            .then(Place::BesideProgram, program.map(|program| program.with_file_name("plugins")))
    }

    /// The network that a strategy names by its file, as `nets/a.onnx` and `a.onnx:stretch=true` do.
    /// A front end puts it first on the search path.
    pub fn network_named(strategy: &str) -> Option<PathBuf> {
        let ends = strategy.match_indices(':').map(|(end, _)| end).chain([strategy.len()]);
        let mut names = ends.map(|end| &strategy[..end]);
        names.find(|name| is_model(Path::new(name))).map(PathBuf::from).filter(|it| it.is_file())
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

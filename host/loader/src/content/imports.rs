//! Asks the user's interpreter what a script imports. The twin of `imports.py`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use serde_json::json;

use crate::child::Child;
use crate::interpreter::command;

const SCRIPT: &str = include_str!("imports.py");
/// Enough for a package of thousands of modules on a slow file server.
const PATIENCE: Duration = Duration::from_secs(120);

/// What a script imports, directly or not, at its top or within a function.
#[derive(Deserialize)]
pub(super) struct Imports {
    /// The interpreter's version.
    pub python: String,
    /// The version of each installed package.
    pub packages: BTreeMap<String, String>,
    /// Where each of those lists its files.
    pub manifests: Vec<PathBuf>,
    /// The files of all other modules, but for the standard library's.
    pub modules: Vec<PathBuf>,
    /// The short texts in the script and those modules, with `*` for what is filled in.
    pub texts: Vec<String>,
    /// Whether any of them asks what a folder holds.
    pub lists_folders: bool,
    /// The folders in which a new file could change all this.
    pub folders: Vec<PathBuf>,
}

impl Imports {
    /// None if the interpreter cannot be run, which running the plugin will explain.
    pub fn of(path: &Path, text: &str, interpreter: &Path) -> Option<Self> {
        let mut child = Child::start(&mut command(interpreter, SCRIPT), |_| false).ok()?;
        child.write(SCRIPT);
        child.send(&json!({ "path": path.to_string_lossy(), "text": text }));
        serde_json::from_str(&child.receive(PATIENCE).ok()??).ok()
    }
}

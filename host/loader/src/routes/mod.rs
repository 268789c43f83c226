//! From a file to the SDK's traits, by one route for each language.
//!
//! | Route | Reaches the plugin's code through |
//! |---|---|
//! | `rust` | the frozen tables of a library |
//! | `c` | the steps of a library, and the functions of `voxfuse_plugin.h` |
//! | `python` | a worker process, with arrays in shared memory |
//! | `wgsl` | a compute shader |
//! | `onnx` | ONNX Runtime |
//!
//! A route that serves several kinds answers a [`remote::Request`], and `remote` turns that one
//! function into whichever trait the declaration names. So the rest of the crate calls every plugin
//! in the same way.

#[allow(unsafe_code)]
mod c;
mod exports;
mod file_name;
mod header;
#[allow(unsafe_code)]
mod library;
mod onnx;
mod opened;
mod python;
mod remote;
#[allow(unsafe_code)]
mod rust;
mod script;
mod wgsl;

use std::path::Path;

pub(crate) use file_name::{
    declaration_of_model, id_from_path, is_candidate, is_library, is_model, is_script,
};
pub(crate) use opened::{Code, Opened};
pub use python::embedded;
pub(crate) use rust::{BUILT_IN, open_built_in};
pub(crate) use wgsl::Runner;

use crate::Problem;
use crate::settings::Settings;

/// Opens one file; none if it is no voxfuse plugin. With `start`, a script that needs an
/// interpreter is also started.
pub(crate) fn open(
    path: &Path,
    settings: &Settings,
    start: bool,
) -> Result<Option<Opened>, Problem> {
    let file = path.metadata().map_err(|error| Problem::unreadable(path, &error))?;
    if !file.is_file() {
        Err(Problem::new(path, "it is not an ordinary file"))
    } else if is_library(path) {
        library::open(path, settings)
    } else if is_script(path) {
        script::open(path, settings, start)
    } else if is_model(path) {
        onnx::open(path, settings).map(Some)
    } else {
        let why =
            "a plugin is a .wgsl, .py or .onnx file, or a built library (.so, .dylib or .dll)";
        Err(Problem::new(path, why))
    }
}

/// Whether a file is meant as a plugin, found out without running it.
pub(crate) fn looks_like_plugin(path: &Path) -> bool {
    if is_library(path) {
        return exports::language(path) != Ok(None);
    }
    !matches!(open(path, &Settings::default(), false), Ok(None))
}

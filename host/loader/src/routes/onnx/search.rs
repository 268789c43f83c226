//! Finds ONNX Runtime's library, which is no part of the build.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;

use voxfuse_plugin::Result;

use super::runtime::Runtime;
use crate::child::{Child, MARK};
use crate::interpreter::{Python, command};

const VARIABLE: &str = "VOXFUSE_ONNX_RUNTIME";
/// Enough for an interpreter to start from a slow file server.
const PATIENCE: Duration = Duration::from_secs(60);

/// The runtime. Only success is kept, so one that is installed later is found without a restart.
pub(super) fn runtime(python: &Python) -> Result<&'static Runtime> {
    static FOUND: OnceLock<Runtime> = OnceLock::new();
    if let Some(runtime) = FOUND.get() {
        return Ok(runtime);
    }
    let runtime = find(&python.program())?;
    Ok(FOUND.get_or_init(|| runtime))
}

fn find(python: &Path) -> Result<Runtime> {
    let remedy = format!(
        "Run `{} -m pip install onnxruntime`, or set {VARIABLE} to the library's file",
        python.display()
    );
    let named = std::env::var_os(VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from);
    if let Some(path) = named.or_else(|| in_python_package(python)) {
        let unusable = |error| format!("{} is no usable ONNX Runtime ({error})", path.display());
        return Runtime::load(&std::path::absolute(&path)?)
            .map_err(|error| format!("{}. {remedy}", unusable(error)).into());
    }
    let missing = || format!("a network needs ONNX Runtime, which was not found. {remedy}").into();
    // Windows would look for a bare name in the working folder.
    if cfg!(windows) {
        return Err(missing());
    }
    Runtime::load(Path::new(&library_name())).map_err(|_| missing())
}

fn library_name() -> String {
    format!("{DLL_PREFIX}onnxruntime{DLL_SUFFIX}")
}

/// The library in the interpreter's `onnxruntime` package, which is found but not imported.
fn in_python_package(python: &Path) -> Option<PathBuf> {
    let script = format!(
        "import importlib.util, json\n\
         package = importlib.util.find_spec('onnxruntime')\n\
         print({} + json.dumps(package.submodule_search_locations[0]), flush=True)\n",
        serde_json::json!(MARK)
    );
    let mut child = Child::start(&mut command(python, &script), |_| false).ok()?;
    child.write(&script);
    let package: PathBuf = serde_json::from_str(&child.receive(PATIENCE).ok()??).ok()?;
    // Its name holds the version, before or after the system's suffix.
    let stem = format!("{DLL_PREFIX}onnxruntime.");
    let is_library = |name: &str| name.starts_with(&stem) && name.contains(DLL_SUFFIX);
    let mut entries = std::fs::read_dir(package.join("capi")).ok()?.flatten();
    entries.find(|entry| is_library(&entry.file_name().to_string_lossy())).map(|entry| entry.path())
}

//! Libraries built against `voxfuse_plugin.h`, of which the `repr(C)` types here are the twins.

mod call;
mod image;
mod parts;

use std::ffi::{CStr, c_char};
use std::path::Path;

use voxfuse_plugin::{Declaration, Result};

use super::header;
use super::opened::{Code, Plugins};
use super::remote::{self, Reply, Request, Route};
use crate::Problem;
use call::Step;

pub(super) const SYMBOL: &str = "voxfuse_c_plugin";
const ABI: u32 = 1;
/// More than this means that the library ignores the index.
const MOST_PLUGINS: usize = 1000;

/// `vf_plugin`.
#[repr(C)]
struct Exported {
    abi: u32,
    declaration: *const c_char,
    prepare: Option<Step>,
    run: Option<Step>,
}

struct Steps {
    declaration: Declaration,
    prepare: Option<Step>,
    run: Step,
}

pub(super) fn open(library: &'static libloading::Library, path: &Path) -> Result<Plugins, Problem> {
    // SAFETY: the header gives the symbol this type.
    let nth =
        unsafe { library.get::<unsafe extern "C" fn(usize) -> *const Exported>(SYMBOL.as_bytes()) };
    let nth = nth.map_err(|error| Problem::new(path, error))?;
    // SAFETY: it takes any index.
    let exported: Vec<_> = (0..MOST_PLUGINS)
        .map(|index| unsafe { nth(index) })
        .take_while(|plugin| !plugin.is_null())
        .collect();
    if exported.is_empty() || exported.len() == MOST_PLUGINS {
        return Err(Problem::new(
            path,
            format!("{SYMBOL} must return a plugin for index 0, and NULL after the last"),
        ));
    }
    // SAFETY: they came from the library, which is never closed.
    Ok(exported.into_iter().map(|plugin| unsafe { connect(plugin, path) }).collect())
}

/// # Safety
/// `plugin` must point to a `vf_plugin` of any version that lives for ever.
unsafe fn connect(plugin: *const Exported, path: &Path) -> Result<Code, Problem> {
    // SAFETY: every version starts with its number.
    let abi = unsafe { (*plugin).abi };
    if abi != ABI {
        let message = format!(
            "it was built for version {abi} of the C interface, and this voxfuse has version {ABI}. \
             Update voxfuse, or rebuild the plugin with the header of a new C project from `voxfuse plugin new`"
        );
        return Err(Problem::new(path, message));
    }
    // SAFETY: this version has this layout.
    let plugin = unsafe { &*plugin };
    let Some(run) = plugin.run.filter(|_| !plugin.declaration.is_null()) else {
        return Err(Problem::new(path, "its declaration or its `run` step is NULL"));
    };
    // SAFETY: the header asks for a C string.
    let toml = unsafe { CStr::from_ptr(plugin.declaration) }.to_string_lossy();
    let declaration = header::parse(path, &toml).map_err(|problem| {
        // The lines are those of the string, not of the file.
        let line = problem.line.and_then(|line| toml.lines().nth(line - 1));
        match line {
            Some(line) => Problem::new(path, format!("{} In: {}", problem.message, line.trim())),
            None => Problem::new(path, problem.message),
        }
    })?;
    Ok(remote::connect(declaration.clone(), Steps { declaration, prepare: plugin.prepare, run }))
}

impl Route for Steps {
    fn call(&self, request: Request) -> Result<Reply> {
        let step =
            if matches!(request, Request::Prepare(_)) { self.prepare } else { Some(self.run) };
        match step {
            // SAFETY: it is a step of a plugin of this version.
            Some(step) => unsafe { call::make(step, &self.declaration, request) },
            None => Ok(Reply { json: "{}".into(), numbers: Vec::new() }),
        }
    }
}

//! `voxfuse._core`, the native part of the Python package. It is internal.
//!
//! The package in `../voxfuse` has what users see: arguments, conversions, reprs and docstrings.
//! This crate only carries calls to `voxfuse-api`. Options and reports cross as JSON, and voxels as
//! arrays that share their memory. `session` explains the threads, and `process` forking.
//! `../voxfuse/_core.pyi` is its twin.

#[allow(unsafe_code)]
mod arrays;
mod failure;
mod function;
mod given;
mod json;
mod process;
mod session;
mod transform;
mod verbs;
mod volume;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: voxfuse::Allocator = voxfuse::Allocator;

/// Says which file this module is. Its date keys the disk cache, and plugins are looked for beside it.
/// Script plugins run in `python`, unless the user names another interpreter.
#[pyfunction]
fn set_program(file: PathBuf, python: PathBuf) {
    voxfuse_loader::Python::set_usual(python);
    voxfuse_scene::cache::set_program(&file);
    voxfuse_loader::SearchPath::set_program(file);
}

/// Runs the `voxfuse` command, which `python` with `host_arguments` starts again, and returns its exit code.
#[pyfunction]
fn run_command(
    py: Python<'_>,
    arguments: Vec<OsString>,
    python: PathBuf,
    host_arguments: Vec<OsString>,
) -> u8 {
    let program = voxfuse::Program::Hosted { host: python, arguments: host_arguments };
    py.detach(|| voxfuse::run(arguments, program))
}

/// The locks of `process` rely on the interpreter's.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<function::Host>()?;
    module.add_class::<session::Library>()?;
    module.add_class::<transform::Transform>()?;
    module.add_class::<volume::Volume>()?;
    module.add_function(wrap_pyfunction!(set_program, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(volume::label_colour, module)?)?;
    verbs::add_to(module)
}

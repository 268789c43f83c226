//! What is installed; and making, checking and installing plugins.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use pyo3::prelude::*;
use voxfuse_api::plugins::{self, CheckOptions, Language};

use crate::failure::{Failure, Result};
use crate::json::{parse, to_json};
use crate::session::Session;

#[pyfunction]
pub fn describe_plugins(session: Session<'_>) -> PyResult<String> {
    session.run(|library| to_json(&library.describe_plugins()))
}

#[pyfunction]
pub fn describe_plugin(session: Session<'_>, name: &str) -> PyResult<String> {
    session.run(|library| to_json(&library.describe_plugin(name)?))
}

/// The report of `doctor`, as text.
#[pyfunction]
pub fn installation(session: Session<'_>) -> PyResult<String> {
    session.run(|library| Ok(library.installation().to_string()))
}

/// The report of `doctor --test`, and why it failed if it did.
#[pyfunction]
pub fn test_graphics(session: Session<'_>) -> PyResult<(String, Option<String>)> {
    session.run(|library| {
        let report = library.test_graphics()?;
        Ok((report.to_string(), report.check().err().map(|error| error.to_string())))
    })
}

/// Returns the file to edit.
#[pyfunction]
pub fn new_plugin(
    session: Session<'_>,
    folder: PathBuf,
    language: &str,
    kind: &str,
) -> PyResult<PathBuf> {
    let Some(language) = Language::ALL.iter().find(|known| known.name() == language) else {
        let names: Vec<_> = Language::ALL.iter().map(|known| known.name()).collect();
        return Err(Failure::usage(format!("`lang` is one of {}", names.join(", "))).into());
    };
    session.run(|_| Ok(plugins::new_project(&folder, *language, parse(kind)?)?.source))
}

#[pyfunction]
pub fn check_plugin(
    session: Session<'_>,
    what: PathBuf,
    params: Vec<(String, String)>,
    timeout: f64,
    command: Vec<OsString>,
) -> PyResult<String> {
    let timeout = Duration::try_from_secs_f64(timeout).ok().filter(|time| !time.is_zero());
    let mut options = CheckOptions::default();
    options.params = params;
    options.timeout = Some(timeout.ok_or_else(|| Failure::usage("`timeout` is seconds above 0"))?);
    session.run(|library| {
        to_json(&plugins::check(&what, &options, &mut child(&command)?, library.progress())?)
    })
}

/// Returns the copies. `after` has not loaded its plugins yet, and tells what the copies hide.
#[pyfunction]
pub fn install_plugin(
    session: Session<'_>,
    after: Session<'_>,
    path: PathBuf,
    command: Vec<OsString>,
) -> PyResult<Vec<PathBuf>> {
    let installed = session
        .run(|library| Ok(plugins::install(&path, &mut child(&command)?, library.progress())?))?;
    after.run(|library| {
        for copy in &installed {
            library.review_installed(copy)?;
        }
        Ok(installed.into_iter().map(|copy| copy.path).collect())
    })
}

/// The process in which plugins are tried, from the words that start the `voxfuse` command.
fn child(command: &[OsString]) -> Result<Command> {
    let (program, arguments) = command.split_first().ok_or_else(|| Failure::usage("no command"))?;
    let mut child = Command::new(program);
    child.args(arguments).args(["plugin", "trials"]);
    Ok(child)
}

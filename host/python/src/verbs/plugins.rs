//! What is installed.

use pyo3::prelude::*;

use crate::json::to_json;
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

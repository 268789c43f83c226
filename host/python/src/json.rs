//! Options and reports, which cross as JSON.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::failure::{Failure, Result};

/// Options from JSON. A mistake names its key, which is the argument's name.
pub fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    // By way of a value, whose errors have no line and column.
    let value: serde_json::Value = serde_json::from_str(json).map_err(Failure::usage)?;
    serde_path_to_error::deserialize(value).map_err(|error| match error.path().to_string() {
        path if path == "." => Failure::usage(error.inner()),
        path => Failure::usage(format!("`{path}`: {}", error.inner())),
    })
}

/// A report as JSON.
pub fn to_json(report: &impl Serialize) -> Result<String> {
    serde_json::to_string(report).map_err(Failure::usage)
}

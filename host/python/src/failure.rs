//! From the library's errors and messages to Python's exceptions and words.

use pyo3::prelude::*;
use voxfuse_api::{Error, ErrorKind, Setting};

pub type Result<T> = std::result::Result<T, Failure>;

/// Why a call failed.
pub struct Failure {
    kind: ErrorKind,
    message: String,
}

impl Failure {
    /// An argument that is wrong whatever the data.
    pub fn usage(message: impl ToString) -> Self {
        Self { kind: ErrorKind::Usage, message: message.to_string() }
    }

    /// The name of its class in `voxfuse._errors`.
    fn class_name(&self) -> &'static str {
        match self.kind {
            ErrorKind::Usage => "UsageError",
            ErrorKind::File => "FileError",
            ErrorKind::Data => "DataError",
            ErrorKind::Plugin => "PluginError",
            ErrorKind::TooLarge => "TooLargeError",
            ErrorKind::Graphics => "GraphicsError",
            _ => "Error",
        }
    }
}

impl<E: Into<Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        let error = error.into();
        Self { kind: error.kind(), message: error.to_string() }
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        Python::attach(|py| {
            let exception = py.import("voxfuse._errors").and_then(|errors| {
                errors.call_method1(failure.class_name(), (worded(&failure.message),))
            });
            exception.map_or_else(|error| error, Self::from_value)
        })
    }
}

/// A library's text, with each option that it names as an argument.
pub fn worded(text: &str) -> String {
    let text = commands_as_calls(&Setting::reword(text, as_argument));
    voxfuse_volume::printable(&text).into_owned()
}

/// Points to the functions that describe plugins, and not to the commands.
fn commands_as_calls(text: &str) -> String {
    let text = text.replace("`voxfuse plugin list`", "`plugins()`");
    let Some((before, rest)) = text.split_once("`voxfuse plugin show ") else { return text };
    let Some((name, after)) = rest.split_once('`') else { return text };
    format!("{before}`print(plugin(\"{name}\"))`{after}")
}

fn as_argument(setting: &Setting) -> String {
    let name = match setting.name() {
        // A keyword in Python.
        "from" => "side".to_owned(),
        "plugins" => return "`add_plugins()`".to_owned(),
        "columns" => "sources".to_owned(),
        "input-space" => "mesh_space".to_owned(),
        "strategy" => "strategies".to_owned(),
        "param" => "params".to_owned(),
        name => name.replace('-', "_"),
    };
    let Some(value) = setting.value() else { return format!("`{name}`") };
    let is_placeholder = value.chars().all(|letter| letter.is_ascii_uppercase());
    if value.contains(',') {
        format!("`{name}=({})`", value.replace(',', ", "))
    } else if is_placeholder || value.starts_with(|first: char| first.is_ascii_digit()) {
        format!("`{name}={value}`")
    } else {
        format!("`{name}=\"{value}\"`")
    }
}

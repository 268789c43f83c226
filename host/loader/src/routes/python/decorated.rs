//! Scripts whose plugins are functions under `@vf.fusion` and its like. The twin of `declare.py`.
//!
//! Their declarations are Python, so the user's interpreter reads them. It runs none of the script.

use std::path::Path;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use voxfuse_plugin::Declaration;

use super::process::{self, FUNCTIONS};
use crate::Problem;
use crate::routes::header;
use crate::settings::Settings;

const SCRIPT: &str = include_str!("declare.py");
const DECORATORS: [&str; 7] =
    ["fusion", "metric", "filter", "transfer", "tone_map", "projection", "reader"];
/// Enough for an interpreter on a slow file server.
const PATIENCE: Duration = Duration::from_secs(60);

/// A decorated function.
pub(in crate::routes) struct Function {
    /// Its name in the script.
    pub name: String,
    pub declaration: Declaration,
}

/// What `declare.py` says of a function: its declaration, or why it has none.
#[derive(Deserialize)]
struct Found {
    function: String,
    line: Option<usize>,
    #[serde(default)]
    declaration: Value,
    fault: Option<String>,
}

/// Whether it is worth starting an interpreter to look for decorated functions.
pub(in crate::routes) fn may_have_functions(text: &str) -> bool {
    let imports_package = text.lines().any(|line| {
        (line.starts_with("import ") || line.starts_with("from ")) && line.contains("voxfuse")
    });
    let is_decorator = |line: &str| {
        let name = line.strip_prefix('@').and_then(|rest| rest.split(['(', ' ', '#']).next());
        name.and_then(|name| name.rsplit('.').next()).is_some_and(|it| DECORATORS.contains(&it))
    };
    imports_package && text.lines().any(is_decorator)
}

/// The script's decorated functions. One that is declared wrongly does not cost the others.
pub(in crate::routes) fn functions(
    path: &Path,
    text: &str,
    settings: &Settings,
) -> Result<Vec<Result<Function, Problem>>, Problem> {
    let found = ask_interpreter(text, settings).map_err(|why| Problem::new(path, why))?;
    let declare = |found: Found| {
        let declaration = match found.fault {
            Some(fault) => Err(Problem::new(path, fault)),
            None => header::parse_json(path, &found.declaration),
        };
        let declaration = declaration.map_err(|problem| problem.at_line(found.line))?;
        Ok(Function { name: found.function, declaration })
    };
    Ok(found.into_iter().map(declare).collect())
}

fn ask_interpreter(text: &str, settings: &Settings) -> voxfuse_plugin::Result<Vec<Found>> {
    let python = settings.get().python.program();
    let mut child = process::start(&python, SCRIPT, &[FUNCTIONS], |_| {})?;
    child.send(&json!({ "text": text }));
    let failed = |how: &dyn std::fmt::Display| {
        format!(
            "`{}`, which must be Python 3.10 or later to read its decorators, {how}",
            python.display()
        )
    };
    let report = child.receive(PATIENCE).map_err(|ending| failed(&ending))?;
    Ok(serde_json::from_str(&report.ok_or_else(|| failed(&"did not answer"))?)?)
}

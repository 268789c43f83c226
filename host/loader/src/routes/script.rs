//! Text files with a declaration in a comment, in Python or WGSL, and Python with decorators.

use std::path::Path;
use std::sync::Arc;

use super::file_name::extension;
use super::opened::Opened;
use super::python::decorated;
use super::{header, python, wgsl};
use crate::content::{Program, Tracker};
use crate::settings::Settings;
use crate::{Language, Problem};

/// None if it has no declaration. With `start`, a script that needs an interpreter is also started.
pub(super) fn open(
    path: &Path,
    settings: &Settings,
    start: bool,
) -> Result<Option<Opened>, Problem> {
    let bytes = std::fs::read(path).map_err(|error| Problem::unreadable(path, &error))?;
    let language = if extension(path) == "py" { Language::Python } else { Language::Wgsl };
    let comment = if language == Language::Python { "#" } else { "//" };
    // Dropping zeros lets the declaration be found in UTF-16 too, so that the file is not just passed over.
    let text = String::from_utf8_lossy(&bytes).replace('\0', "");
    let text = text.trim_start_matches(['\u{feff}', '\u{fffd}']);
    let toml = header::extract(path, text, comment)?;
    let is_decorated = language == Language::Python && decorated::may_have_functions(text);
    if toml.is_none() && !is_decorated {
        return Ok(None);
    }
    if std::str::from_utf8(&bytes).is_err() || bytes.contains(&0) {
        return Err(Problem::new(path, "it is not UTF-8 text; save it as that"));
    }
    let declared = toml.map(|toml| header::parse(path, &toml)).transpose()?;
    let digest = Some(blake3::hash(&bytes));
    if let (Language::Wgsl, Some(declaration)) = (language, &declared) {
        let plugins = vec![Ok(wgsl::open(path, text, declaration.clone())?)];
        return Ok(Some(Opened { language, digest, plugins, tracker: None }));
    }

    let tracker = Arc::new(Tracker::new(path, Program::Python(text.into()), settings));
    let open = |function: Option<String>, declaration| {
        python::open(path, text, function, declaration, settings, &tracker, start)
    };
    let mut plugins = Vec::new();
    match declared {
        Some(declaration) => plugins.push(open(None, declaration)),
        None => {
            for function in decorated::functions(path, text, settings)? {
                plugins.push(function.and_then(|it| open(Some(it.name), it.declaration)));
            }
        }
    }
    Ok((!plugins.is_empty()).then_some(Opened {
        language,
        digest,
        plugins,
        tracker: Some(tracker),
    }))
}

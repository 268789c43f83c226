//! Text files with a declaration in a comment: Python and WGSL.

use std::path::Path;
use std::sync::Arc;

use super::file_name::extension;
use super::opened::Opened;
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
    let Some(toml) = header::extract(path, text, comment)? else { return Ok(None) };
    if std::str::from_utf8(&bytes).is_err() || bytes.contains(&0) {
        return Err(Problem::new(path, "it is not UTF-8 text; save it as that"));
    }
    let declaration = header::parse(path, &toml)?;
    let digest = Some(blake3::hash(&bytes));
    if language == Language::Wgsl {
        let plugins = vec![Ok(wgsl::open(path, text, declaration)?)];
        return Ok(Some(Opened { language, digest, plugins, tracker: None }));
    }
    let tracker = Arc::new(Tracker::new(path, Program::Python(text.into()), settings));
    let plugins = vec![python::open(path, text, declaration, settings, &tracker, start)];
    Ok(Some(Opened { language, digest, plugins, tracker: Some(tracker) }))
}

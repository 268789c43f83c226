//! The command line that draws a view.

use std::path::Path;

use voxfuse_loader::Place;

use super::settings::{ExportSettings, scene_of};
use crate::files::write_scene;
use crate::session::Session;
use crate::work::Outcome;

/// Writes a scene of the view, and returns the command that renders it.
pub fn command_line(session: &Session, settings: &ExportSettings, path: &Path) -> Outcome<String> {
    write_scene(&scene_of(session, settings.subject(session)), path)?;
    let registry = session.registry();
    let given =
        registry.search_path().folders().iter().filter(|folder| folder.place == Place::Given);
    let plugins: String =
        given.map(|folder| format!(" --plugins {}", quoted(&folder.path))).collect();
    Ok(format!(
        "voxfuse render {} -o {}{plugins}",
        quoted(path),
        quoted(&path.with_extension("png"))
    ))
}

fn quoted(path: &Path) -> String {
    voxfuse_formats::shell_word(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned()))
}

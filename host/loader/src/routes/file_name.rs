//! What a file's name says of the plugin in it.

use std::path::{Path, PathBuf};

const LIBRARY_EXTENSIONS: [&str; 3] = ["so", "dylib", "dll"];

pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(crate) fn is_script(path: &Path) -> bool {
    matches!(extension(path).as_str(), "py" | "wgsl")
}

pub(crate) fn is_library(path: &Path) -> bool {
    LIBRARY_EXTENSIONS.contains(&extension(path).as_str())
}

pub(crate) fn is_model(path: &Path) -> bool {
    extension(path) == "onnx"
}

/// Where the declaration of a model lies, if it has one.
pub(crate) fn declaration_of_model(model: &Path) -> PathBuf {
    model.with_added_extension("toml")
}

/// Whether a file's name is that of a plugin. Editors hide their locks and backups behind a dot.
pub(crate) fn is_candidate(path: &Path) -> bool {
    let hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    // A model without a declaration is likely to be the weights of a script beside it.
    let is_declared_model = is_model(path) && declaration_of_model(path).exists();
    !hidden && (is_script(path) || is_library(path) || is_declared_model)
}

/// The id that a file's name suggests.
pub(crate) fn id_from_path(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let stem = stem.strip_prefix("lib").filter(|_| is_library(path)).unwrap_or(&stem);
    stem.replace(['_', ' '], "-")
}

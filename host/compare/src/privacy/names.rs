//! Telling a path, or a name that was made from one, from other text; and what stands in for them.

use std::path::Path;

use voxfuse_scene::Scene;
use voxfuse_scene::document::Source;

pub(crate) const FUSED: &str = "fused";
pub(crate) const MASK: &str = "mask";
/// What stands for a path that is no source's.
pub(crate) const A_FILE: &str = "<a file>";

/// What results call a source that has no name but its file's.
pub(crate) fn source_alias(index: usize) -> String {
    format!("source {}", index + 1)
}

/// Whether `name` is the one that a scene makes from the source's path, numbered or not.
pub(crate) fn is_named_after_file(name: &str, source: &Source) -> bool {
    if source.path.as_os_str().is_empty() || source.memory.is_some() {
        return false;
    }
    let stem = Scene::default().add_source(Source::new(&source.path));
    let is_number = |rest: &str| rest.strip_prefix('-').is_some_and(|n| n.parse::<u32>().is_ok());
    name.strip_prefix(&stem).is_some_and(|rest| rest.is_empty() || is_number(rest))
}

/// Whether a parameter's text names a file or a folder, be it mistyped. A bare word is a choice.
pub(crate) fn names_a_file(text: &str, folder: &Path) -> bool {
    let has_name = Path::new(text).file_name().is_some();
    looks_like_path(text)
        || has_name && text.contains(['.', '/', '\\']) && folder.join(text).exists()
}

/// Whether `text` is an absolute path, or leads through a folder to a file with an ending. A unit
/// such as `Bq/ml` and a plugin's name do neither.
pub(super) fn looks_like_path(text: &str) -> bool {
    let Some((folder, name)) = text.rsplit_once(['/', '\\']) else { return false };
    let is_absolute = folder.starts_with('/') || folder.get(1..3) == Some(":\\");
    let ending = name.rsplit_once('.').map_or("", |(_, ending)| ending);
    is_absolute || ending.starts_with(char::is_alphabetic)
}

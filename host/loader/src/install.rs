//! Finds the plugin in a project's folder, and puts it where it will be loaded from.

use std::io;
use std::path::{Path, PathBuf};

use crate::load::Loaded;
use crate::settings::Settings;
use crate::{Place, Problem, Result, routes};

/// `mine.py.plugin` is the folder of the plugin `mine.py`, with the files that it needs. Each such
/// plugin has its own, so that two can have helpers of one name.
const OWN_FOLDER_EXTENSION: &str = "plugin";

/// The file that an entry of a searched folder stands for: itself, or the plugin whose folder it is.
pub(crate) fn plugin_at(entry: PathBuf) -> PathBuf {
    let is_own_folder = entry.extension().is_some_and(|ending| ending == OWN_FOLDER_EXTENSION);
    match entry.file_stem() {
        Some(name) if is_own_folder && entry.is_dir() => entry.join(name),
        _ => entry,
    }
}

fn plugins_in(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut files: Vec<_> = paths
        .filter(|path| routes::is_candidate(path) && routes::looks_like_plugin(path))
        .collect();
    files.sort();
    files
}

/// The plugin files that `path` stands for: itself, those in a folder, or the latest that Cargo
/// built there. None of them is run.
pub fn plugin_files(path: &Path) -> Result<Vec<PathBuf>> {
    let file = path.metadata().map_err(|error| Problem::unreadable(path, &error))?;
    if !file.is_dir() {
        return Ok(vec![path.into()]);
    }
    let builds = ["debug", "release"].map(|profile| plugins_in(&path.join("target").join(profile)));
    let built = |files: &Vec<PathBuf>| {
        files.iter().filter_map(|file| file.metadata().ok()?.modified().ok()).max()
    };
    let files =
        [plugins_in(path), builds.into_iter().max_by_key(built).unwrap_or_default()].concat();
    let advice = if path.join("Cargo.toml").exists() {
        "Build it first, with `cargo build --release`"
    } else if path.join("build.sh").exists() {
        "Build it first, with `sh build.sh`"
    } else {
        "A plugin is a built library, a .py or .wgsl file with a `--- voxfuse ---` declaration, or \
         NAME.onnx with a NAME.onnx.toml"
    };
    match files.is_empty() {
        true => {
            Err(Problem::new(path, format!("there is no plugin in this folder. {advice}.")).into())
        }
        false => Ok(files),
    }
}

/// Copies a plugin into `folder`, whole or not at all, and returns the path of its file's copy. The
/// helper modules and data files that it reads from its own folder go along. It replaces a plugin of
/// the same file name, which is safe under a running host.
pub fn install(file: &Path, folder: &Path) -> Result<PathBuf> {
    let name = Path::new(file.file_name().unwrap_or_default());
    let alone = folder.join(name);
    let own_folder = alone.with_added_extension(OWN_FOLDER_EXTENSION);
    let companions = companions(file);
    let copy = || -> io::Result<PathBuf> {
        std::fs::create_dir_all(folder)?;
        if companions.is_empty() && !routes::is_model(file) {
            // Closed first, since Windows may refuse to copy over an open file.
            let copy = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
            std::fs::copy(file, &copy)?;
            copy.persist(&alone)?;
            unless_absent(std::fs::remove_dir_all(&own_folder))?;
            return Ok(alone.clone());
        }
        let files = companions.iter().map(PathBuf::as_path).chain([name]);
        replace_folder(&own_folder, file.parent().unwrap_or(file), files, folder)?;
        unless_absent(std::fs::remove_file(&alone))?;
        let copy = own_folder.join(name);
        let declaration = routes::declaration_of_model(&copy);
        // In a folder only a model with a declaration is a plugin, and an empty one will do.
        if routes::is_model(file) && !declaration.exists() {
            std::fs::write(declaration, "")?;
        }
        Ok(copy)
    };
    let failed = |error| format!("cannot install {} here: {error}", file.display());
    Ok(copy().map_err(|error| Problem::new(&alone, failed(error)))?)
}

/// The files that the plugins in `file` read from its folder, relative to that.
fn companions(file: &Path) -> Vec<PathBuf> {
    let loaded = Loaded::from_file(file, Place::Given, &Settings::default(), false);
    let Some(tracker) = &loaded.tracker else { return Vec::new() };
    let mut names = Vec::new();
    for plugin in &loaded.plugins {
        names.extend(plugin.named_files(&plugin.declaration().defaults()));
    }
    let paths = tracker.look(&names).paths;
    paths.iter().filter_map(|path| Some(path.strip_prefix(tracker.folder()).ok()?.into())).collect()
}

/// Makes `target`, which lies in `parent`, hold just these `files` of the folder `from`.
fn replace_folder<'a>(
    target: &Path,
    from: &Path,
    files: impl Iterator<Item = &'a Path>,
    parent: &Path,
) -> io::Result<()> {
    let staging = tempfile::tempdir_in(parent)?;
    let new = staging.path().join("new");
    for file in files {
        let copy = new.join(file);
        std::fs::create_dir_all(copy.parent().unwrap_or(&new))?;
        std::fs::copy(from.join(file), copy)?;
    }
    let old = staging.path().join("old");
    unless_absent(std::fs::rename(target, &old))?;
    std::fs::rename(&new, target).inspect_err(|_| drop(std::fs::rename(&old, target)))
}

fn unless_absent(outcome: io::Result<()>) -> io::Result<()> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        other => other,
    }
}

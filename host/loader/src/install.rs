//! Finds the plugin in a project's folder, and puts it where it will be loaded from.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Problem, Result, routes};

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
        "A plugin is a built library, or a .py or .wgsl file with a `--- voxfuse ---` declaration"
    };
    match files.is_empty() {
        true => {
            Err(Problem::new(path, format!("there is no plugin in this folder. {advice}.")).into())
        }
        false => Ok(files),
    }
}

/// Copies a plugin's file into `folder`, whole or not at all, and returns the copy's path. It
/// replaces a file of the same name, which is safe under a running host.
pub fn install(file: &Path, folder: &Path) -> Result<PathBuf> {
    let target = folder.join(file.file_name().unwrap_or_default());
    let copy = || -> io::Result<()> {
        std::fs::create_dir_all(folder)?;
        // Closed first, since Windows may refuse to copy over an open file.
        let copy = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
        std::fs::copy(file, &copy)?;
        Ok(copy.persist(&target)?)
    };
    copy().map_err(|error| {
        Problem::new(&target, format!("cannot install {} here: {error}", file.display()))
    })?;
    Ok(target)
}

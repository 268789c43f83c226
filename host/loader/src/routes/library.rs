//! Opens dynamic libraries.
//!
//! Opening a library runs its code, so its export table is read first, and one that is not a plugin
//! is never opened. What is opened is a private copy: the file can then be rebuilt under a running
//! host, and its next version is not mistaken for the one already in memory. Libraries are never
//! closed, since their threads and thread-local destructors may outlive any handle.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use libloading::Library;
use tempfile::TempDir;

use super::opened::Opened;
use super::{c, exports, rust};
use crate::content::{Program, Tracker};
use crate::crash::LastWords;
use crate::settings::Settings;
use crate::{Language, Problem};

/// Binds every symbol now: one found missing in the middle of a call would end the process.
#[cfg(unix)]
pub(super) fn system_load(path: &Path) -> Result<Library, libloading::Error> {
    use libloading::os::unix::{self, RTLD_LOCAL, RTLD_NOW};
    // SAFETY: a plugin's initialisers are code that the user chose to put on the search path.
    unsafe { unix::Library::open(Some(path), RTLD_NOW | RTLD_LOCAL) }.map(Library::from)
}

/// Left to itself, Windows looks for a library's dependencies in the working folder, and not
/// beside the library. The path must be absolute, as those on a search path are.
#[cfg(windows)]
pub(super) fn system_load(path: &Path) -> Result<Library, libloading::Error> {
    use libloading::os::windows;
    let flags =
        windows::LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR | windows::LOAD_LIBRARY_SEARCH_DEFAULT_DIRS;
    // SAFETY: a plugin's initialisers are code that the user chose to put on the search path.
    unsafe { windows::Library::load_with_flags(path, flags) }.map(Library::from)
}

fn unloadable(path: &Path, why: impl std::fmt::Display) -> Problem {
    Problem::new(path, format!("the system cannot load it: {why}"))
}

fn load(path: &Path) -> Result<&'static Library, Problem> {
    match system_load(path) {
        Ok(library) => Ok(Box::leak(Box::new(library))),
        // On Windows the reason is in the error's source.
        Err(error) => Err(unloadable(path, error.source().unwrap_or(&error))),
    }
}

/// A new folder for one copy. The system knows a library by its path, so no two may share one.
fn copy_folder() -> std::io::Result<TempDir> {
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    let number = COPIES.fetch_add(1, Ordering::Relaxed);
    let mut parent = std::env::temp_dir();
    // Windows cannot remove a library that is in use, so each run removes those of earlier runs.
    if cfg!(windows) {
        parent.push("voxfuse-loaded-plugins");
        std::fs::create_dir_all(&parent)?;
        if number == 0 {
            for entry in std::fs::read_dir(&parent)?.flatten() {
                let _ = std::fs::remove_dir_all(entry.path());
            }
        }
    }
    TempDir::with_prefix_in(format!("voxfuse-plugin-{number}-"), parent)
}

fn load_copy(path: &Path) -> Option<(&'static Library, blake3::Hash)> {
    let folder = copy_folder().ok()?;
    let copy = folder.path().join(path.file_name()?);
    let bytes = std::fs::read(path).ok()?;
    std::fs::write(&copy, &bytes).ok()?;
    // The original may have been in the middle of a rewrite.
    exports::language(&copy).ok()??;
    Some((load(&copy).ok()?, blake3::hash(&bytes)))
}

/// For a library that needs its neighbours, or where temporary files may not be run.
fn load_in_place(path: &Path) -> Result<(&'static Library, blake3::Hash), Problem> {
    static OPENED: Mutex<Vec<(PathBuf, blake3::Hash)>> = Mutex::new(Vec::new());
    let bytes = std::fs::read(path).map_err(|error| unloadable(path, error))?;
    let digest = blake3::hash(&bytes);
    let mut opened = OPENED.lock().unwrap_or_else(PoisonError::into_inner);
    if opened.iter().any(|(other, earlier)| other == path && *earlier != digest) {
        let why = "it only loads from its own folder, where an earlier version is in use; restart \
                   to load it";
        return Err(unloadable(path, why));
    }
    let library = load(path)?;
    opened.push((path.to_owned(), digest));
    Ok((library, digest))
}

pub(super) fn open(path: &Path, settings: &Settings) -> Result<Option<Opened>, Problem> {
    let Some(language) = exports::language(path)? else {
        return Ok(None);
    };
    let last_words =
        LastWords::new(&format!("the plugin library {}, as it loaded,", path.display()));
    last_words.during(|| load_plugins(path, language, settings)).map(Some)
}

fn load_plugins(path: &Path, language: Language, settings: &Settings) -> Result<Opened, Problem> {
    let (library, digest) = load_copy(path).map_or_else(|| load_in_place(path), Ok)?;
    let plugins =
        if language == Language::C { c::open(library, path) } else { rust::open(library, path) }?;
    let tracker = Some(Arc::new(Tracker::new(path, Program::Library, settings)));
    Ok(Opened { language, digest: Some(digest), plugins, tracker })
}

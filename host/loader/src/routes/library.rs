//! Opens dynamic libraries.
//!
//! Opening a library runs its code, so its export table is read first, and one that is not a plugin
//! is never opened. What is opened is a private copy: the file can then be rebuilt under a running
//! host, and its next version is not mistaken for the one already in memory. Libraries are never
//! closed, since their threads and thread-local destructors may outlive any handle.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use libloading::Library;
use object::{Architecture, BinaryFormat, Object, ObjectSegment, ReadCache};
use voxfuse_plugin::abi::HEADER_SYMBOL;

use super::{Opened, c, rust};
use crate::{Language, Problem};

/// The language that a library's exports point to, if they are a plugin's.
pub(super) fn inspect(path: &Path) -> Result<Option<Language>, String> {
    let file = File::open(path).map_err(|error| format!("cannot read it: {error}"))?;
    let length = file.metadata().map_err(|error| error.to_string())?.len();
    let damaged = |why: &dyn std::fmt::Display| {
        format!("it is damaged, or not a library ({why}). Build or copy it again")
    };
    let cache = ReadCache::new(file);
    let library = object::File::parse(&cache).map_err(|error| damaged(&error))?;
    // The system's loader maps a short file without complaint, and the process dies on first touch.
    if library
        .segments()
        .map(|segment| segment.file_range())
        .any(|(start, size)| start.saturating_add(size) > length)
    {
        return Err(damaged(&"it is cut short"));
    }
    let exports = library.exports().map_err(|error| damaged(&error))?;
    let exported = |symbol: &str| {
        let mut names = exports.iter().map(|export| export.name());
        names.any(|name| name.strip_prefix(b"_").unwrap_or(name) == symbol.as_bytes())
    };
    let routes = [(HEADER_SYMBOL, Language::Rust), (c::SYMBOL, Language::C)];
    let Some((_, language)) = routes.into_iter().find(|(symbol, _)| exported(symbol)) else {
        return Ok(None);
    };
    let native_format = BinaryFormat::native_object();
    let native = match std::env::consts::ARCH {
        "x86_64" => Architecture::X86_64,
        "aarch64" => Architecture::Aarch64,
        _ => library.architecture(),
    };
    if library.architecture() != native || library.format() != native_format && !cfg!(windows) {
        let (format, architecture) = (library.format(), library.architecture());
        return Err(format!(
            "it was built for another system ({format:?} on {architecture:?}, not {native_format:?} on {native:?}). Build it here"
        ));
    }
    Ok(Some(language))
}

fn load(path: &Path) -> Result<&'static Library, String> {
    // Every symbol is bound now: one found missing in the middle of a call would end the process.
    #[cfg(unix)]
    // SAFETY: a plugin's initialisers are code that the user chose to put on the search path.
    let library = unsafe {
        use libloading::os::unix;
        unix::Library::open(Some(path), unix::RTLD_NOW | unix::RTLD_LOCAL).map(Library::from)
    };
    #[cfg(not(unix))]
    // SAFETY: as above.
    let library = unsafe { Library::new(path) };
    library.map(|library| &*Box::leak(Box::new(library))).map_err(|error| error.to_string())
}

fn load_copy(path: &Path) -> Option<(&'static Library, blake3::Hash)> {
    // The system knows a library by its path, so no two copies may ever share one.
    static COPIES: AtomicUsize = AtomicUsize::new(0);
    let prefix = format!("voxfuse-plugin-{}-", COPIES.fetch_add(1, Ordering::Relaxed));
    let folder = tempfile::Builder::new().prefix(&prefix).tempdir().ok()?;
    let (copy, bytes) = (folder.path().join(path.file_name()?), std::fs::read(path).ok()?);
    std::fs::write(&copy, &bytes).ok()?;
    // The original may have been in the middle of a rewrite.
    inspect(&copy).ok()??;
    Some((load(&copy).ok()?, blake3::hash(&bytes)))
}

/// For a library that needs its neighbours, or where temporary files may not be run.
fn load_in_place(path: &Path) -> Result<(&'static Library, blake3::Hash), String> {
    static OPENED: Mutex<Vec<(PathBuf, blake3::Hash)>> = Mutex::new(Vec::new());
    let digest = blake3::hash(&std::fs::read(path).map_err(|error| error.to_string())?);
    let mut opened = OPENED.lock().unwrap_or_else(PoisonError::into_inner);
    if opened.iter().any(|(other, earlier)| other == path && *earlier != digest) {
        return Err("it only loads from its own folder, where an earlier version is in use; restart to load it".into());
    }
    let library = load(path)?;
    opened.push((path.to_owned(), digest));
    Ok((library, digest))
}

pub(super) fn open(path: &Path) -> Result<Option<Opened>, Problem> {
    let Some(language) = inspect(path).map_err(|why| Problem::new(path, why))? else {
        return Ok(None);
    };
    let (library, digest) = load_copy(path)
        .map_or_else(|| load_in_place(path), Ok)
        .map_err(|why| Problem::new(path, format!("the system cannot load it: {why}")))?;
    let plugins =
        if language == Language::C { c::open(library, path) } else { rust::open(library, path) }?;
    Ok(Some(Opened { language, digest: Some(digest), plugins }))
}

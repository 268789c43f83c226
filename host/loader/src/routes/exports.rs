//! Tells from a library's export table whether it is a plugin, without running any of it.

use std::env::consts::{ARCH, OS};
use std::fs::File;
use std::path::Path;

use object::read::macho::{FatArch, MachOFatFile32};
use object::{Architecture, BinaryFormat, Object, ObjectSegment, ReadCache, ReadRef};
use voxfuse_plugin::abi::HEADER_SYMBOL;

use super::c;
use crate::{Language, Problem};

const NATIVE_FORMAT: BinaryFormat = if cfg!(windows) {
    BinaryFormat::Pe
} else if cfg!(target_vendor = "apple") {
    BinaryFormat::MachO
} else {
    BinaryFormat::Elf
};

/// On a rarer processor, every library is left for the system to refuse.
fn is_native(architecture: Architecture) -> bool {
    match ARCH {
        "x86_64" => architecture == Architecture::X86_64,
        "aarch64" => architecture == Architecture::Aarch64,
        _ => true,
    }
}

/// Why a file cannot be loaded as a library.
#[derive(Debug, thiserror::Error)]
enum Unloadable {
    #[error("it is damaged, or not a library ({0}). Build or copy it again")]
    Damaged(#[from] object::Error),
    #[error("it is damaged, or not a library (it is cut short). Build or copy it again")]
    CutShort,
    #[error("it was built for another system ({0:?} on {1:?}, not {OS} on {ARCH}). Build it here")]
    Foreign(BinaryFormat, Architecture),
}

/// The language that a library's exports point to, if they are a plugin's.
pub(super) fn language(path: &Path) -> Result<Option<Language>, Problem> {
    let unreadable = |error| Problem::unreadable(path, &error);
    // A plugin's neighbours can be huge, so at first only their tables are read.
    let file = File::open(path).map_err(unreadable)?;
    if let Ok(language) = examine(&ReadCache::new(file)) {
        return Ok(language);
    }
    // That reader takes neither a universal library nor a name over 4096 bytes, as templates make.
    let bytes = std::fs::read(path).map_err(unreadable)?;
    let native = part_for_this_processor(&bytes).unwrap_or(&bytes);
    examine(native).map_err(|why| Problem::new(path, why))
}

/// Of one of macOS's universal libraries, the native part, or else the first.
fn part_for_this_processor(bytes: &[u8]) -> Option<&[u8]> {
    let parts = MachOFatFile32::parse(bytes).ok()?.arches();
    let native = parts.iter().find(|part| is_native(part.architecture()));
    native.or(parts.first())?.data(bytes).ok()
}

fn examine<'a>(data: impl ReadRef<'a>) -> Result<Option<Language>, Unloadable> {
    let library = object::File::parse(data)?;
    // The system's loader maps a short file without complaint, and the process dies on first touch.
    let length = data.len().unwrap_or(0);
    let mut ranges = library.segments().map(|segment| segment.file_range());
    if ranges.any(|(start, size)| start.saturating_add(size) > length) {
        return Err(Unloadable::CutShort);
    }
    let exports = library.exports()?;
    let exported = |symbol: &str| {
        // Mach-O puts an underscore before every name.
        let mut names = exports.iter().map(|export| export.name());
        names.any(|name| name.strip_prefix(b"_").unwrap_or(name) == symbol.as_bytes())
    };
    let routes = [(HEADER_SYMBOL, Language::Rust), (c::SYMBOL, Language::C)];
    let Some((_, language)) = routes.into_iter().find(|(symbol, _)| exported(symbol)) else {
        return Ok(None);
    };
    match (library.format(), library.architecture()) {
        (NATIVE_FORMAT, architecture) if is_native(architecture) => Ok(Some(language)),
        (format, architecture) => Err(Unloadable::Foreign(format, architecture)),
    }
}

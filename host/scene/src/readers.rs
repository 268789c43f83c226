//! The one way from a path to a volume: through the reader plugin that claims the path's extension,
//! or else through the formats that voxfuse knows.

use std::path::{Path, PathBuf};

use voxfuse_formats::{ForeignFormat, ForeignFrame, Loaded, Problem, ReadOptions, Result};
use voxfuse_loader::{ContentKey, Plugin, Registry};
use voxfuse_volume::Progress;

use crate::steps::interned;

/// The reader plugin that opens `path` with these options, if one does.
pub fn reader_for(path: &Path, options: &ReadOptions, registry: &Registry) -> Option<Plugin> {
    // To give a layout is to say how the bytes are read, whatever the file is called.
    registry.reader_for(path).filter(|_| options.raw.is_none())
}

/// The key of that reader. What is made from the file depends on it as on the file itself.
pub fn key(path: &Path, options: &ReadOptions, registry: &Registry) -> Option<ContentKey> {
    let reader = reader_for(path, options, registry)?;
    Some(reader.content_key(&reader.declaration().defaults()))
}

/// As [`voxfuse_formats::read()`], with the registry's readers.
pub fn read(
    path: &Path,
    options: &ReadOptions,
    registry: &Registry,
    progress: &Progress,
) -> Result<Loaded> {
    match reader_for(path, options, registry) {
        Some(reader) => PluginFormat(reader).read(path, options, progress),
        None => voxfuse_formats::read(path, options, progress),
    }
}

/// As [`voxfuse_formats::read_frames`], with the registry's readers.
pub fn read_frames(
    path: &Path,
    options: &ReadOptions,
    registry: &Registry,
    progress: &Progress,
) -> Result<Vec<Loaded>> {
    match reader_for(path, options, registry) {
        Some(reader) => PluginFormat(reader).read_frames(path, options, progress),
        None => voxfuse_formats::read_frames(path, options, progress),
    }
}

/// As [`voxfuse_formats::files_read`]. A reader plugin is taken to read all of a folder; or a file,
/// and those beside it that differ only in their extension, as a header's data does.
pub fn files_read(path: &Path, registry: &Registry) -> Vec<PathBuf> {
    if registry.reader_for(path).is_none() {
        return voxfuse_formats::files_read(path);
    }
    let mut files = Vec::new();
    if path.is_dir() {
        add_files_below(path, &mut files);
    } else {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        let beside = std::fs::read_dir(folder.unwrap_or(Path::new("."))).into_iter().flatten();
        let beside = beside.flatten().map(|entry| path.with_file_name(entry.file_name()));
        files.extend(beside.filter(|file| file.file_stem() == path.file_stem() && file.is_file()));
    }
    files.sort();
    files
}

fn add_files_below(folder: &Path, files: &mut Vec<PathBuf>) {
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            add_files_below(&entry.path(), files);
        } else {
            files.push(entry.path());
        }
    }
}

struct PluginFormat(Plugin);

impl ForeignFormat for PluginFormat {
    fn name(&self) -> &'static str {
        interned(&self.0.declaration().title)
    }

    fn decode(&self, path: &Path, frame: usize, progress: &Progress) -> Parsed<ForeignFrame> {
        let decoded = self.0.read(path, frame, progress).map_err(|error| match error {
            voxfuse_loader::Error::Cancelled(cancelled) => cancelled.into(),
            voxfuse_loader::Error::Volume(error) => error.into(),
            other => Problem::Unsupported(other.to_string()),
        })?;
        let mut frame = ForeignFrame::new(decoded.volume);
        frame.has_spacing = decoded.is_placed;
        frame.frames = decoded.frames;
        frame.doubts = decoded.doubts;
        Ok(frame)
    }
}

type Parsed<T> = std::result::Result<T, Problem>;

//! Outputs that appear whole or not at all, and never in place of an input.

mod room;
mod scratch;
mod set;
mod staged;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use voxfuse_volume::Progress;

use crate::error::{Parsed, Result, about, bad_request};
pub(crate) use room::ensure_room;
pub use scratch::{Scratch, abandon_outputs};
pub use set::OutputSet;
pub(crate) use staged::{Staged, Staging};

/// Runs `write` on a temporary file beside `path`, and renames that to `path` once it is whole.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add(path, write)?;
    outputs.commit()
}

/// Refuses an `output` that is one of `inputs` or a file in an input folder that belongs to a scan,
/// under whatever spelling or link. The data file of a detached header counts as part of it.
pub fn ensure_not_input(
    output: impl AsRef<Path>,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    let output = output.as_ref();
    let written: Vec<PathBuf> =
        crate::write::files_of(output).iter().filter_map(|file| file.canonicalize().ok()).collect();
    about(output, || {
        for input in inputs {
            let input = input.as_ref();
            let parts: Vec<PathBuf> = crate::dependencies::files_of(input)
                .iter()
                .filter_map(|file| file.canonicalize().ok())
                .collect();
            let clash = |file: &PathBuf| {
                parts.iter().any(|part| {
                    file == part
                        || (file.starts_with(part) && crate::dependencies::is_slice_of(file, part))
                })
            };
            if written.iter().any(clash) {
                return Err(bad_request!(
                    "writing here would overwrite the input {}; choose another output name",
                    input.display()
                ));
            }
        }
        Ok(())
    })
}

/// Writes `bytes` in runs, between which progress is reported and the work can be cancelled.
pub(crate) fn write_counted(out: &mut dyn Write, bytes: &[u8], progress: &Progress) -> Parsed<()> {
    let mut runs = bytes.chunks(1 << 24);
    let done = progress.counter("Writing", runs.len());
    runs.try_for_each(|run| Ok(out.write_all(run).map(|()| done())??))
}

/// The folder that `path` goes in, which must exist.
pub(crate) fn folder_of(path: &Path) -> Parsed<&Path> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(bad_request!(
            "the folder {} does not exist; create it first",
            folder.display()
        ));
    }
    Ok(folder)
}

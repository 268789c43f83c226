//! Outputs that appear whole or not at all, and never in place of an input.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use voxfuse_volume::Progress;

use crate::error::{Parsed, Result, about, bad_request};
use crate::outflow::Outflow;

/// Runs `write` on a temporary file beside `path`, and renames that to `path` once it is whole.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    about(path, || Staged::new(path, |out| Ok(write(out)?))?.commit())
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
            let parts: Vec<PathBuf> = crate::read::files_of(input)
                .iter()
                .filter_map(|file| file.canonicalize().ok())
                .collect();
            let clash = |file: &PathBuf| {
                parts.iter().any(|part| {
                    file == part || (file.starts_with(part) && crate::read::is_slice_of(file, part))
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

/// A finished file that is not in its place yet, and is removed if it is dropped.
pub(crate) struct Staged {
    file: tempfile::TempPath,
    path: PathBuf,
}

impl Staged {
    pub fn new(
        path: &Path,
        write: impl FnOnce(&mut BufWriter<Outflow>) -> Parsed<()>,
    ) -> Parsed<Self> {
        let mut staging = Staging::new(path)?;
        write(staging.out())?;
        staging.finish()
    }

    pub fn commit(self) -> Parsed<()> {
        self.file.persist(self.path).map_err(|failure| cannot_write(failure.error))
    }
}

/// A file that is being written beside its place, and is removed if it is dropped.
pub(crate) struct Staging {
    // First, so that it is closed before the file is removed, as Windows needs.
    out: BufWriter<Outflow>,
    staged: Staged,
}

impl Staging {
    pub fn new(path: &Path) -> Parsed<Self> {
        // Through a link, the file that it leads to is replaced and the link stays.
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = path.metadata().ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(bad_request!(
                "this is a folder or a device; give the name of a file to write"
            ));
        }
        let mut builder = tempfile::Builder::new();
        // Hidden, so that no reader takes half a file for a slice.
        builder.prefix(".voxfuse-").suffix(".part");
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder.tempfile_in(folder_of(&path)?).map_err(cannot_write)?;
        if let Some(existing) = existing {
            // Some network shares have no permissions to set.
            let _ = file.as_file().set_permissions(existing.permissions());
        }
        let (out, file) = file.into_parts();
        Ok(Self {
            out: BufWriter::with_capacity(1 << 16, Outflow::new(out)),
            staged: Staged { file, path },
        })
    }

    pub fn out(&mut self) -> &mut BufWriter<Outflow> {
        &mut self.out
    }

    pub fn finish(mut self) -> Parsed<Staged> {
        self.out.flush()?;
        Ok(self.staged)
    }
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

fn cannot_write(error: io::Error) -> crate::Problem {
    crate::Problem::Io(io::Error::new(
        error.kind(),
        format!("cannot write here ({}); choose another folder", error.kind()),
    ))
}

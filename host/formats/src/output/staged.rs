//! A file that is written beside its place, and moved there only once it is whole.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::room::folder_of;
use super::scratch::Scratch;
use crate::Problem;
use crate::error::{Parsed, bad_request};

const BUFFER_BYTES: usize = 1 << 16;

/// A finished file that is not in its place yet, and is removed if it is dropped.
#[derive(Debug)]
pub(crate) struct Staged {
    pub(super) file: Scratch,
    pub(super) place: PathBuf,
}

impl Staged {
    pub fn new(
        path: &Path,
        write: impl FnOnce(&mut BufWriter<File>) -> Parsed<()>,
    ) -> Parsed<Self> {
        let mut staging = Staging::new(path)?;
        write(staging.out())?;
        staging.finish()
    }
}

/// A file that is being written beside its place, and is removed if it is dropped.
pub(crate) struct Staging {
    // First, so that it is closed before the file is removed, as Windows needs.
    out: BufWriter<File>,
    staged: Staged,
}

impl Staging {
    pub fn new(path: &Path) -> Parsed<Self> {
        // Through a link, the file that it leads to is replaced and the link stays.
        let place = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let existing = place.metadata().ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Err(bad_request!(
                "this is a folder or a device; give the name of a file to write"
            ));
        }
        let (out, file) = Scratch::file_in(folder_of(&place)?).map_err(cannot_write)?;
        if let Some(existing) = existing {
            // Some network shares have no permissions to set.
            let _ = out.set_permissions(existing.permissions());
        }
        Ok(Self {
            out: BufWriter::with_capacity(BUFFER_BYTES, out),
            staged: Staged { file, place },
        })
    }

    pub fn out(&mut self) -> &mut BufWriter<File> {
        &mut self.out
    }

    pub fn finish(mut self) -> Parsed<Staged> {
        self.out.flush()?;
        Ok(self.staged)
    }
}

pub(super) fn cannot_write(error: io::Error) -> Problem {
    let message = format!("cannot write here ({}); choose another folder", error.kind());
    Problem::Io(io::Error::new(error.kind(), message))
}

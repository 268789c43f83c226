//! The files and folders that must not outlive the process, even if a signal ends it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// While this is held, [`abandon_outputs`] waits.
pub(super) fn hold_off_signals() -> MutexGuard<'static, Vec<PathBuf>> {
    IN_USE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished output and [`Scratch`], for a process that is about to end on a signal.
///
/// Files that are being put in place get there first. Any thread that goes on to start or finish an
/// output waits for ever, so the caller must end the process.
pub fn abandon_outputs() {
    let in_use = hold_off_signals();
    in_use.iter().for_each(|path| remove(path));
    std::mem::forget(in_use);
}

/// A hidden file or folder that is removed when this is dropped, and by [`abandon_outputs`].
#[derive(Debug)]
pub struct Scratch(PathBuf);

impl Scratch {
    /// Makes an empty folder in `parent`, which only this user can read.
    pub fn folder_in(parent: impl AsRef<Path>) -> io::Result<Self> {
        let mut in_use = hold_off_signals();
        let path = hidden().tempdir_in(parent)?.keep();
        in_use.push(path.clone());
        Ok(Self(path))
    }

    /// Makes an empty file in `folder`, with the permissions of any new file.
    pub(super) fn file_in(folder: &Path) -> io::Result<(std::fs::File, Self)> {
        #[cfg_attr(not(unix), expect(unused_mut, reason = "only Unix has permissions to set"))]
        let mut builder = hidden();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let mut in_use = hold_off_signals();
        let (file, path) = builder.tempfile_in(folder)?.keep()?;
        in_use.push(path.clone());
        Ok((file, Self(path)))
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut in_use = hold_off_signals();
        remove(&self.0);
        if let Some(position) = in_use.iter().position(|path| *path == self.0) {
            in_use.swap_remove(position);
        }
    }
}

/// Hidden, so that no reader takes half a file for a slice.
fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".voxfuse-").suffix(".part");
    builder
}

/// A file that was put in its place is gone already, and other failures have no remedy here.
fn remove(path: &Path) {
    let _ = if path.is_dir() { std::fs::remove_dir_all(path) } else { std::fs::remove_file(path) };
}

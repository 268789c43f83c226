//! The one check before a large write.

use std::path::Path;

use voxfuse_volume::{Grid, Volume};

use crate::Problem;
use crate::error::{Parsed, bad_request};
use crate::input::DEFLATE_RATIO;
use crate::limits::check_volume;

/// Refuses a file of `bytes` at `path` that its disk has no room for, or this process may not write.
fn ensure_room(path: &Path, bytes: u64) -> Parsed<()> {
    let limits = [
        (free_bytes(folder_of(path)?), "the disk has room for"),
        (largest_file(), "this process may write files of up to"),
    ];
    for (limit, what) in limits {
        if let Some(limit) = limit.filter(|limit| bytes > *limit) {
            return Err(Problem::TooLarge(format!(
                "the file would take at least {}, and {what} {}; make room, write elsewhere, or use a coarser or smaller grid",
                in_words(bytes),
                in_words(limit)
            )));
        }
    }
    Ok(())
}

fn in_words(bytes: u64) -> String {
    let units = [(30, "GiB"), (20, "MiB"), (10, "KiB")];
    match units.into_iter().find(|(shift, _)| bytes >> shift > 0) {
        Some((shift, unit)) => format!("{:.1} {unit}", bytes as f64 / f64::from(1 << shift)),
        None => format!("{bytes} bytes"),
    }
}

#[cfg(unix)]
fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(folder).ok()?;
    // Some network and virtual file systems give no size at all.
    (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(unix)]
fn largest_file() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::Fsize).current
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}

#[cfg(not(unix))]
fn largest_file() -> Option<u64> {
    None
}

/// Refuses `frames` on `grid` that could not be read back, or that the disk has no room for.
pub(crate) fn ensure_writable(
    path: &Path,
    grid: &Grid,
    like: &Volume,
    frames: usize,
    is_compressed: bool,
) -> Parsed<()> {
    let voxel_bytes = like.voxels().voxel_type().size() * like.channels().count();
    let bytes = check_volume(grid.shape(), voxel_bytes)?.saturating_mul(frames as u64);
    ensure_room(path, least_size(bytes, is_compressed))
}

/// As [`ensure_writable`], for voxels of `voxel_bytes` each.
pub(crate) fn ensure_room_for(
    path: &Path,
    grid: &Grid,
    voxel_bytes: usize,
    is_compressed: bool,
) -> Parsed<()> {
    ensure_room(path, least_size(check_volume(grid.shape(), voxel_bytes)?, is_compressed))
}

/// A file that may fit is tried.
fn least_size(bytes: u64, is_compressed: bool) -> u64 {
    if is_compressed { bytes / DEFLATE_RATIO } else { bytes }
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

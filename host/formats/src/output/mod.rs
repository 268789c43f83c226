//! Outputs that appear whole or not at all.

mod room;
mod scratch;
mod set;
mod staged;

use std::io::{self, Write};
use std::path::Path;

use voxfuse_volume::Progress;

use crate::error::{Parsed, Result};
pub(crate) use room::{ensure_room_for, ensure_writable, folder_of};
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

/// Writes `bytes` in runs, between which progress is reported and the work can be cancelled.
pub(crate) fn write_counted(out: &mut dyn Write, bytes: &[u8], progress: &Progress) -> Parsed<()> {
    let mut runs = bytes.chunks(1 << 24);
    let done = progress.counter("Writing", runs.len());
    runs.try_for_each(|run| Ok(out.write_all(run).map(|()| done())??))
}

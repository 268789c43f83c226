//! The build that made a cached result, since another may compute something else.

use std::path::Path;
use std::sync::OnceLock;

use crate::key::{FileStamp, Key};

static PROGRAM: OnceLock<Key> = OnceLock::new();

/// Says which file holds voxfuse's code, where that is not the running program but a library that
/// it loaded. It counts only before the cache is first used.
#[doc(hidden)]
pub fn set_program(file: &Path) {
    PROGRAM.get_or_init(|| key_of(file));
}

/// Tells this program from other releases, and from other builds of the same release.
pub(crate) fn program_key() -> Key {
    *PROGRAM.get_or_init(|| key_of(&std::env::current_exe().unwrap_or_default()))
}

fn key_of(file: &Path) -> Key {
    Key::of(&(env!("CARGO_PKG_VERSION"), FileStamp::of(file)))
}

//! What a plugin reads besides its sources, and the one key that stands for all of it.
//!
//! A stored result is reused, or not, before the plugin runs. So the key cannot wait for a run to
//! show what is read; and it cannot cover the plugin's whole folder, where outputs land too. It
//! gathers four things:
//!
//! - A survey of the code: the modules that a script imports, wherever in it the import stands,
//!   the installed packages behind them, and the files that a script or a library names.
//! - The files and folders that the declaration lists, or that a parameter names.
//! - The journal: files that a Python plugin was seen to read, though its code does not name them.
//! - The plugin's own file, as it was loaded.
//!
//! Files count by content and by their name relative to the plugin, so a copy has the same key.
//! Asking again costs a `stat` of each file and folder.

mod digests;
mod imports;
mod journal;
mod neighbours;
mod record;
mod survey;
mod tracker;

pub(crate) use journal::OpenedFiles;
pub use record::{ContentKey, Dependencies, FileRecord};
pub(crate) use tracker::{Program, Tracker};

//! What every command needs from the global options.

use std::path::PathBuf;

use voxfuse_volume::Progress;

use crate::terminal::Terminal;

pub struct Context {
    pub terminal: Terminal,
    pub progress: Progress,
    /// The folders given with `--plugins`.
    pub plugin_folders: Vec<PathBuf>,
    pub verbose: bool,
}

impl Context {
    pub fn new(plugin_folders: Vec<PathBuf>, quiet: bool, verbose: bool) -> Self {
        let terminal = Terminal::new(quiet);
        Self { progress: terminal.progress(), terminal, plugin_folders, verbose }
    }
}

//! What the viewer starts with.

use std::path::PathBuf;

use voxfuse_loader::Registry;
use voxfuse_scene::document::{Fusion, Source};

/// Gives a command that calls [`voxfuse_api::serve_comparison`]. It may ignore the folder.
pub type Launcher = std::sync::Arc<dyn Fn(&std::path::Path) -> std::process::Command + Send + Sync>;

/// What the viewer starts with.
#[non_exhaustive]
pub struct Options {
    /// The plugins. Their folders are watched for changes.
    pub registry: Registry,
    /// What to open: volumes, meshes and label tables, or one scene file.
    pub sources: Vec<Source>,
    /// How to fuse the volumes; by default, by the strategy that is meant for display.
    pub strategy: Option<Fusion>,
    /// The window's width and height, in points.
    pub size: [f32; 2],
    /// Where recent files, unsaved work and the demo are kept.
    pub state_folder: PathBuf,
    /// How to start the child process of a comparison's report; with none, reports are not offered.
    pub launcher: Option<Launcher>,
}

impl Options {
    /// An empty window that keeps its state in the user's folder.
    pub fn new(registry: Registry) -> Self {
        Self {
            registry,
            sources: Vec::new(),
            strategy: None,
            size: [1440.0, 900.0],
            state_folder: user_folder(),
            launcher: None,
        }
    }
}

fn user_folder() -> PathBuf {
    let given =
        std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let usual = given.or_else(dirs::state_dir).or_else(dirs::data_local_dir);
    usual.unwrap_or_else(std::env::temp_dir).join("voxfuse")
}

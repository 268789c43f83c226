//! The interactive viewer of voxfuse.
//!
//! Its document is a [`Scene`], and every picture comes from the same pipeline as the command
//! line's. `panels` edit the scene, `views` order pictures of it, and `work` makes those on other
//! threads. `session` is what they all share, and `app` lays them out.
//!
//! ```no_run
//! let mut options = voxfuse_viewer::Options::new(voxfuse_scene::load_plugins(&[]));
//! options.sources = ["ct", "t1.nii.gz"].map(voxfuse_scene::file::Source::new).into();
//! voxfuse_viewer::run(options)?;
//! # Ok::<(), voxfuse_viewer::ViewerError>(())
//! ```
//!
//! [`Scene`]: voxfuse_scene::Scene

mod actions;
mod app;
mod bars;
mod dialogs;
mod document;
mod export;
mod facts;
mod files;
mod form;
mod icons;
mod messages;
mod opening;
mod panels;
mod session;
mod store;
mod theme;
mod views;
mod watch;
mod welcome;
mod widgets;
mod window;
mod work;

use std::path::PathBuf;

use voxfuse_loader::Registry;
use voxfuse_scene::file::{Fusion, Source};
pub use window::{ViewerError, run};

/// Gives a command that calls [`voxfuse_compare::work`] with this folder.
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
            state_folder: store::user_folder(),
            launcher: None,
        }
    }
}

#[cfg(test)]
mod tests;

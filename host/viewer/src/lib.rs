//! The interactive viewer of voxfuse.
//!
//! Its document is a [`Scene`], and all that it shows comes from the library, as the command line's
//! pictures do. Each line uses only those below it:
//!
//! | Modules | Job |
//! |---|---|
//! | `window` | The native window, and what paints it |
//! | `app` | Lays out one frame, and carries out the actions that it asked for |
//! | `bars`, `dialogs`, `panels`, `views`, `welcome` | What is on screen. Panels edit the scene, and views draw it |
//! | `commands`, `controls`, `export`, `files` | Keys and menus, controls for plugins, and the disk |
//! | `session` | What they all share: the document, where the user is looking, the pending actions |
//! | `device_picture`, `messages`, `work`, `widgets` | Textures of the window's GPU, telling the user, other threads, and plain controls |
//!
//! ```no_run
//! let mut options = voxfuse_viewer::Options::new(voxfuse_scene::load_plugins(&[]));
//! options.sources = ["ct", "t1.nii.gz"].map(voxfuse_scene::document::Source::new).into();
//! voxfuse_viewer::run(options)?;
//! # Ok::<(), voxfuse_viewer::ViewerError>(())
//! ```
//!
//! [`Scene`]: voxfuse_scene::Scene

mod app;
mod bars;
mod commands;
mod controls;
mod device_picture;
mod dialogs;
mod error;
mod export;
mod files;
mod icons;
mod messages;
mod options;
mod panels;
mod session;
mod theme;
mod views;
mod watch;
mod welcome;
mod widgets;
mod window;
mod wording;
mod work;

pub use error::ViewerError;
pub use options::{Launcher, Options};
pub use window::run;

#[cfg(test)]
mod tests;

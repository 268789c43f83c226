//! The native window. `event_loop` runs the interface in it, and `painter` has its frames painted by
//! a GPU (`gpu`) while one can, and by the processor (`raster`) otherwise.

mod event_loop;
mod gpu;
mod painter;
mod raster;

use eframe::egui::{self, ViewportBuilder};

use crate::Options;
use crate::app::Viewer;

/// The environment variable that overrides what draws the window.
const PAINTER_VARIABLE: &str = "VOXFUSE_WINDOW";

/// Why there is no window.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ViewerError {
    /// There is no desktop to open it on.
    #[error(
        "there is no display to open a window on. `voxfuse render` draws the same pictures \
         without one; over SSH, connect with `ssh -X`"
    )]
    NoDisplay,
    /// No adapter can draw it.
    #[error("no adapter can draw the window ({0}). Set {PAINTER_VARIABLE}=cpu to do without one")]
    NoAdapter(String),
    /// `VOXFUSE_WINDOW` holds an unknown word.
    #[error("{PAINTER_VARIABLE} is `{0}`; set it to `cpu` or `gpu`, or unset it")]
    UnknownPainter(String),
    /// The window system refused.
    #[error(
        "the window cannot be opened: {0}. `voxfuse render` draws the same pictures without one"
    )]
    Window(String),
    /// The system gave no more threads.
    #[error("background work cannot be started: {0}")]
    Threads(String),
}

/// Opens the window, and returns when it is closed. Call it on the main thread.
pub fn run(options: Options) -> Result<(), ViewerError> {
    let is_set = |name: &str| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    let needs_server = cfg!(all(unix, not(target_os = "macos")));
    if needs_server && !["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set) {
        return Err(ViewerError::NoDisplay);
    }
    let shape = ViewportBuilder::default()
        .with_title("voxfuse")
        .with_app_id("voxfuse")
        .with_icon(crate::icons::of_window())
        .with_inner_size(options.size)
        .with_min_inner_size([800.0, 500.0])
        .with_drag_and_drop(true);
    // Files are read while the window is still being made.
    let context = egui::Context::default();
    let viewer = Viewer::new(&context, options)?;
    event_loop::run(context, viewer, shape, Preference::from_environment()?)
}

/// What should paint the window.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Preference {
    /// A GPU if one can, and otherwise the processor.
    Automatic,
    /// An adapter, even a software one. If none can open the window, that is an error.
    Adapter,
    Processor,
}

impl Preference {
    fn from_environment() -> Result<Self, ViewerError> {
        match std::env::var(PAINTER_VARIABLE).unwrap_or_default().as_str() {
            "" => Ok(Self::Automatic),
            "gpu" => Ok(Self::Adapter),
            "cpu" => Ok(Self::Processor),
            other => Err(ViewerError::UnknownPainter(other.into())),
        }
    }
}

//! The native window. `event_loop` runs the interface in it, and `painter` has its frames painted
//! by a GPU (`gpu`) while one can, and by the processor (`raster`) otherwise.

mod event_loop;
mod gpu;
mod painter;
mod preference;
mod raster;

use eframe::egui::{self, ViewportBuilder};
use preference::Preference;

use crate::app::Viewer;
use crate::error::ViewerError;
use crate::options::Options;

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

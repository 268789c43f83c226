//! The native window.

use std::sync::Arc;

use eframe::egui;
use eframe::egui_wgpu::{SurfaceConfig, WgpuSetup, WgpuSetupCreateNew};

use crate::app::Viewer;
use crate::views::Blitter;
use crate::{Options, theme};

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
    #[error("no adapter can draw the window ({0}). {advice}", advice = voxfuse_gpu::install_advice())]
    NoAdapter(String),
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
    let native = native_options(options.size);
    // Files are read while the window is still being made.
    let context = egui::Context::default();
    let viewer = Viewer::new(&context, options)?;
    let create = Box::new(|window: &eframe::CreationContext| {
        window.wgpu_render_state.iter().for_each(|state| Blitter::install(&window.egui_ctx, state));
        Ok(Box::new(viewer) as Box<dyn eframe::App>)
    });
    eframe::run_native_ext("voxfuse", native, Some(context), create).map_err(|error| match error {
        eframe::Error::WinitEventLoop(_) => ViewerError::NoDisplay,
        eframe::Error::Wgpu(error) => ViewerError::NoAdapter(error.to_string()),
        error => ViewerError::Window(error.to_string()),
    })
}

/// The window has a device of its own, so that it never queues behind a long ray cast.
fn native_options(size: [f32; 2]) -> eframe::NativeOptions {
    let mut setup = WgpuSetupCreateNew::without_display_handle();
    setup.device_descriptor = Arc::new(voxfuse_gpu::device_descriptor);
    let viewport = egui::ViewportBuilder::default()
        .with_inner_size(size)
        .with_min_inner_size([800.0, 500.0])
        .with_app_id("voxfuse")
        .with_drag_and_drop(true);
    // Dithering would change the pictures' pixels.
    let mut options = eframe::NativeOptions { viewport, dithering: false, ..Default::default() };
    options.wgpu_options.wgpu_setup = WgpuSetup::CreateNew(setup);
    options.wgpu_options.surface = SurfaceConfig::LOW_LATENCY;
    options
}

impl eframe::App for Viewer {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }

    /// Panels have no fill of their own: a software adapter clears far faster than it draws.
    fn clear_color(&self, _: &egui::Visuals) -> [f32; 4] {
        theme::PANEL.to_normalized_gamma_f32()
    }

    fn on_exit(&mut self) {
        self.files.forget_unsaved_work();
    }
}

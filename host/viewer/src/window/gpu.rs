//! The window as eframe draws it.

use std::sync::Arc;

use eframe::egui::{self, ViewportBuilder};
use eframe::egui_wgpu::{SurfaceConfig, WgpuSetup, WgpuSetupCreateNew};

use super::ViewerError;
use crate::app::Viewer;
use crate::theme;

pub fn run(
    context: egui::Context,
    viewer: Viewer,
    viewport: ViewportBuilder,
) -> Result<(), ViewerError> {
    // The window has a device of its own, so that it never queues behind a long ray cast.
    let mut setup = WgpuSetupCreateNew::without_display_handle();
    setup.device_descriptor = Arc::new(voxfuse_gpu::device_descriptor);
    // Dithering would change the pictures' pixels.
    let mut options = eframe::NativeOptions { viewport, dithering: false, ..Default::default() };
    options.wgpu_options.wgpu_setup = WgpuSetup::CreateNew(setup);
    options.wgpu_options.surface = SurfaceConfig::LOW_LATENCY;
    let create =
        Box::new(|_: &eframe::CreationContext| Ok(Box::new(viewer) as Box<dyn eframe::App>));
    eframe::run_native_ext("voxfuse", options, Some(context), create).map_err(|error| match error {
        eframe::Error::WinitEventLoop(_) => ViewerError::NoDisplay,
        eframe::Error::Wgpu(error) => ViewerError::NoAdapter(error.to_string()),
        error => ViewerError::Window(error.to_string()),
    })
}

impl eframe::App for Viewer {
    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }

    /// Panels have no fill of their own.
    fn clear_color(&self, _: &egui::Visuals) -> [f32; 4] {
        theme::PANEL.to_normalized_gamma_f32()
    }

    fn on_exit(&mut self) {
        self.leave();
    }
}

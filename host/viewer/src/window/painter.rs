//! What paints the window: a GPU while one can, and otherwise the processor.
//!
//! Every frame goes to the [`Raster`] as well, which costs little until it has to paint. So it
//! holds all fonts and pictures, and takes over in the same window and the same frame when the GPU
//! fails.

use std::num::NonZeroU32;
use std::sync::Arc;

use eframe::egui::TexturesDelta;
use eframe::epaint::ClippedPrimitive;
use voxfuse_gpu::{Gpu, GpuError};
use winit::window::Window;

use super::gpu::GpuPainter;
use super::preference::Preference;
use super::raster::Raster;
use crate::error::ViewerError;
use crate::messages::{Level, Messages};
use crate::theme;

/// The processor has no limit, but egui asks for one.
const MAX_TEXTURE_SIDE: usize = 16384;

type PixelSurface = softbuffer::Surface<Arc<Window>, Arc<Window>>;

pub struct Painter {
    window: Arc<Window>,
    raster: Raster,
    gpu: Option<GpuPainter>,
    /// Made when the processor first paints, since a window may have only one surface.
    pixels: Option<PixelSurface>,
    messages: Messages,
}

impl Painter {
    pub fn new(
        window: Arc<Window>,
        preference: Preference,
        messages: Messages,
    ) -> Result<Self, ViewerError> {
        let opened = match preference {
            Preference::Processor => Ok(None),
            // A software adapter takes several times as long over egui's triangles as the raster
            // does, on the cores that the slices and rays need.
            Preference::Automatic => GpuPainter::open(window.clone(), false),
            Preference::Adapter => GpuPainter::open(window.clone(), true),
        };
        let gpu = match opened {
            Ok(gpu) => gpu,
            Err(error) if preference == Preference::Adapter => {
                return Err(ViewerError::NoAdapter(error.to_string()));
            }
            Err(error) => {
                messages.tell(Level::Detail, format!("The processor paints the window: {error}"));
                None
            }
        };
        Ok(Self { window, raster: Raster::default(), gpu, pixels: None, messages })
    }

    pub fn max_texture_side(&self) -> usize {
        self.gpu.as_ref().map_or(MAX_TEXTURE_SIDE, GpuPainter::max_texture_side)
    }

    /// The device that paints, unless the processor does.
    pub fn device(&self) -> Option<Gpu> {
        self.gpu.as_ref().map(|painter| painter.device().clone())
    }

    /// Takes a new frame, and tells whether the window needs to be painted again.
    pub fn update(
        &mut self,
        primitives: Vec<ClippedPrimitive>,
        textures: TexturesDelta,
        pixels_per_point: f32,
    ) -> bool {
        let updated =
            self.gpu.as_mut().map(|gpu| gpu.update(&primitives, &textures, pixels_per_point));
        if let Some(Err(error)) = &updated {
            self.abandon_gpu(error);
        }
        let has_changed = self.raster.update(primitives, textures, pixels_per_point);
        has_changed || updated == Some(Ok(true))
    }

    /// Shows the latest frame.
    pub fn present(&mut self) -> Result<(), softbuffer::SoftBufferError> {
        let size = self.window.inner_size();
        // A minimised window has no pixels.
        let Some(width) = NonZeroU32::new(size.width) else { return Ok(()) };
        let Some(height) = NonZeroU32::new(size.height) else { return Ok(()) };
        if let Some(gpu) = &mut self.gpu {
            match gpu.present([size.width, size.height], theme::PANEL) {
                Ok(()) => return Ok(()),
                Err(error) => self.abandon_gpu(&error),
            }
        }
        let surface = match &mut self.pixels {
            Some(surface) => surface,
            None => {
                let display = softbuffer::Context::new(self.window.clone())?;
                self.pixels.insert(softbuffer::Surface::new(&display, self.window.clone())?)
            }
        };
        surface.resize(width, height)?;
        let mut pixels = surface.buffer_mut()?;
        self.raster.paint(&mut pixels, size.width as usize, theme::PANEL);
        self.window.pre_present_notify();
        pixels.present()
    }

    fn abandon_gpu(&mut self, error: &GpuError) {
        if let Some(gpu) = self.gpu.take() {
            // wgpu may panic as it takes a failed surface apart, which changes nothing now.
            let _ = voxfuse_gpu::work::contained(|| drop(gpu));
        }
        let warning = "The GPU failed, so the processor paints the window. Nothing was lost.";
        self.messages.tell(Level::Warning, warning);
        self.messages.tell(Level::Detail, format!("The window's GPU failed: {error}"));
        self.window.request_redraw();
    }
}

//! Painting egui's triangles on a GPU. Every failure is an error, for the processor to take over.

use std::sync::Arc;

use eframe::egui::{Color32, Rect, TextureId, TexturesDelta};
use eframe::egui_wgpu::{self, Renderer, RendererOptions, ScreenDescriptor};
use eframe::epaint::{ClippedPrimitive, Mesh, Primitive};
use voxfuse_gpu::wgpu::{self, CurrentSurfaceTexture};
use voxfuse_gpu::work::{self, contained};
use voxfuse_gpu::{Gpu, GpuError};
use winit::window::Window;

use crate::device_picture::DevicePicture;

/// A surface that gives no picture to paint on so many times in a row has failed.
const MAX_REFUSALS: u32 = 8;

pub struct GpuPainter {
    window: Arc<Window>,
    surface: wgpu::Surface<'static>,
    configuration: wgpu::SurfaceConfiguration,
    is_configured: bool,
    refusals: u32,
    /// The rays are cast on it too, in pieces that are short enough for the window to come between.
    gpu: Gpu,
    renderer: Renderer,
    primitives: Vec<ClippedPrimitive>,
    pixels_per_point: f32,
    /// Textures that the latest frame is the last to use.
    expiring: Vec<TextureId>,
    /// The latest frame's, each with its place.
    device_pictures: Vec<(DevicePicture, Rect)>,
}

/// Runs calls of egui and of the surface, which panic where the device fails.
fn guarded<T>(gpu: &Gpu, calls: impl FnOnce() -> T) -> Result<T, GpuError> {
    // The device's own fault comes first, since it is the cause of any panic.
    gpu.scoped(|| contained(calls))?
}

impl GpuPainter {
    /// None if the only adapters are software ones, and those are not allowed.
    pub fn open(window: Arc<Window>, allow_software: bool) -> Result<Option<Self>, GpuError> {
        let Some((gpu, surface)) = work::open_for_window(window.clone(), allow_software)? else {
            return Ok(None);
        };
        let configuration = configuration(&gpu, &surface)
            .ok_or_else(|| GpuError::Rejected("it has no format for this window".into()))?;
        // Dithering would change the pictures' pixels.
        let options = RendererOptions { dithering: false, ..Default::default() };
        let renderer =
            guarded(&gpu, || Renderer::new(gpu.device(), configuration.format, options))?;
        gpu.share();
        Ok(Some(Self {
            window,
            surface,
            configuration,
            is_configured: false,
            refusals: 0,
            gpu,
            renderer,
            primitives: Vec::new(),
            pixels_per_point: 1.0,
            expiring: Vec::new(),
            device_pictures: Vec::new(),
        }))
    }

    pub fn max_texture_side(&self) -> usize {
        self.gpu.report().max_texture_side_2d as usize
    }

    pub fn device(&self) -> &Gpu {
        &self.gpu
    }

    /// Takes a new frame, and tells whether its pictures on the device differ from the last's.
    pub fn update(
        &mut self,
        primitives: &[ClippedPrimitive],
        textures: &TexturesDelta,
        pixels_per_point: f32,
    ) -> Result<bool, GpuError> {
        self.primitives = primitives.to_vec();
        self.pixels_per_point = pixels_per_point;
        let expired =
            std::mem::replace(&mut self.expiring, textures.free.iter().copied().collect());
        let gpu = &self.gpu.clone();
        guarded(gpu, || {
            for id in &expired {
                self.renderer.free_texture(id);
            }
            for (&id, changes) in &textures.set {
                for change in changes {
                    self.renderer.update_texture(gpu.device(), gpu.queue(), id, change);
                }
            }
            // Sent now, so that uploads do not pile up while the window is hidden.
            if !textures.set.is_empty() {
                gpu.queue().submit([]);
            }
            let pictures = self.put_in_device_pictures();
            std::mem::replace(&mut self.device_pictures, pictures) != self.device_pictures
        })
    }

    /// Turns each callback into a rectangle with its picture's texture.
    fn put_in_device_pictures(&mut self) -> Vec<(DevicePicture, Rect)> {
        let mut pictures = Vec::new();
        for clipped in &mut self.primitives {
            let Primitive::Callback(callback) = &clipped.primitive else { continue };
            let Some(picture) = DevicePicture::painted_by(callback) else { continue };
            let filter = wgpu::FilterMode::Linear;
            let id = self.renderer.register_native_texture(self.gpu.device(), &picture.0, filter);
            self.expiring.push(id);
            let mut mesh = Mesh::with_texture(id);
            let whole = Rect::from_x_y_ranges(0.0..=1.0, 0.0..=1.0);
            mesh.add_rect_with_uv(callback.rect, whole, Color32::WHITE);
            pictures.push((picture.clone(), callback.rect));
            clipped.primitive = Primitive::Mesh(mesh);
        }
        pictures
    }

    /// Shows the latest frame in a window of this size.
    pub fn present(&mut self, size: [u32; 2], background: Color32) -> Result<(), GpuError> {
        let gpu = self.gpu.clone();
        if !self.is_configured || size != [self.configuration.width, self.configuration.height] {
            self.configuration.width = size[0];
            self.configuration.height = size[1];
            guarded(&gpu, || self.surface.configure(gpu.device(), &self.configuration))?;
            self.is_configured = true;
        }
        let Some(target) = self.acquire()? else { return Ok(()) };
        guarded(&gpu, || {
            self.paint(&target.texture, background);
            self.window.pre_present_notify();
            gpu.queue().present(target);
        })
    }

    /// The picture to paint on. None if there is none just now; the window is then painted later.
    fn acquire(&mut self) -> Result<Option<wgpu::SurfaceTexture>, GpuError> {
        let target = match guarded(&self.gpu, || self.surface.get_current_texture())? {
            CurrentSurfaceTexture::Success(target) => target,
            CurrentSurfaceTexture::Suboptimal(target) => {
                self.is_configured = false;
                target
            }
            CurrentSurfaceTexture::Occluded => return Ok(None),
            CurrentSurfaceTexture::Timeout | CurrentSurfaceTexture::Outdated
                if self.refusals < MAX_REFUSALS =>
            {
                self.refusals += 1;
                self.is_configured = false;
                self.window.request_redraw();
                return Ok(None);
            }
            _ => return Err(GpuError::Lost("the window's surface no longer answers".into())),
        };
        self.refusals = 0;
        Ok(Some(target))
    }

    fn paint(&mut self, target: &wgpu::Texture, background: Color32) {
        let device = self.gpu.device();
        let queue = self.gpu.queue();
        let screen = ScreenDescriptor {
            size_in_pixels: [target.width(), target.height()],
            pixels_per_point: self.pixels_per_point,
        };
        let mut encoder = device.create_command_encoder(&Default::default());
        let uploads =
            self.renderer.update_buffers(device, queue, &mut encoder, &self.primitives, &screen);
        let [r, g, b, a] = background.to_normalized_gamma_f32().map(f64::from);
        let load = wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a });
        let attachment = wgpu::RenderPassColorAttachment {
            view: &target.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store: wgpu::StoreOp::Store },
        };
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        self.renderer.render(&mut pass.forget_lifetime(), &self.primitives, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
    }
}

/// All but the size, which is set before each use.
fn configuration(gpu: &Gpu, surface: &wgpu::Surface) -> Option<wgpu::SurfaceConfiguration> {
    let formats = surface.get_capabilities(gpu.adapter()).formats;
    Some(wgpu::SurfaceConfiguration {
        format: egui_wgpu::preferred_framebuffer_format(&formats).ok()?,
        present_mode: wgpu::PresentMode::AutoVsync,
        desired_maximum_frame_latency: 1,
        ..surface.get_default_config(gpu.adapter(), 1, 1)?
    })
}

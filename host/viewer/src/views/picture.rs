//! Pixels, and their copy on the window's device.

use std::sync::Arc;

use eframe::egui::{self, Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions};
use voxfuse_gpu::wgpu;

use super::blit::Blitter;

pub struct Picture {
    pub image: Arc<ColorImage>,
    copy: OnDevice,
}

enum OnDevice {
    Texture(TextureHandle),
    Buffer(Arc<Blitter>, wgpu::Buffer),
}

impl Picture {
    pub fn new(context: &egui::Context, image: Arc<ColorImage>) -> Self {
        let copy = match Blitter::of(context) {
            Some(blitter) => OnDevice::Buffer(blitter.clone(), blitter.upload(&image)),
            None => OnDevice::Texture(context.load_texture(
                "picture",
                image.clone(),
                TextureOptions::LINEAR,
            )),
        };
        Self { image, copy }
    }

    pub fn paint(&self, painter: &Painter, rect: Rect) {
        match &self.copy {
            OnDevice::Buffer(blitter, pixels) => {
                blitter.paint(painter, pixels, self.image.size, rect)
            }
            OnDevice::Texture(texture) => {
                painter.image(
                    texture.id(),
                    rect,
                    Rect::from_x_y_ranges(0.0..=1.0, 0.0..=1.0),
                    Color32::WHITE,
                );
            }
        }
    }
}

pub fn image_of(picture: &voxfuse_scene::canvas::Picture) -> ColorImage {
    let colour = |pixel: &[u8; 4]| match *pixel {
        [red, green, blue, 255] => Color32::from_rgb(red, green, blue),
        [red, green, blue, opacity] => Color32::from_rgba_unmultiplied(red, green, blue, opacity),
    };
    ColorImage::new(picture.size(), picture.pixels().iter().map(colour).collect())
}

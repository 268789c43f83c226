//! Pixels, and the window's texture of them.

use std::sync::Arc;

use eframe::egui::{self, Color32, ColorImage, Painter, Rect, TextureHandle, TextureOptions};

pub struct Texture {
    pub image: Arc<ColorImage>,
    texture: TextureHandle,
}

impl Texture {
    pub fn new(context: &egui::Context, image: Arc<ColorImage>) -> Self {
        let texture = context.load_texture("picture", image.clone(), TextureOptions::LINEAR);
        Self { image, texture }
    }

    pub fn paint(&self, painter: &Painter, rect: Rect) {
        let whole = Rect::from_x_y_ranges(0.0..=1.0, 0.0..=1.0);
        painter.image(self.texture.id(), rect, whole, Color32::WHITE);
    }
}

pub fn image_of(picture: &voxfuse_scene::canvas::Picture) -> ColorImage {
    let colour = |pixel: &[u8; 4]| match *pixel {
        [red, green, blue, 255] => Color32::from_rgb(red, green, blue),
        [red, green, blue, opacity] => Color32::from_rgba_unmultiplied(red, green, blue, opacity),
    };
    ColorImage::new(picture.size(), picture.pixels().iter().map(colour).collect())
}

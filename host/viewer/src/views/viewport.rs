//! Where on screen a point of the 3D view is.

use eframe::egui::{Pos2, Rect, Vec2};
use voxfuse_render as render;
use voxfuse_volume::DVec3;

/// Sizes are whole numbers, so they are taken in fractions of a point.
const PARTS_PER_POINT: f32 = 16.0;

/// A camera over a rectangle of the screen.
#[derive(Clone, Copy)]
pub struct Viewport {
    pub camera: render::Camera,
    pub rect: Rect,
}

impl Viewport {
    /// A size of the rectangle's shape, fine enough that rounding it does not show.
    pub fn size(&self) -> [u32; 2] {
        [self.rect.width(), self.rect.height()].map(|side| (side * PARTS_PER_POINT) as u32)
    }

    pub fn to_screen(self, point: DVec3) -> Option<Pos2> {
        let (pixel, _) = self.camera.project(self.size(), point)?;
        Some(self.rect.min + Vec2::from(pixel.map(|n| n as f32)) / PARTS_PER_POINT)
    }
}

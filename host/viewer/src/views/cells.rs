//! Where on screen each slice of a flat view is.

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use voxfuse_scene::Slice;
use voxfuse_volume::DVec3;

use super::view::ViewContext;
use crate::session::sheet::Sheet;

#[derive(Clone, Copy)]
pub struct Cell {
    pub rect: Rect,
    pub slice: Slice,
}

impl Cell {
    fn pixels_per_point(&self) -> f32 {
        self.slice.size[0] as f32 / self.rect.width()
    }

    pub fn to_world(self, at: Pos2) -> DVec3 {
        let pixel = (at - self.rect.min) * self.pixels_per_point();
        self.slice.point_at([pixel.x.into(), pixel.y.into()])
    }

    pub fn to_screen(self, point: DVec3) -> Pos2 {
        let pixel = Vec2::from(self.slice.pixel_of(point).map(|pixels| pixels as f32));
        self.rect.min + pixel / self.pixels_per_point()
    }

    /// How far a point is in front of or behind the slice.
    pub fn distance_mm(&self, point: DVec3) -> f64 {
        (point - self.slice.centre)[self.slice.plane.axis()].abs()
    }
}

/// Each slice with its place on screen.
pub fn cells_of(sheet: &Sheet, context: &ViewContext) -> Vec<Cell> {
    let size = Vec2::from(sheet.slices[0].size.map(|side| side as f32)) / context.pixels_per_point;
    let cell = |(n, slice): (usize, &Slice)| {
        let place = vec2((n % sheet.columns) as f32, (n / sheet.columns) as f32);
        Cell { rect: Rect::from_min_size(context.rect.min + size * place, size), slice: *slice }
    };
    sheet.slices.iter().enumerate().map(cell).collect()
}

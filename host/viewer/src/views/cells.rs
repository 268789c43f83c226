//! Where on screen each slice of a flat view is.

use eframe::egui::{Pos2, Rect, Vec2, vec2};
use voxfuse_api::DVec3;
use voxfuse_api::interactive::{Sheet, Slice};

use super::view::ViewContext;

#[derive(Clone, Copy)]
pub struct Cell {
    pub rect: Rect,
    pub slice: Slice,
    /// The distance to the next slice.
    pub step_mm: f64,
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

    pub fn mm_per_point(&self) -> f64 {
        self.slice.pixel_mm * f64::from(self.pixels_per_point())
    }

    /// The turn about its normal that takes `from` towards `to`, as seen from `pivot`.
    pub fn degrees_about(&self, pivot: DVec3, from: DVec3, to: DVec3) -> f64 {
        let normal = self.slice.normal();
        let [from, to] = [from, to].map(|point| (point - pivot).reject_from_normalized(normal));
        from.cross(to).dot(normal).atan2(from.dot(to)).to_degrees()
    }

    /// Whether a point is nearer to this slice than to the next.
    pub fn holds(&self, point: DVec3) -> bool {
        self.slice.distance_mm(point) < self.step_mm / 2.0
    }
}

/// Each slice with its place on screen.
pub fn cells_of(sheet: &Sheet, context: &ViewContext) -> Vec<Cell> {
    let size = Vec2::from(sheet.slices[0].size.map(|side| side as f32)) / context.pixels_per_point;
    let cell = |(n, slice): (usize, &Slice)| {
        let place = vec2((n % sheet.columns) as f32, (n / sheet.columns) as f32);
        Cell {
            rect: Rect::from_min_size(context.rect.min + size * place, size),
            slice: *slice,
            step_mm: context.survey.step_of(slice),
        }
    };
    sheet.slices.iter().enumerate().map(cell).collect()
}

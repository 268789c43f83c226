//! Lines on a picture for the screen.

use glam::Vec2;

use super::text::{Anchor, text_width};
use crate::{Pixel, Raster};

/// A line is this many times thinner than text is high.
const LINES_A_LETTER: f32 = 9.0;

/// What keeps a length legible on any picture.
const VEIL: Pixel = [0, 0, 0, 150];

impl Raster {
    /// Draws a smooth line through `points`, which are in pixels from the top left corner.
    pub fn polyline(&mut self, points: &[[f64; 2]], colour: Pixel) {
        let radius = self.text_height() / LINES_A_LETTER / 2.0;
        for [from, to] in points.array_windows() {
            self.capsule([from, to].map(|end| glam::DVec2::from(*end).as_vec2()), radius, colour);
        }
    }

    /// Draws a line with a dot at each end, and `label` beside the second.
    pub fn ruler(&mut self, ends: [[f64; 2]; 2], label: &str, colour: Pixel) {
        self.polyline(&ends, colour);
        let line = self.text_height();
        let ends = ends.map(|end| glam::DVec2::from(end).as_vec2());
        for end in ends {
            self.capsule([end; 2], 2.0 * line / LINES_A_LETTER, colour);
        }
        let width = text_width(label, line);
        let is_leftward = ends[1].x < ends[0].x;
        let left = ends[1].x + if is_leftward { -0.6 * line - width } else { 0.6 * line };
        let left = left.min(self.size[0] as f32 - width).max(0.0);
        self.fill([left - 2.0, ends[1].y - line / 2.0], [width + 4.0, line], VEIL);
        self.text(label, [left, ends[1].y], Anchor::Left, line, colour);
    }

    /// Paints all within `radius` of the line between two points.
    fn capsule(&mut self, [from, to]: [Vec2; 2], radius: f32, colour: Pixel) {
        let sides = Vec2::from(self.size.map(|side| side as f32));
        let low = (from.min(to) - radius - 1.0).max(Vec2::ZERO);
        let high = (from.max(to) + radius + 1.0).min(sides);
        let line = to - from;
        for y in low.y as i64..high.y as i64 {
            for x in low.x as i64..high.x as i64 {
                let offset = Vec2::new(x as f32, y as f32) + 0.5 - from;
                let share = offset.dot(line) / line.length_squared().max(f32::MIN_POSITIVE);
                let distance = offset.distance(line * share.clamp(0.0, 1.0));
                self.blend([x, y], colour, radius + 0.5 - distance);
            }
        }
    }
}

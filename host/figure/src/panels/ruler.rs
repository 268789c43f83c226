//! A measured line over a panel.

use glam::Vec2;

use super::contour::clipped;
use crate::Pixel;
use crate::drawing::{Page, Paint, Point, Rect, Text};

/// What its label lies on, so that it can be read on any picture.
const VEIL: Pixel = [0, 0, 0, 170];

/// A line between two points of a picture, with a label such as its length.
#[derive(Clone, Debug, PartialEq)]
pub struct Ruler {
    /// In shares of the picture's width and height.
    ends: [Point; 2],
    label: String,
    colour: Pixel,
}

impl Ruler {
    /// Between two positions in a picture of `size` pixels, whose top left corner is (0, 0).
    pub fn between(ends: [[f64; 2]; 2], size: [usize; 2], label: String, colour: Pixel) -> Self {
        let ends = ends.map(|end| [0, 1].map(|axis| (end[axis] / size[axis] as f64) as f32));
        Self { ends, label, colour }
    }

    /// Follows its picture, of which only `part` is kept.
    pub(super) fn crop(&mut self, part: Rect) {
        self.ends = self.ends.map(|end| part.shares_at(end));
    }

    /// Draws what lies within its picture, which fills `frame`.
    pub(super) fn draw(&self, page: &mut Page, frame: Rect) {
        let Some(visible) = clipped(self.ends[0], self.ends[1]) else { return };
        let [from, to] = visible.map(|end| Vec2::from(frame.at(end)));
        let tick = (to - from).normalize_or_zero().perp() * page.em(0.25);
        let mut lines = vec![vec![from.into(), to.into()]];
        // An end that the frame cuts off gets no tick, which would claim that it ended there.
        for end in self.ends.iter().filter(|end| end.iter().all(|n| (0.0..=1.0).contains(n))) {
            let at = Vec2::from(frame.at(*end));
            lines.push(vec![(at - tick).into(), (at + tick).into()]);
        }
        page.lines(lines.clone(), 2.4 * page.hairline(), Paint::Fixed(VEIL));
        page.lines(lines, 1.2 * page.hairline(), Paint::Fixed(self.colour));
        self.draw_label(page, frame, if to.x >= from.x { [from, to] } else { [to, from] });
    }

    /// To the right of `end`, or clear of the line where the frame has no room there.
    fn draw_label(&self, page: &mut Page, frame: Rect, [start, end]: [Vec2; 2]) {
        let font = page.font.small();
        let size = Vec2::new(font.width(&self.label), font.cap_height());
        let room = frame.grown(-page.em(0.3));
        let mut wanted = end + Vec2::new(page.em(0.55), -size.y / 2.0);
        let last = Vec2::from(room.at([1.0, 1.0])) - size;
        if wanted.x > last.x {
            // A label over the end would make the line look shorter than it says.
            let rises = end.y <= start.y;
            wanted.y += (size.y / 2.0 + page.em(0.55)) * if rises { -1.0 } else { 1.0 };
        }
        let corner = wanted.min(last).max(room.at([0.0, 0.0]).into());
        let place = Rect::new(corner.into(), size.into());
        page.fill(place.grown(page.em(0.18)), Paint::Fixed(VEIL));
        let label = Text::new(&self.label, place.at([0.0, 1.0]), font);
        page.text(label.painted(Paint::Fixed(self.colour)));
    }
}

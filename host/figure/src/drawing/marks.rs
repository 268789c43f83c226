//! What can be put on a page.

use std::sync::Arc;

use super::font::Font;
use crate::{Pixel, Raster, Theme};

/// Points from the left and from the top.
pub(crate) type Point = [f32; 2];

/// An upright rectangle.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rect {
    pub left: f32,
    pub top: f32,
    pub width: f32,
    pub height: f32,
}

impl Rect {
    /// The whole of something, in shares of it.
    pub const UNIT: Self = Self { left: 0.0, top: 0.0, width: 1.0, height: 1.0 };

    pub fn new([left, top]: Point, [width, height]: [f32; 2]) -> Self {
        Self { left, top, width, height }
    }

    pub fn right(self) -> f32 {
        self.left + self.width
    }

    pub fn bottom(self) -> f32 {
        self.top + self.height
    }

    /// The point at these shares of its width and height.
    pub fn at(self, [across, down]: [f32; 2]) -> Point {
        [self.left + across * self.width, self.top + down * self.height]
    }

    /// The shares of its width and height at which a point lies.
    pub fn shares_at(self, [x, y]: Point) -> [f32; 2] {
        [(x - self.left) / self.width, (y - self.top) / self.height]
    }

    /// `part` in shares of it.
    pub fn shares_of(self, part: Self) -> Self {
        let size = [part.width / self.width, part.height / self.height];
        Self::new(self.shares_at([part.left, part.top]), size)
    }

    /// The part of it that `shares` is of the unit square.
    pub fn part(self, shares: Self) -> Self {
        let size = [shares.width * self.width, shares.height * self.height];
        Self::new(self.at([shares.left, shares.top]), size)
    }

    /// The same with each edge moved outwards by `margin`.
    pub fn grown(self, margin: f32) -> Self {
        let size = [self.width + 2.0 * margin, self.height + 2.0 * margin];
        Self::new([self.left - margin, self.top - margin], size)
    }

    /// The area that two rectangles share.
    pub fn overlap(self, other: Self) -> f32 {
        let width = self.right().min(other.right()) - self.left.max(other.left);
        let height = self.bottom().min(other.bottom()) - self.top.max(other.top);
        width.max(0.0) * height.max(0.0)
    }

    /// Its corners, clockwise from the top left.
    pub fn corners(self) -> Vec<Point> {
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]].map(|corner| self.at(corner)).into()
    }
}

/// A colour, or a role that the theme gives a colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Paint {
    Paper,
    Ink,
    /// For text that matters less.
    Faint,
    /// For grid lines.
    Rule,
    Fixed(Pixel),
}

impl Paint {
    pub fn in_theme(self, theme: Theme) -> Pixel {
        let [light, dark] = match self {
            Self::Paper => [255, 0],
            Self::Ink => [0, 255],
            Self::Faint => [95, 175],
            Self::Rule => [224, 56],
            Self::Fixed(colour) => return colour,
        };
        let level = if theme == Theme::Light { light } else { dark };
        [level, level, level, 255]
    }
}

/// The part of a line of text that is put at its point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Align {
    Start,
    Middle,
    End,
}

/// One line of text.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub text: String,
    /// On its baseline.
    pub at: Point,
    pub font: Font,
    pub align: Align,
    pub paint: Paint,
    /// Whether it reads from bottom to top.
    pub is_upright: bool,
}

impl Text {
    /// In ink, starting at `at`. Characters that no file may hold become spaces.
    pub fn new(text: &str, at: Point, font: Font) -> Self {
        let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
        let text = text.replace(is_unprintable, " ");
        Self { text, at, font, align: Align::Start, paint: Paint::Ink, is_upright: false }
    }

    pub fn aligned(self, align: Align) -> Self {
        Self { align, ..self }
    }

    pub fn painted(self, paint: Paint) -> Self {
        Self { paint, ..self }
    }

    pub fn upright(self) -> Self {
        Self { is_upright: true, ..self }
    }

    /// The direction that it reads in.
    pub fn direction(&self) -> Point {
        if self.is_upright { [0.0, -1.0] } else { [1.0, 0.0] }
    }

    /// Where its first glyph starts.
    pub fn start(&self) -> Point {
        let share = match self.align {
            Align::Start => 0.0,
            Align::Middle => 0.5,
            Align::End => 1.0,
        };
        let before = share * self.font.width(&self.text);
        [0, 1].map(|axis| self.at[axis] - before * self.direction()[axis])
    }
}

/// A filled circle.
#[derive(Clone, Debug)]
pub(crate) struct Dot {
    pub centre: Point,
    pub radius: f32,
    pub paint: Paint,
    /// What a pointer over it shows.
    pub tooltip: Option<String>,
    /// Where a click on it leads, in a web page.
    pub link: Option<String>,
}

impl Dot {
    pub fn new(centre: Point, radius: f32, paint: Paint) -> Self {
        Self { centre, radius, paint, tooltip: None, link: None }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Mark {
    /// Pixels, stretched over a rectangle.
    Image {
        pixels: Arc<Raster>,
        frame: Rect,
    },
    /// A filled polygon.
    Area {
        corners: Vec<Point>,
        paint: Paint,
    },
    /// Open lines through points, with round joins and ends.
    Lines {
        lines: Vec<Vec<Point>>,
        width: f32,
        paint: Paint,
    },
    Dot(Dot),
    Text(Text),
}

//! The page that marks are put on, later ones over earlier ones.

use std::sync::Arc;

use super::font::{Font, Weight};
use super::marks::{Dot, Mark, Paint, Point, Rect, Text};
use crate::{FigureStyle, Pixel, Raster, Theme};

pub(crate) const POINTS_PER_INCH: f32 = 72.0;
pub(crate) const POINTS_PER_MM: f32 = POINTS_PER_INCH / 25.4;

#[derive(Clone, Debug)]
pub(crate) struct Page {
    /// In points. A layout sets the height once it has reached the bottom.
    pub size: [f32; 2],
    pub theme: Theme,
    pub dpi: u32,
    /// Whether the paper is left unpainted.
    pub is_transparent: bool,
    /// The font of ordinary text, which other sizes and distances are multiples of.
    pub font: Font,
    pub marks: Vec<Mark>,
}

impl Page {
    pub fn new(width_mm: f64, style: &FigureStyle) -> Self {
        Self {
            size: [width_mm as f32 * POINTS_PER_MM, 0.0],
            theme: style.theme.unwrap_or_default(),
            dpi: style.dpi(),
            is_transparent: false,
            font: Font { size: style.font_size(), weight: Weight::Regular },
            marks: Vec::new(),
        }
    }

    /// A page like this without its marks, to measure on.
    pub fn blank_copy(&self) -> Self {
        Self { marks: Vec::new(), ..*self }
    }

    /// A length of `count` times the font's size.
    pub fn em(&self, count: f32) -> f32 {
        count * self.font.size
    }

    /// The width of axes and frames: half a point under text of 7 points.
    pub fn hairline(&self) -> f32 {
        self.em(1.0 / 14.0)
    }

    pub fn colour(&self, paint: Paint) -> Pixel {
        paint.in_theme(self.theme)
    }

    pub fn image(&mut self, pixels: Arc<Raster>, frame: Rect) {
        self.marks.push(Mark::Image { pixels, frame });
    }

    pub fn fill(&mut self, rect: Rect, paint: Paint) {
        self.marks.push(Mark::Area { corners: rect.corners(), paint });
    }

    pub fn lines(&mut self, mut lines: Vec<Vec<Point>>, width: f32, paint: Paint) {
        lines.retain(|line| line.len() > 1);
        if !lines.is_empty() {
            self.marks.push(Mark::Lines { lines, width, paint });
        }
    }

    pub fn line(&mut self, from: Point, to: Point, width: f32, paint: Paint) {
        self.lines(vec![vec![from, to]], width, paint);
    }

    /// Draws the edges of `rect`.
    pub fn frame(&mut self, rect: Rect, width: f32, paint: Paint) {
        let mut corners = rect.corners();
        corners.push(corners[0]);
        self.lines(vec![corners], width, paint);
    }

    pub fn dot(&mut self, dot: Dot) {
        self.marks.push(Mark::Dot(dot));
    }

    pub fn text(&mut self, text: Text) {
        if !text.text.trim().is_empty() {
            self.marks.push(Mark::Text(text));
        }
    }

    pub fn texts(&self) -> impl Iterator<Item = &Text> {
        self.marks.iter().filter_map(|mark| match mark {
            Mark::Text(text) => Some(text),
            _ => None,
        })
    }
}

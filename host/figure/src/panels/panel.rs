//! One picture of a figure, and what is known about it.

use std::sync::Arc;

use glam::DVec3;

use super::contour::Outline;
use super::ruler::Ruler;
use crate::drawing::{Page, Paint, Rect};
use crate::{ColourBar, Raster};

/// One picture of a figure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Panel {
    /// Its pixels, which are square.
    pub picture: Arc<Raster>,
    /// The width and height that insets are counted in: the picture's, unless it was enlarged from
    /// fewer voxels.
    pub counted_size: [usize; 2],
    /// The side of a pixel, if it is to have a scale bar.
    pub pixel_mm: Option<f64>,
    /// The world directions of its right and its top, if the patient's sides are to be named.
    pub axes: Option<[DVec3; 2]>,
    /// What its colours stand for.
    pub bars: Vec<ColourBar>,
    /// Lines that are drawn over it.
    pub outlines: Vec<Outline>,
    /// Measured lines that are drawn over it.
    pub rulers: Vec<Ruler>,
    /// Words for its top left corner, where it has no heading of its own.
    pub caption: String,
    /// The part of the counted picture that is left after cropping, in shares.
    pub(super) shown: Rect,
}

impl Panel {
    /// A picture with nothing known about it.
    pub fn new(picture: Raster) -> Self {
        Self {
            counted_size: picture.size(),
            picture: Arc::new(picture),
            pixel_mm: None,
            axes: None,
            bars: Vec::new(),
            outlines: Vec::new(),
            rulers: Vec::new(),
            caption: String::new(),
            shown: Rect::UNIT,
        }
    }

    /// Keeps the whole pixels that hold a part, given as left, top, width and height in shares.
    pub(super) fn crop(&mut self, part: [f64; 4]) {
        /// Keeps a part that ends on a pixel's edge from taking the next.
        const SLACK: f64 = 1e-6;
        let sides = self.picture.size().map(|side| side as f64);
        let first = [0, 1].map(|axis| (part[axis] * sides[axis] + SLACK).floor());
        let count = [0, 1].map(|axis| {
            let end = ((part[axis] + part[axis + 2]) * sides[axis] - SLACK).ceil();
            (end - first[axis]).max(1.0)
        });
        let part =
            [first[0] / sides[0], first[1] / sides[1], count[0] / sides[0], count[1] / sides[1]];
        self.picture = Arc::new(self.picture.resampled(part, count.map(|count| count as usize)));
        let [left, top, width, height] = part.map(|share| share as f32);
        self.shown = Rect { left, top, width, height };
        self.outlines.iter_mut().for_each(|outline| outline.crop(self.shown));
        self.rulers.iter_mut().for_each(|ruler| ruler.crop(self.shown));
    }

    /// Draws its picture, outlines and rulers in `frame`.
    pub(super) fn draw(&self, page: &mut Page, frame: Rect) {
        page.image(self.picture.clone(), frame);
        for outline in &self.outlines {
            let lines = outline.lines(Rect::UNIT, frame);
            page.lines(lines, page.hairline(), Paint::Fixed(outline.colour));
        }
        self.rulers.iter().for_each(|ruler| ruler.draw(page, frame));
    }

    /// Its height as a multiple of its width.
    pub(super) fn aspect(&self) -> f32 {
        let [width, height] = self.picture.size();
        height as f32 / width.max(1) as f32
    }
}

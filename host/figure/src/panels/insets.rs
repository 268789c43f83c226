//! Parts of a panel that are also shown enlarged.

use std::sync::Arc;

use super::panel::Panel;
use crate::drawing::{Page, Paint, Rect};
use crate::style::MOST_INSETS;
use crate::{FigureError, FigureStyle, Pixel};

/// Told apart with any colour vision, and from grey scans.
const COLOURS: [Pixel; MOST_INSETS] =
    [[255, 214, 10, 255], [86, 190, 245, 255], [245, 130, 200, 255], [255, 255, 255, 255]];
/// More than these would hide the picture if they lay in its corners.
const MOST_IN_CORNERS: usize = 2;
/// The most of a panel's width or height that an enlargement in a corner takes.
const CORNER_SHARE: f32 = 0.4;
/// The corners in order of preference. The scale bar likes the bottom left.
const CORNERS: [[f32; 2]; 4] = [[1.0, 1.0], [1.0, 0.0], [0.0, 0.0], [0.0, 1.0]];
/// How much worse it is to hide a marked part than an outlined one.
const MARKED_WEIGHT: f32 = 100.0;
/// An enlargement is stored with this many pixels at least along its longer side, so that every
/// program shows it alike.
const STORED_SIDE: f32 = 320.0;

/// Where a part of a panel is, and where it is shown again.
pub(super) struct Enlargement {
    /// In shares of the picture.
    part: Rect,
    /// The same on the page.
    pub marked: Rect,
    pub frame: Rect,
    colour: Pixel,
}

/// Places the style's insets for `panel`, which fills `frame`. Those beneath it are `gap` apart.
pub(super) fn place(
    panel: &Panel,
    frame: Rect,
    style: &FigureStyle,
    gap: f32,
) -> Result<Vec<Enlargement>, FigureError> {
    let mut insets = Vec::new();
    for (inset, colour) in style.insets.iter().zip(COLOURS) {
        let [left, top, width, height] = inset.shares_of(panel.counted_size)?.map(|n| n as f32);
        let part = panel.shown.shares_of(Rect { left, top, width, height });
        let marked = frame.part(part);
        insets.push(Enlargement { part, marked, frame: marked, colour });
    }
    // A corner cannot enlarge what is nearly as large as itself.
    let is_small =
        |inset: &Enlargement| inset.part.width.max(inset.part.height) < 0.75 * CORNER_SHARE;
    let suits_corners = insets.len() <= MOST_IN_CORNERS && insets.iter().all(is_small);
    if style.insets_below.unwrap_or(!suits_corners) {
        place_below(&mut insets, frame, gap);
    } else {
        let outlined = panel.outlines.iter().filter_map(|outline| outline.bounds());
        place_in_corners(&mut insets, frame, outlined.map(|bounds| frame.part(bounds)).collect());
    }
    Ok(insets)
}

/// In one row of equal heights, as wide as the panel but no higher than it is wide.
fn place_below(insets: &mut [Enlargement], panel: Rect, gap: f32) {
    let proportion = |inset: &Enlargement| inset.marked.width / inset.marked.height;
    let proportions: f32 = insets.iter().map(proportion).sum();
    let room = panel.width - gap * (insets.len() as f32 - 1.0);
    let height = (room / proportions).min(panel.width);
    let mut left = panel.left + (room - height * proportions) / 2.0;
    for inset in insets {
        inset.frame = Rect::new([left, panel.bottom() + gap], [height * proportion(inset), height]);
        left = inset.frame.right() + gap;
    }
}

/// Each in the corner where it hides least of the marked parts and of the others, and then least of
/// what is `outlined`.
fn place_in_corners(insets: &mut [Enlargement], panel: Rect, outlined: Vec<Rect>) {
    let mut taken: Vec<Rect> = insets.iter().map(|inset| inset.marked).collect();
    for inset in insets {
        let zoom = CORNER_SHARE / inset.part.width.max(inset.part.height);
        let size = [inset.marked.width * zoom, inset.marked.height * zoom];
        let in_corner = |[across, down]: [f32; 2]| {
            let [x, y] = panel.at([across, down]);
            Rect::new([x - across * size[0], y - down * size[1]], size)
        };
        let overlap = |frame: &Rect, others: &[Rect]| {
            others.iter().map(|other| other.overlap(*frame)).sum::<f32>()
        };
        let cost =
            |frame: &Rect| MARKED_WEIGHT * overlap(frame, &taken) + overlap(frame, &outlined);
        let best = CORNERS.into_iter().map(in_corner).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        inset.frame = best.unwrap_or(inset.marked);
        taken.push(inset.frame);
    }
}

impl Enlargement {
    /// Draws the box around its part of the panel.
    pub fn mark(&self, page: &mut Page) {
        page.frame(self.marked, 1.2 * page.hairline(), Paint::Fixed(self.colour));
    }

    pub fn draw(&self, page: &mut Page, panel: &Panel) {
        let Rect { left, top, width, height } = self.part;
        let [across, down] = panel.picture.size().map(|side| side as f32);
        let pixels = [width * across, height * down];
        let zoom = (STORED_SIDE / pixels[0].max(pixels[1])).max(1.0);
        let size = pixels.map(|side| (side * zoom).round().max(1.0) as usize);
        let enlarged = panel.picture.resampled([left, top, width, height].map(f64::from), size);
        if !enlarged.is_opaque() {
            page.fill(self.frame, Paint::Paper);
        }
        page.image(Arc::new(enlarged), self.frame);
        let line = 1.6 * page.hairline();
        let inside = self.frame.grown(-line / 2.0);
        for outline in &panel.outlines {
            let lines = outline.lines(self.part.part(self.frame.shares_of(inside)), inside);
            page.lines(lines, 1.2 * page.hairline(), Paint::Fixed(outline.colour));
        }
        page.frame(inside, line, Paint::Fixed(self.colour));
    }
}

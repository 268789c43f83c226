//! Colour bars beneath panels.

use std::sync::Arc;

use crate::drawing::{Align, Page, Paint, Rect, Text};
use crate::numbers::{end_ticks, fitting_ticks};
use crate::{ColourBar, Raster, pixel};

/// The colours that a bar is stored with.
const STEPS: usize = 256;

/// Draws `bars` from `top` down, in the `width` that starts at `left`, and returns their bottom. They
/// lie side by side if there is room, and else one beneath the other.
pub(super) fn draw(page: &mut Page, bars: &[ColourBar], [left, top]: [f32; 2], width: f32) -> f32 {
    let gap = page.em(1.5);
    let across = (((width + gap) / (page.em(9.0) + gap)) as usize).clamp(1, bars.len().max(1));
    let pitch = (width + gap) / across as f32;
    let mut bottom = top;
    for row in bars.chunks(across) {
        let top = bottom + page.em(0.45);
        for (n, bar) in row.iter().enumerate() {
            let strip = Rect::new([left + pitch * n as f32, top], [pitch - gap, page.em(0.55)]);
            bottom = bottom.max(draw_one(page, bar, strip));
        }
    }
    bottom
}

fn draw_one(page: &mut Page, bar: &ColourBar, strip: Rect) -> f32 {
    let colour = |step: usize| {
        let position = step * bar.colours.len().saturating_sub(1) / (STEPS - 1);
        let [red, green, blue] = bar.colours.get(position).copied().unwrap_or_default();
        pixel([red, green, blue, 1.0])
    };
    page.image(Arc::new(Raster::from_pixels([STEPS, 1], (0..STEPS).map(colour).collect())), strip);
    let line = 0.8 * page.hairline();
    let inside = strip.grown(-line / 2.0);
    page.frame(inside, line, Paint::Ink);

    let font = page.font.small();
    let tick_end = strip.bottom() + page.em(0.25);
    let mut baseline = tick_end + page.em(0.2) + font.cap_height();
    let mut ticks =
        fitting_ticks(bar.range, strip.width, |label| 1.5 * font.width(label) + font.size);
    if ticks.len() == 2 {
        // Two round numbers say less than the window itself.
        ticks = end_ticks(bar.range);
    }
    for tick in ticks {
        let [x, bottom] = inside.at([tick.share, 1.0]);
        page.line([x, bottom], [x, tick_end], line, Paint::Ink);
        // Numbers at the ends stay under their own bar.
        let half = font.width(&tick.label) / 2.0;
        let x = x.max(strip.left + half + page.em(0.1)).min(strip.right() - half - page.em(0.1));
        page.text(Text::new(&tick.label, [x, baseline], font).aligned(Align::Middle));
    }
    for title in font.wrap(&bar.title, strip.width) {
        baseline += font.leading();
        let at = [strip.at([0.5, 0.0])[0], baseline];
        page.text(Text::new(&title, at, font).aligned(Align::Middle));
    }
    baseline + page.em(0.25)
}

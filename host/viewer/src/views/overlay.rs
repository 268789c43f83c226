//! What is drawn over a picture to say where it is and what its colours mean.

use eframe::egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, Vec2, vec2};
use voxfuse_api::ValueBar;
use voxfuse_scene::canvas::{scale_bar_mm, short_number, side_letters};
use voxfuse_volume::DVec3;

use super::view::ViewContext;
use crate::{theme, widgets};

const INK: Color32 = Color32::from_gray(215);

/// Text that can be read on any picture.
pub fn text(painter: &Painter, at: Pos2, anchor: Align2, text: &str) -> Rect {
    let galley = painter.layout_no_wrap(text.into(), theme::small(), INK);
    let rect = anchor.anchor_size(at, galley.size());
    painter.rect_filled(rect.expand2(vec2(3.0, 0.0)), 3, Color32::from_black_alpha(150));
    painter.galley(rect.min, galley, INK);
    rect
}

/// The patient's sides, at the edges that they are towards.
pub fn letters(painter: &Painter, rect: Rect, right: DVec3, up: DVec3) {
    let inner = rect.shrink2(vec2(7.0, 4.0));
    for (direction, anchor) in [
        (-right, Align2::LEFT_CENTER),
        (right, Align2::RIGHT_CENTER),
        (up, Align2::CENTER_TOP),
        (-up, Align2::CENTER_BOTTOM),
    ] {
        text(painter, anchor.pos_in_rect(&inner), anchor, &side_letters(direction));
    }
}

pub fn scale_bar(painter: &Painter, rect: Rect, mm_per_point: f64) {
    let millimetres = scale_bar_mm(mm_per_point * f64::from(rect.width().min(600.0)) / 4.0);
    let start = rect.left_bottom() + vec2(10.0, -9.0);
    let span = start.x..=start.x + (millimetres / mm_per_point) as f32;
    painter.hline(span.clone(), start.y, Stroke::new(4.0, Color32::from_black_alpha(150)));
    painter.hline(span, start.y, Stroke::new(2.0, INK));
    text(
        painter,
        start - vec2(0.0, 4.0),
        Align2::LEFT_BOTTOM,
        &format!("{} mm", widgets::number_text(millimetres)),
    );
}

/// One bar for each scalar volume whose colours are in the picture, up the right edge.
pub fn colour_bars(painter: &Painter, context: &ViewContext, is_inverse: bool) {
    /// A narrower tile has no room for a bar's title beside its scale bar.
    const TITLED_WIDTH: f32 = 220.0;
    const LEAST_WIDTH: f32 = 120.0;
    const SIZE: Vec2 = vec2(132.0, 5.0);
    const SPACING: f32 = 26.0;
    const TITLE_LETTERS: usize = 12;
    let rect = context.rect;
    if rect.width() < LEAST_WIDTH {
        return;
    }
    let facts = context.session.facts();
    let items = context.names.iter().filter_map(|name| facts.get(name));
    let mut bars: Vec<ValueBar> = items.flat_map(|item| item.bars.clone()).collect();
    let first = context.names.first().and_then(|name| facts.appearance(name));
    if let Some((appearance, ValueBar { bar, .. })) =
        first.zip(bars.first_mut()).filter(|_| is_inverse)
    {
        *bar = appearance.inverse_bar(&bar.title);
    }
    // They keep to the corner, clear of the letter in the middle of the edge.
    bars.truncate(((rect.height() / 2.0 - 14.0) / SPACING) as usize);
    let size = SIZE.min(vec2(rect.width() / 2.0 - 28.0, SIZE.y));
    for (row, ValueBar { bar, unit, .. }) in bars.iter().rev().enumerate() {
        let corner = rect.right_bottom() - vec2(size.x + 10.0, 12.0 + SPACING * row as f32);
        let strip = Rect::from_min_size(corner, size);
        let last = (bar.colours.len() - 1) as f32;
        widgets::paint_gradient(painter, strip, |share| {
            theme::colour(&bar.colours[(share * last) as usize])
        });
        let [low, high] = bar.range.map(short_number);
        let letters = if rect.width() < TITLED_WIDTH { 0 } else { TITLE_LETTERS };
        let title: String = bar.title.chars().take(letters).collect();
        let unit = unit.as_deref().unwrap_or_default();
        let caption = format!("{title}  {low} to {high} {unit}");
        text(painter, strip.right_top() - vec2(0.0, 2.0), Align2::RIGHT_BOTTOM, caption.trim());
    }
}

pub fn ruler(painter: &Painter, ends: [Pos2; 2], label: &str) {
    painter.line_segment(ends, Stroke::new(3.0, Color32::from_black_alpha(150)));
    painter.line_segment(ends, Stroke::new(1.5, theme::WARNING));
    for end in ends {
        painter.circle_filled(end, 3.0, theme::WARNING);
    }
    // The label goes towards the middle of the slice, where there is room for it.
    let (side, anchor) = match ends[1].x < painter.clip_rect().center().x {
        true => (1.0, Align2::LEFT_BOTTOM),
        false => (-1.0, Align2::RIGHT_BOTTOM),
    };
    text(painter, ends[1] + vec2(6.0 * side, -6.0), anchor, label);
}

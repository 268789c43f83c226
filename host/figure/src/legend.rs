//! Named colours beneath a figure.

use crate::Pixel;
use crate::drawing::{Page, Paint, Rect, Text};

/// A colour of a figure, and what it stands for.
#[derive(Clone, Debug, PartialEq)]
pub struct LegendEntry {
    /// What it stands for.
    pub name: String,
    /// The colour.
    pub colour: Pixel,
    /// Whether it is that of a line, and not of an area.
    pub is_line: bool,
}

/// Draws `entries` in as many columns as fit in `width`, from `top` down, and returns their bottom.
pub(crate) fn draw(
    page: &mut Page,
    entries: &[LegendEntry],
    [left, top]: [f32; 2],
    width: f32,
) -> f32 {
    if entries.is_empty() {
        return top;
    }
    let font = page.font;
    let key_width = page.em(if entries.iter().any(|entry| entry.is_line) { 1.5 } else { 0.8 });
    let indent = key_width + page.em(0.45);
    let widest = entries.iter().map(|entry| font.width(&entry.name)).fold(0.0, f32::max);
    let gap = page.em(1.4);
    let pitch = indent + widest + gap;
    let columns = (((width + gap) / pitch) as usize).max(1);

    let mut bottom = top + page.em(0.5);
    for row in entries.chunks(columns) {
        let baseline = bottom + font.size;
        for (column, entry) in row.iter().enumerate() {
            let left = left + pitch * column as f32;
            let middle = baseline - font.cap_height() / 2.0;
            let paint = Paint::Fixed(entry.colour);
            if entry.is_line {
                page.line([left + 1.0, middle], [left + key_width, middle], page.em(0.2), paint);
            } else {
                let key = Rect::new([left, middle - page.em(0.4)], [page.em(0.8); 2]);
                page.fill(key, paint);
                page.frame(key, 0.5 * page.hairline(), Paint::Faint);
            }
            for (n, line) in font.wrap(&entry.name, width - indent).iter().enumerate() {
                let baseline = baseline + font.leading() * n as f32;
                page.text(Text::new(line, [left + indent, baseline], font));
                bottom = bottom.max(baseline + page.em(0.3));
            }
        }
    }
    bottom
}

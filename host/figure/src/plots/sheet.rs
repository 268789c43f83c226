//! What the kinds of plot share: a page of them in rows, their colours and their bottom axis.

use crate::drawing::{Align, Page, Paint, Rect, Text};
use crate::numbers::Tick;
use crate::{FigureError, FigureStyle, Pixel};

/// Okabe and Ito's colours, which are told apart with any colour vision, on white and on black.
const SERIES_COLOURS: [[u8; 3]; 7] = [
    [0, 114, 178],
    [230, 159, 0],
    [0, 158, 115],
    [204, 121, 167],
    [213, 94, 0],
    [86, 180, 233],
    [140, 140, 140],
];
/// The least width of a plot with its numbers, in font sizes.
const NARROWEST_PLOT: f32 = 13.5;

pub(super) fn series_colour(number: usize, opacity: u8) -> Pixel {
    let [red, green, blue] = SERIES_COLOURS[number % SERIES_COLOURS.len()];
    [red, green, blue, opacity]
}

/// An empty page for `count` plots.
pub(super) fn page_for(count: usize, style: &FigureStyle) -> Result<Page, FigureError> {
    style.check()?;
    let usual = if count > 1 { FigureStyle::TWO_COLUMNS_MM } else { FigureStyle::ONE_COLUMN_MM };
    Ok(Page::new(style.width_mm.unwrap_or(usual), style))
}

/// How many of `count` plots go in a row that is `width` wide: as few rows as will do, evenly filled.
pub(super) fn plots_a_row(page: &Page, count: usize, width: f32) -> usize {
    let most = ((width / page.em(NARROWEST_PLOT)) as usize).clamp(1, 4);
    let count = count.max(1);
    count.div_ceil(count.div_ceil(most))
}

/// Draws an axis along the bottom of `area`, and returns the baseline of its numbers.
pub(super) fn bottom_axis(page: &mut Page, area: Rect, ticks: &[Tick]) -> f32 {
    let font = page.font.small();
    let line = page.hairline();
    page.line(area.at([0.0, 1.0]), area.at([1.0, 1.0]), line, Paint::Ink);
    let tick_end = area.bottom() + page.em(0.3);
    let baseline = tick_end + page.em(0.25) + font.cap_height();
    for tick in ticks {
        let [x, y] = area.at([tick.share, 1.0]);
        page.line([x, y], [x, tick_end], line, Paint::Ink);
        let x = x.min(page.size[0] - font.width(&tick.label) / 2.0 - line);
        page.text(Text::new(&tick.label, [x, baseline], font).aligned(Align::Middle));
    }
    baseline
}

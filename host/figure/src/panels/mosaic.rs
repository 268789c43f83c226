//! Figures of tiles that differ in size, as a viewer's do.
//!
//! A [`PanelGrid`](super::PanelGrid) takes finished pictures and grows to hold them. Here the page
//! has a given shape, so it is [set](Mosaic::set) first. That tells the size of each tile's picture,
//! which is then drawn at just that size and [put in](MosaicPage::fill).

use glam::Vec2;

use super::panel::Panel;
use super::{bars, overlay};
use crate::drawing::{Figure, POINTS_PER_INCH, POINTS_PER_MM, Page, Paint, Rect};
use crate::{ColourBar, FigureError, FigureStyle, Heading, LegendEntry, legend};

/// The length of a colour bar, in font sizes at most.
const LONGEST_BAR: f32 = 22.0;
/// A tile with a side of fewer font sizes than this cannot be read.
const SMALLEST_TILE: f32 = 1.5;
/// A picture is drawn with no more pixels along its longer side, whatever the resolution.
const MOST_PIXELS: f32 = 4096.0;

/// Tiles on a page of a given shape, with their colour bars and legend beneath them.
#[derive(Clone, Debug)]
pub struct Mosaic {
    /// Each tile's heading, and its left, top, width and height in shares of the tiles' area.
    pub tiles: Vec<(Heading, [f64; 4])>,
    /// The page's width as a multiple of its height.
    pub aspect: f64,
    /// What the colours of all tiles stand for.
    pub bars: Vec<ColourBar>,
    /// Named colours.
    pub legend: Vec<LegendEntry>,
    /// Whether the paper is left unpainted.
    pub is_transparent: bool,
}

/// A [`Mosaic`] with its words set, waiting for its pictures.
#[derive(Clone, Debug)]
pub struct MosaicPage {
    page: Page,
    frames: Vec<Rect>,
}

impl Mosaic {
    /// Sets the headings, the bars and the legend.
    pub fn set(&self, style: &FigureStyle) -> Result<MosaicPage, FigureError> {
        style.check()?;
        let width_mm = style.width_mm.unwrap_or_else(|| self.usual_width_mm());
        let mut page = Page::new(width_mm, style);
        page.is_transparent = self.is_transparent;
        page.size[1] = (width_mm / self.aspect) as f32 * POINTS_PER_MM;

        let footer = self.draw_footer(&mut page.blank_copy(), style, 0.0);
        let half_gap = page.em(0.18);
        let area = Rect::new([0.0; 2], [page.size[0], page.size[1] - footer]).grown(-half_gap);
        let cell_of = |place: &[f64; 4]| {
            let [left, top, width, height] = place.map(|share| share as f32);
            area.part(Rect { left, top, width, height }).grown(-half_gap)
        };
        let is_lettered = style.letters.unwrap_or(self.tiles.len() > 1);
        let mut heights = Vec::new();
        for (number, (heading, place)) in self.tiles.iter().enumerate() {
            let row = [(heading, is_lettered.then_some(number), 0.0)];
            heights.push(Heading::draw_row(
                &mut page.blank_copy(),
                &row,
                0.0,
                cell_of(place).width,
            ));
        }
        // Every heading gets the room of the highest, so that tiles of one size show one scale.
        let room = heights.iter().copied().fold(0.0, f32::max);

        let mut frames = Vec::new();
        for (number, (heading, place)) in self.tiles.iter().enumerate() {
            let cell = cell_of(place);
            let row = [(heading, is_lettered.then_some(number), cell.left)];
            Heading::draw_row(&mut page, &row, cell.top + room - heights[number], cell.width);
            let frame = Rect { top: cell.top + room, height: cell.height - room, ..cell };
            if frame.width.min(frame.height) < page.em(SMALLEST_TILE) {
                return Err(FigureError::NoRoomForTiles { tiles: self.tiles.len() });
            }
            frames.push(on_whole_pixels(frame, &page));
        }
        self.draw_footer(&mut page, style, area.bottom());
        Ok(MosaicPage { page, frames })
    }

    fn usual_width_mm(&self) -> f64 {
        let widest = match self.tiles.len() {
            1 if self.aspect < 1.3 => FigureStyle::ONE_COLUMN_MM,
            _ => FigureStyle::TWO_COLUMNS_MM,
        };
        widest.min(FigureStyle::PAGE_HEIGHT_MM * self.aspect)
    }

    /// Draws the bars and the legend from `top` down, and returns their bottom.
    fn draw_footer(&self, page: &mut Page, style: &FigureStyle, top: f32) -> f32 {
        let margin = page.em(0.5);
        let room = page.size[0] - 2.0 * margin;
        let mut bottom = top;
        if style.colour_bars != Some(false) {
            let width = room.min(page.em(LONGEST_BAR) * self.bars.len() as f32);
            bottom = bars::draw(page, &self.bars, [margin + (room - width) / 2.0, top], width);
        }
        legend::draw(page, &self.legend, [margin, bottom], room)
    }
}

fn pixels_per_point(page: &Page) -> f32 {
    page.dpi as f32 / POINTS_PER_INCH
}

/// So that a PNG has a picture's own pixels, and not a blur of them.
fn on_whole_pixels(frame: Rect, page: &Page) -> Rect {
    let scale = pixels_per_point(page);
    let whole = |lengths: [f32; 2]| lengths.map(|length| (length * scale).round() / scale);
    Rect::new(whole([frame.left, frame.top]), whole([frame.width, frame.height]))
}

impl MosaicPage {
    /// The width and height in pixels of the picture that fills a tile.
    pub fn picture_size(&self, tile: usize) -> [usize; 2] {
        let Rect { width, height, .. } = self.frames[tile];
        let scale = pixels_per_point(&self.page).min(MOST_PIXELS / width.max(height));
        [width, height].map(|side| ((side * scale).round() as usize).max(1))
    }

    /// Puts `panels` of one size in a tile, in rows of `columns`. Together they must not exceed
    /// its [size](Self::picture_size).
    pub fn fill(&mut self, tile: usize, panels: &[Panel], columns: usize) {
        let whole = self.frames[tile];
        let pixels = |size: [usize; 2]| Vec2::from(size.map(|side| side as f32));
        let points_per_pixel =
            Vec2::new(whole.width, whole.height) / pixels(self.picture_size(tile));
        for (n, panel) in panels.iter().enumerate() {
            let size = pixels(panel.picture.size()) * points_per_pixel;
            let corner =
                Vec2::new(whole.left, whole.top) + size * pixels([n % columns, n / columns]);
            let frame = Rect::new(corner.into(), size.into());
            panel.draw(&mut self.page, frame);
            overlay::draw(&mut self.page, panel, frame, &[]);
        }
        // A white picture would have no edge on white paper, nor a black one on black.
        self.page.frame(whole, self.page.hairline(), Paint::Rule);
    }

    /// The finished figure.
    pub fn figure(self) -> Figure {
        self.page.into()
    }
}

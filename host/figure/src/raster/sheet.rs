//! Several pictures side by side, pixel for pixel, each with a caption.

use super::text::Anchor;
use crate::{Pixel, Raster};

/// The room for a title and for a note, in lines of text.
const TITLE_LINES: f32 = 1.7;
const NOTE_LINES: f32 = 1.2;
const NOTE_OPACITY: u8 = 170;

/// One picture of a [`contact_sheet`].
#[derive(Clone, Copy, Debug)]
pub struct Captioned<'a> {
    /// The picture.
    pub picture: &'a Raster,
    /// The line beneath it; may be empty.
    pub title: &'a str,
    /// A fainter line beneath that; may be empty.
    pub note: &'a str,
}

/// Lays `tiles` out in rows of `columns`, each in a cell as large as the largest.
pub fn contact_sheet(tiles: &[Captioned], columns: usize, background: Pixel) -> Raster {
    let columns = columns.clamp(1, tiles.len().max(1));
    let largest = |axis: usize| tiles.iter().map(|tile| tile.picture.size()[axis]).max();
    let width = largest(0).unwrap_or(1);
    let height = largest(1).unwrap_or(1);
    let line = (width as f32 / 22.0).clamp(14.0, 44.0);
    let titles = if tiles.iter().any(|tile| !tile.title.is_empty()) { TITLE_LINES } else { 0.0 };
    let notes = if tiles.iter().any(|tile| !tile.note.is_empty()) { NOTE_LINES } else { 0.0 };
    let pitch = height + (line * (titles + notes)).ceil() as usize;

    let rows = tiles.len().div_ceil(columns);
    let mut sheet = Raster::filled([width * columns, pitch * rows], background);
    let ink = sheet.ink();
    let faint_ink = [ink[0], ink[1], ink[2], NOTE_OPACITY];
    let room = width as f32 - line;
    for (n, tile) in tiles.iter().enumerate() {
        let left = n % columns * width;
        let top = n / columns * pitch;
        let size = tile.picture.size();
        sheet.paste([left + (width - size[0]) / 2, top + (height - size[1]) / 2], tile.picture);
        let middle = (left + width / 2) as f32;
        let bottom = (top + height) as f32;
        let title_at = [middle, bottom + 0.8 * line];
        sheet.text_within(tile.title, title_at, Anchor::Centre, [room, line], ink);
        let note_at = [middle, bottom + (titles + 0.25) * line];
        sheet.text_within(tile.note, note_at, Anchor::Centre, [room, 0.7 * line], faint_ink);
    }
    sheet
}

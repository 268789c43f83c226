//! Several pictures side by side, each with a caption.

use super::{Anchor, Picture, Pixel};

/// One picture of a [`sheet`].
#[derive(Clone, Debug)]
pub struct Tile {
    /// The picture.
    pub picture: Picture,
    /// The line beneath it; may be empty.
    pub title: String,
    /// A fainter line beneath that; may be empty.
    pub note: String,
}

/// Lays `tiles` out in rows of `columns`, each in a cell as large as the largest.
pub fn sheet(tiles: &[Tile], columns: usize, background: Pixel) -> Picture {
    let columns = columns.clamp(1, tiles.len().max(1));
    let [width, height] =
        [0, 1].map(|axis| tiles.iter().map(|t| t.picture.size[axis]).max().unwrap_or(1));
    let line = (width as f32 / 22.0).clamp(14.0, 44.0);
    let titles = if tiles.iter().any(|tile| !tile.title.is_empty()) { 1.7 } else { 0.0 };
    let notes = if tiles.iter().any(|tile| !tile.note.is_empty()) { 1.2 } else { 0.0 };
    let pitch = height + (line * (titles + notes)).ceil() as usize;
    let mut sheet =
        Picture::filled([width * columns, pitch * tiles.len().div_ceil(columns)], background);
    let ink = sheet.ink();
    for (n, tile) in tiles.iter().enumerate() {
        let (left, top, size) = (n % columns * width, n / columns * pitch, tile.picture.size);
        sheet.paste([left + (width - size[0]) / 2, top + (height - size[1]) / 2], &tile.picture);
        let (x, y, room) = ((left + width / 2) as f32, (top + height) as f32, width as f32 - line);
        sheet.text_within(&tile.title, [x, y + 0.8 * line], Anchor::Centre, [room, line], ink);
        let faint = [ink[0], ink[1], ink[2], 170];
        sheet.text_within(
            &tile.note,
            [x, y + (titles + 0.25) * line],
            Anchor::Centre,
            [room, 0.7 * line],
            faint,
        );
    }
    sheet
}

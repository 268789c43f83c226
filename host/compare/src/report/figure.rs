//! Labelled sheets of pictures, for a paper.

use voxfuse_scene::canvas::{Tile, sheet};

use super::gallery::{Gallery, Png, Shots};

/// The middle slice of each image.
pub(super) fn slices(gallery: &Gallery) -> Option<Vec<u8>> {
    of(gallery, |shots| shots.tile.as_ref())
}

/// The 3D view of each image.
pub(super) fn views(gallery: &Gallery) -> Option<Vec<u8>> {
    of(gallery, |shots| shots.view.as_ref())
}

fn of(gallery: &Gallery, pick: fn(&Shots) -> Option<&Png>) -> Option<Vec<u8>> {
    let tile = |shots: &Shots| {
        let note = if shots.source { "source" } else { "" };
        Some(Tile {
            picture: pick(shots)?.picture()?,
            title: shots.name.clone(),
            note: note.into(),
        })
    };
    let tiles: Vec<Tile> = gallery.items.iter().filter_map(tile).collect();
    // Nearly square, and then as few empty cells as that many rows allow.
    let rows = Some(tiles.len().isqrt()).filter(|&rows| rows > 0)?;
    voxfuse_formats::encode_png(
        sheet(&tiles, tiles.len().div_ceil(rows), [0, 0, 0, 255]).borrowed(),
    )
    .ok()
}

//! Names of release 0.1.0 whose work is now done elsewhere.

use voxfuse_figure::{Captioned, ColourBar, Pixel, Raster, contact_sheet};
use voxfuse_volume::DVec3;

use crate::canvas::Picture;
/// The name that [`document`](crate::document) was released under.
pub use crate::document as file;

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
    let tiles =
        tiles.iter().map(|Tile { picture, title, note }| Captioned { picture, title, note });
    contact_sheet(&tiles.collect::<Vec<_>>(), columns, background).into()
}

/// Method calls would find these through `Deref`, but paths such as `Picture::size` would not.
impl Picture {
    /// See [`Raster::size`].
    pub fn size(&self) -> [usize; 2] {
        Raster::size(self)
    }

    /// See [`Raster::pixels`].
    pub fn pixels(&self) -> &[Pixel] {
        Raster::pixels(self)
    }

    /// See [`Raster::paste`].
    pub fn paste(&mut self, at: [usize; 2], other: &Self) {
        Raster::paste(self, at, other);
    }

    /// See [`Raster::orientation_letters`].
    pub fn orientation_letters(&mut self, right: DVec3, up: DVec3) {
        Raster::orientation_letters(self, right, up);
    }

    /// See [`Raster::scale_bar`].
    pub fn scale_bar(&mut self, mm_per_pixel: f64) -> f64 {
        Raster::scale_bar(self, mm_per_pixel)
    }

    /// See [`Raster::colour_bar`].
    pub fn colour_bar(&mut self, bar: &ColourBar, at: [f32; 2], width: f32, line: f32) {
        Raster::colour_bar(self, bar, at, width, line);
    }
}

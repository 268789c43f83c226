//! Pictures in memory, and drawing on them: text, colour bars, scale bars, legends.

use std::ops::{Deref, DerefMut};
use std::path::Path;

use voxfuse_figure::Raster;
pub use voxfuse_figure::{ColourBar, Pixel, pixel, scale_bar_mm, short_number, side_letters};

pub use crate::compat::{Tile, sheet};

/// Pixels by rows from the top left: a [`Raster`] that can be written to a file. Drawing outside it
/// does nothing.
#[derive(Clone, PartialEq, Eq)]
pub struct Picture(Raster);

impl Picture {
    /// A picture of one colour, `size` being its width and height.
    pub fn filled(size: [usize; 2], colour: Pixel) -> Self {
        Self(Raster::filled(size, colour))
    }

    /// A picture of `pixels`.
    ///
    /// # Panics
    /// If there are not width × height of them.
    pub fn from_pixels(size: [usize; 2], pixels: Vec<Pixel>) -> Self {
        Self(Raster::from_pixels(size, pixels))
    }

    /// The picture as the file writers take it.
    pub fn borrowed(&self) -> voxfuse_formats::RgbaImage<'_> {
        let [width, height] = self.size().map(|side| side as u32);
        voxfuse_formats::RgbaImage { width, height, rgba: self.pixels().as_flattened() }
    }

    /// Writes a PNG.
    pub fn write(&self, path: &Path) -> crate::Result<()> {
        Ok(voxfuse_formats::write_png(path, self.borrowed())?)
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [width, height] = self.size();
        write!(f, "Picture {width}x{height}")
    }
}

impl From<Raster> for Picture {
    fn from(raster: Raster) -> Self {
        Self(raster)
    }
}

impl From<Picture> for Raster {
    fn from(picture: Picture) -> Self {
        picture.0
    }
}

impl Deref for Picture {
    type Target = Raster;

    fn deref(&self) -> &Raster {
        &self.0
    }
}

impl DerefMut for Picture {
    fn deref_mut(&mut self) -> &mut Raster {
        &mut self.0
    }
}

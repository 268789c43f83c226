//! Picks the decoder of a picture.

use super::frames::Raster;
use super::{bmp, gif, jpeg, png, tiff_read};
use crate::error::{Parsed, damaged};
use crate::kind::Kind;
use crate::reading::Reading;
use crate::source::Source;

pub(super) fn decode(source: &Source, reading: &mut Reading) -> Parsed<Raster> {
    let kind = Kind::of(source)?;
    if kind != Kind::Tiff {
        reading.lacks_spacing();
    }
    let (format, raster) = match kind {
        Kind::Tiff => ("TIFF", tiff_read::read(source, reading)?),
        Kind::Png => ("PNG", png::read(source, reading)?),
        Kind::Jpeg => ("JPEG", Raster::plain(jpeg::read(source)?)),
        Kind::Bmp => ("BMP", bmp::read(source)?),
        Kind::Gif => ("GIF", gif::read(source, reading)?),
        _ => return Err(damaged!("there is no picture")),
    };
    reading.format = format;
    Ok(raster)
}

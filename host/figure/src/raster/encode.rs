//! Pixels as files store them, without channels that say nothing.

use std::ops::Range;

use super::Raster;
use crate::FigureError;

const INCHES_PER_METRE: f64 = 1000.0 / 25.4;

impl Raster {
    pub(crate) fn is_opaque(&self) -> bool {
        self.pixels.iter().all(|[.., opacity]| *opacity == u8::MAX)
    }

    pub(crate) fn is_grey(&self) -> bool {
        self.pixels.iter().all(|[red, green, blue, _]| red == green && green == blue)
    }

    /// These channels of each pixel in turn.
    pub(crate) fn samples(&self, channels: Range<usize>) -> Vec<u8> {
        let mut samples = Vec::with_capacity(self.pixels.len() * channels.len());
        for pixel in &self.pixels {
            samples.extend_from_slice(&pixel[channels.clone()]);
        }
        samples
    }

    /// A PNG file. With a `dpi` it records that, and is in colour whatever it shows, as journals ask.
    pub(crate) fn to_png(&self, dpi: Option<u32>) -> Result<Vec<u8>, FigureError> {
        let colour_type = if !self.is_opaque() {
            png::ColorType::Rgba
        } else if dpi.is_none() && self.is_grey() {
            png::ColorType::Grayscale
        } else {
            png::ColorType::Rgb
        };
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(colour_type);
        encoder.set_deflate_compression(png::DeflateCompression::Level(3));
        encoder.set_pixel_dims(dpi.map(|dpi| {
            let per_metre = (f64::from(dpi) * INCHES_PER_METRE).round() as u32;
            png::PixelDimensions { xppu: per_metre, yppu: per_metre, unit: png::Unit::Meter }
        }));
        let mut writer = encoder.write_header().map_err(FigureError::encoding)?;
        let samples = self.samples(0..colour_type.samples());
        writer.write_image_data(&samples).map_err(FigureError::encoding)?;
        writer.finish().map_err(FigureError::encoding)?;
        Ok(file)
    }
}

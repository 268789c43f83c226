//! Writing finished pictures: PNG, and animations as GIF or APNG.

use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use crate::error::{Parsed, Result, about, bad_request};
use crate::output::{OutputSet, Staged};

/// The higher levels cost much time and gain little.
pub(crate) const PNG_COMPRESSION: png::DeflateCompression = png::DeflateCompression::Level(3);

/// An sRGB picture with straight alpha, top row first.
#[derive(Clone, Copy, Debug)]
pub struct RgbaImage<'a> {
    /// Pixels across.
    pub width: u32,
    /// Pixels down.
    pub height: u32,
    /// Four bytes a pixel.
    pub rgba: &'a [u8],
}

impl RgbaImage<'_> {
    fn pixels(&self) -> &[[u8; 4]] {
        self.rgba.as_chunks().0
    }
}

/// Writes a PNG; without an alpha channel if the picture is opaque.
pub fn write_png(path: impl AsRef<Path>, picture: RgbaImage) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add_png(path, picture)?;
    outputs.commit()
}

/// The bytes that [`write_png`] would write.
pub fn encode_png(picture: RgbaImage) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    about(Path::new("PNG picture"), || encode(&mut bytes, &[picture], None))?;
    Ok(bytes)
}

/// Writes pictures of one size as an endless loop: GIF for `.gif`, and APNG for `.png` or `.apng`.
pub fn write_animation(
    path: impl AsRef<Path>,
    frames: &[RgbaImage],
    frames_per_second: f64,
) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add_animation(path, frames, frames_per_second)?;
    outputs.commit()
}

impl OutputSet {
    /// As [`write_png`], for a picture that changes together with the set's other files.
    pub fn add_png(&mut self, path: impl AsRef<Path>, picture: RgbaImage) -> Result<()> {
        let path = path.as_ref();
        self.add_staged([about(path, || Staged::new(path, |out| encode(out, &[picture], None)))?]);
        Ok(())
    }

    /// As [`write_animation`], for one that changes together with the set's other files.
    pub fn add_animation(
        &mut self,
        path: impl AsRef<Path>,
        frames: &[RgbaImage],
        frames_per_second: f64,
    ) -> Result<()> {
        let path = path.as_ref();
        self.add_staged([about(path, || stage_animation(path, frames, frames_per_second))?]);
        Ok(())
    }
}

fn stage_animation(path: &Path, frames: &[RgbaImage], frames_per_second: f64) -> Parsed<Staged> {
    if !(0.02..=1000.0).contains(&frames_per_second) {
        return Err(bad_request!(
            "{frames_per_second} frames a second cannot be played; choose between 0.02 and 1000"
        ));
    }
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match extension.as_str() {
        "gif" => Staged::new(path, |out| encode_gif(out, frames, frames_per_second)),
        "png" | "apng" => Staged::new(path, |out| encode(out, frames, Some(frames_per_second))),
        _ => Err(bad_request!(
            "an animation is written as .gif, .png or .apng; choose one of these endings"
        )),
    }
}

fn common_size(frames: &[RgbaImage]) -> Parsed<(u32, u32)> {
    let (width, height) = frames.first().map_or((0, 0), |first| (first.width, first.height));
    let bytes = 4 * u128::from(width) * u128::from(height);
    if bytes == 0
        || frames.iter().any(|frame| {
            (frame.width, frame.height, frame.rgba.len() as u128) != (width, height, bytes)
        })
    {
        return Err(bad_request!(
            "there must be at least one picture, and each must have {width}x{height} pixels of four bytes"
        ));
    }
    Ok((width, height))
}

fn encode(out: &mut dyn Write, frames: &[RgbaImage], frames_per_second: Option<f64>) -> Parsed<()> {
    let (width, height) = common_size(frames)?;
    let opaque = frames.iter().flat_map(RgbaImage::pixels).all(|pixel| pixel[3] == 255);
    let mut encoder = png::Encoder::new(out, width, height);
    encoder.set_color(if opaque { png::ColorType::Rgb } else { png::ColorType::Rgba });
    encoder.set_deflate_compression(PNG_COMPRESSION);
    let result = (|| {
        if let Some(rate) = frames_per_second {
            encoder.set_animated(frames.len() as u32, 0)?;
            encoder.set_frame_delay((1000.0 / rate).round() as u16, 1000)?;
        }
        let mut writer = encoder.write_header()?;
        for frame in frames {
            if opaque {
                let rgb: Vec<[u8; 3]> = frame
                    .pixels()
                    .iter()
                    .map(|&[red, green, blue, _]| [red, green, blue])
                    .collect();
                writer.write_image_data(rgb.as_flattened())?;
            } else {
                writer.write_image_data(frame.rgba)?;
            }
        }
        writer.finish()
    })();
    result.map_err(|error| match error {
        png::EncodingError::IoError(error) => error.into(),
        error => io::Error::other(error).into(),
    })
}

fn encode_gif(out: &mut dyn Write, frames: &[RgbaImage], frames_per_second: f64) -> Parsed<()> {
    const QUANTISER_SPEED: i32 = 10;
    let (width, height) = common_size(frames)?;
    let [Ok(width), Ok(height)] = [width, height].map(u16::try_from) else {
        return Err(bad_request!("a GIF has at most 65535 pixels a side; write .apng"));
    };
    let packed: Vec<gif::Frame> = frames
        .par_iter()
        .map(|picture| {
            // A GIF pixel is either opaque or clear.
            let mut pixels: Vec<[u8; 4]> = picture
                .pixels()
                .iter()
                .map(|&[r, g, b, a]| if a < 128 { [0; 4] } else { [r, g, b, 255] })
                .collect();
            let mut frame = gif::Frame::from_rgba_speed(
                width,
                height,
                pixels.as_flattened_mut(),
                QUANTISER_SPEED,
            );
            // In hundredths of a second; browsers slow anything under two down to ten.
            frame.delay = (100.0 / frames_per_second).round().max(2.0) as u16;
            frame.dispose = gif::DisposalMethod::Background;
            frame.make_lzw_pre_encoded();
            frame
        })
        .collect();
    let result = (|| {
        let mut encoder = gif::Encoder::new(out, width, height, &[])?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        packed.iter().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
        encoder.into_inner().map(drop)
    })();
    result.map_err(|error| match error {
        gif::EncodingError::Io(error) => error.into(),
        error => io::Error::other(error).into(),
    })
}

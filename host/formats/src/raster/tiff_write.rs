//! A volume as a multi-page TIFF with ImageJ's calibration.

use std::io::{Seek, Write};

use tiff::encoder::{Rational, TiffEncoder, TiffKind};
use tiff::tags::Tag;
use voxfuse_volume::{Channels, Volume};

use super::tiff_pages::{GREY, RGB};
use crate::error::Parsed;
use crate::fields::type_letter;

const CENTIMETRES: u16 = 3;
const STRAIGHT_ALPHA: u16 = 2;

/// Writes an unscaled volume, uncompressed; as BigTIFF where the classic form cannot reach.
pub(crate) fn write_tiff(out: impl Write + Seek, volume: &Volume) -> Parsed<()> {
    let size = volume.voxels().as_bytes().len() + 512 * volume.shape()[2];
    Ok(if u32::try_from(size).is_ok() {
        pages(TiffEncoder::new(out)?, volume)
    } else {
        pages(TiffEncoder::new_big(out)?, volume)
    }?)
}

fn pages<W: Write + Seek, K: TiffKind>(
    mut encoder: TiffEncoder<W, K>,
    volume: &Volume,
) -> tiff::TiffResult<()> {
    let [width, height, depth] = volume.shape();
    let bytes = volume.voxels().as_bytes();
    let voxel_type = volume.voxels().voxel_type();
    let samples = volume.channels().count();
    // Centimetres are the one metric unit that both ImageJ and readers of plain TIFF understand.
    let [dx, dy, dz] = volume.grid().spacing().map(|millimetres| millimetres / 10.0);
    let format: u16 = match type_letter(voxel_type) {
        'u' => 1,
        'i' => 2,
        _ => 3,
    };
    let page_bytes = (bytes.len() / depth) as u64;
    let mut start = 0;
    for k in 0..depth {
        let mut page = encoder.image_directory()?;
        if k == 0 {
            // ImageJ expects all pages' pixels in one piece.
            start = page.write_data(bytes)?;
            page.write_tag(
                Tag::ImageDescription,
                &*format!("ImageJ=1.11a\nimages={depth}\nslices={depth}\nunit=cm\nspacing={dz}\n"),
            )?;
        }
        page.write_tag(Tag::ImageWidth, width as u32)?;
        page.write_tag(Tag::ImageLength, height as u32)?;
        page.write_tag(Tag::BitsPerSample, &vec![8 * voxel_type.size() as u16; samples][..])?;
        page.write_tag(Tag::SampleFormat, &vec![format; samples][..])?;
        page.write_tag(Tag::SamplesPerPixel, samples as u16)?;
        page.write_tag(Tag::Compression, 1_u16)?;
        page.write_tag(
            Tag::PhotometricInterpretation,
            if volume.is_colour() { RGB } else { GREY },
        )?;
        if volume.channels() == Channels::Rgba {
            page.write_tag(Tag::ExtraSamples, STRAIGHT_ALPHA)?;
        }
        page.write_tag(Tag::RowsPerStrip, height as u32)?;
        page.write_tag(Tag::StripOffsets, K::convert_offset(start + k as u64 * page_bytes)?)?;
        page.write_tag(Tag::StripByteCounts, K::convert_offset(page_bytes)?)?;
        page.write_tag(Tag::XResolution, per_unit(dx))?;
        page.write_tag(Tag::YResolution, per_unit(dy))?;
        page.write_tag(Tag::ResolutionUnit, CENTIMETRES)?;
        page.finish()?;
    }
    Ok(())
}

/// 1 / `step`, with as many digits as two 32-bit numbers hold.
fn per_unit(step: f64) -> Rational {
    let pixels = 1e9 / 10_f64.powf(step.log10().ceil().max(0.0));
    Rational { n: pixels as u32, d: ((pixels * step).round() as u32).max(1) }
}

//! From a frame's bytes to stored values, or to RGB.

use std::ops::RangeInclusive;

use dicom_dictionary_std::tags;
use voxfuse_volume::{Channels, Voxel, VoxelType, Voxels, with_voxels};

use super::dataset::DataSet;
use super::file::{Codec, PixelData};
use super::lut::Palette;
use super::walk::UNDEFINED_LENGTH;
use crate::codec::jpeg::Colours;
use crate::codec::{Extent, Raster, jpeg, jpeg_ls, jpeg2000, rle};
use crate::error::{Parsed, damaged, unsupported};
use crate::fields::{swap_bytes, type_of};
use crate::input::{Compression, DEFLATE_RATIO, Input};
use crate::limits::{MAX_ENTRIES, check_count, check_picture};
use crate::text::printable;

pub(super) enum Photometric {
    Grey {
        inverted: bool,
    },
    Palette(Palette),
    Rgb,
    /// With `halved`, two pixels share their colour when uncompressed.
    YCbCr {
        halved: bool,
    },
}

pub(super) struct PixelFormat {
    pub extent: Extent,
    pub bits_allocated: u32,
    pub photometric: Photometric,
    pub signed: bool,
    stored_type: VoxelType,
    bits_stored: u32,
    /// Unused bits below the stored ones.
    low_bits: u32,
    planar: bool,
}

impl PixelFormat {
    pub fn parse(set: DataSet, data: &PixelData) -> Parsed<Self> {
        let required = |tag| {
            set.word(tag).ok_or_else(|| {
                damaged!("the image lacks element {tag}, which describes its pixels")
            })
        };
        let extent = Extent {
            width: required(tags::COLUMNS)?.into(),
            height: required(tags::ROWS)?.into(),
            channels: set.word(tags::SAMPLES_PER_PIXEL).unwrap_or(1).into(),
        };
        check_picture(extent.width, extent.height)?;
        let bits_allocated = u32::from(required(tags::BITS_ALLOCATED)?);
        let bits_stored = set.word(tags::BITS_STORED).map_or(bits_allocated, u32::from);
        let signed = set.word(tags::PIXEL_REPRESENTATION) == Some(1);
        let letter = if data.prefix.tag != tags::PIXEL_DATA {
            'f'
        } else if signed {
            'i'
        } else {
            'u'
        };
        let stored_type = type_of(letter, bits_allocated.div_ceil(8) as usize)
            .filter(|_| bits_allocated.is_power_of_two() && !matches!(bits_allocated, 2 | 4));
        let stored_type = stored_type.ok_or_else(|| {
            unsupported!(
                "pixels of {bits_allocated} bits are not supported; export them with 8, 16 or 32"
            )
        })?;
        if !(1..=bits_allocated).contains(&bits_stored) {
            return Err(damaged!("{bits_stored} bits are said to be stored in {bits_allocated}"));
        }
        let above = set
            .word(tags::HIGH_BIT)
            .map(|bit| u32::from(bit) + 1)
            .filter(|&above| above <= bits_allocated);
        let photometric = match (
            set.code(tags::PHOTOMETRIC_INTERPRETATION).as_str(),
            extent.channels,
        ) {
            (name @ ("MONOCHROME1" | "MONOCHROME2" | ""), 1) => {
                Photometric::Grey { inverted: name == "MONOCHROME1" }
            }
            // A label map's pixels are segment numbers, and its palette only suggests their colours.
            ("PALETTE COLOR", 1) if set.code(tags::MODALITY) == "SEG" => {
                Photometric::Grey { inverted: false }
            }
            ("PALETTE COLOR", 1) => Photometric::Palette(Palette::parse(set, signed)?),
            // JPEG 2000 undoes its own colour transforms.
            ("RGB" | "YBR_RCT" | "YBR_ICT", 3) if bits_allocated > 1 => Photometric::Rgb,
            (name @ ("YBR_FULL" | "YBR_FULL_422"), 3) if bits_allocated > 1 => {
                Photometric::YCbCr { halved: name != "YBR_FULL" && data.codec == Codec::Native }
            }
            (name, samples) => {
                return Err(unsupported!(
                    "`{}` pixels of {samples} samples are not supported; export them as grey or RGB",
                    printable(name)
                ));
            }
        };
        let low_bits = above.map_or(0, |above| above.saturating_sub(bits_stored));
        Ok(Self {
            extent,
            bits_allocated,
            photometric,
            signed,
            stored_type,
            bits_stored,
            low_bits,
            planar: set.word(tags::PLANAR_CONFIGURATION) == Some(1),
        })
    }

    /// The type and channels of what [`Self::decode`] gives.
    pub fn decoded(&self) -> (VoxelType, Channels) {
        match &self.photometric {
            Photometric::Grey { .. } => (self.stored_type, Channels::Scalar),
            Photometric::Palette(palette) => (palette.voxel_type(), Channels::Rgb),
            _ => (self.stored_type, Channels::Rgb),
        }
    }

    /// The values that a pixel can have.
    pub fn storable(&self) -> RangeInclusive<f64> {
        let count = 2_f64.powi(self.bits_stored as i32);
        match (self.stored_type.is_float(), self.signed) {
            (true, _) => f64::MIN..=f64::MAX,
            (false, true) => -count / 2.0..=count / 2.0 - 1.0,
            (false, false) => 0.0..=count - 1.0,
        }
    }

    /// The bits in an uncompressed frame.
    pub fn native_bits(&self) -> u64 {
        let halved = matches!(self.photometric, Photometric::YCbCr { halved: true });
        (if halved { self.extent.samples() / 3 * 2 } else { self.extent.samples() }) as u64
            * u64::from(self.bits_allocated)
    }

    /// Refuses more `frames` than `data` can hold.
    pub fn check_room(&self, data: &PixelData, frames: usize) -> Parsed<()> {
        check_count(frames, MAX_ENTRIES, "frames in a file")?;
        let bytes = (self.native_bits() * frames as u64).div_ceil(8);
        let (needed, room) = match (&data.codec, data.prefix.length) {
            (Codec::Other(name), _) => {
                return Err(unsupported!(
                    "the pixels are stored as {name}, which cannot be decoded; decompress the files first, for instance with `gdcmconv --raw`"
                ));
            }
            (Codec::Native, UNDEFINED_LENGTH) => {
                return Err(damaged!("the pixels are compressed, but the file does not say how"));
            }
            (Codec::Rle, UNDEFINED_LENGTH) => (bytes / rle::GREATEST_RATIO, data.room),
            (Codec::Deflate | Codec::Uncompressed, UNDEFINED_LENGTH) => {
                (bytes / DEFLATE_RATIO, data.room)
            }
            (_, UNDEFINED_LENGTH) => (32 * frames as u64, data.room),
            (_, length) => (bytes, data.room.min(length.into())),
        };
        if needed > room {
            return Err(damaged!(
                "the pixels take at least {needed} bytes, but only {room} are there"
            ));
        }
        Ok(())
    }

    pub fn decode(&self, bytes: Vec<u8>, data: &PixelData) -> Parsed<Voxels> {
        let extent = self.extent;
        let size = self.stored_type.size();
        let native_length = self.native_bits().div_ceil(8) as usize;
        let mut is_rgb = !matches!(self.photometric, Photometric::YCbCr { .. });
        let codec =
            if data.prefix.length == UNDEFINED_LENGTH { &data.codec } else { &Codec::Native };
        let mut voxels = match codec {
            Codec::Native | Codec::Uncompressed | Codec::Other(_) => {
                self.native(bytes, data.big_endian)?
            }
            Codec::Deflate => self.native(
                Input::in_memory(bytes).unpacked(Compression::Deflate).exactly(native_length)?,
                false,
            )?,
            // Writers disagree on whether single bits are packed before they are run-length coded.
            Codec::Rle if self.bits_allocated == 1 => {
                rle::decode(&bytes, extent, 1).map(Voxels::from).or_else(|_| {
                    self.native(
                        rle::decode(
                            &bytes,
                            Extent { width: native_length, height: 1, channels: 1 },
                            1,
                        )?,
                        false,
                    )
                })?
            }
            Codec::Rle => self.stored(&rle::decode(&bytes, extent, size)?)?,
            Codec::Jpeg => {
                let (raster, converted) = jpeg::decode(
                    &bytes,
                    extent,
                    if is_rgb { Colours::Rgb } else { Colours::YCbCr },
                )?;
                is_rgb |= converted;
                self.widened(raster)?
            }
            Codec::JpegLs => self.widened(jpeg_ls::decode(&bytes, extent)?)?,
            Codec::Jpeg2000 => {
                let (samples, precision) = jpeg2000::decode(&bytes, extent)?;
                // A stream may call itself unsigned and hold two's complement all the same.
                let spare = if self.signed { 32 - precision.clamp(1, 32) } else { 0 };
                self.numbers(samples.iter().map(|&sample| f64::from(sample << spare >> spare)))?
            }
        };
        if !is_rgb {
            let middle = 2_f64.powi(self.bits_stored as i32 - 1);
            with_voxels!(&mut voxels, values => ycbcr_to_rgb(values, middle));
        }
        Ok(match &self.photometric {
            Photometric::Palette(palette) => palette.apply(&voxels),
            _ => voxels,
        })
    }

    fn native(&self, mut bytes: Vec<u8>, big_endian: bool) -> Parsed<Voxels> {
        let samples = self.extent.samples();
        let size = self.stored_type.size();
        if (bytes.len() as u64) < self.native_bits().div_ceil(8) {
            return Err(damaged!("a frame ends before its last pixel"));
        }
        if big_endian {
            swap_bytes(&mut bytes, size);
        }
        let gather = |place: &dyn Fn(usize, usize) -> usize| -> Vec<u8> {
            let last = bytes.len() / size - 1;
            (0..samples)
                .flat_map(|n| &bytes[place(n / 3, n % 3).min(last) * size..][..size])
                .copied()
                .collect()
        };
        match self.photometric {
            _ if self.bits_allocated == 1 => {
                self.numbers((0..samples).map(|n| (bytes[n / 8] >> (n % 8) & 1).into()))
            }
            Photometric::YCbCr { halved: true } => self.stored(&gather(&|pixel, channel| {
                pixel / 2 * 4 + if channel == 0 { pixel % 2 } else { channel + 1 }
            })),
            _ if self.planar && self.extent.channels == 3 => {
                self.stored(&gather(&|pixel, channel| channel * samples / 3 + pixel))
            }
            _ => self.stored(&bytes[..samples * size]),
        }
    }

    fn stored(&self, bytes: &[u8]) -> Parsed<Voxels> {
        let mut voxels = Voxels::zeroed(self.stored_type, self.extent.samples())?;
        voxels.as_bytes_mut().copy_from_slice(bytes);
        keep_bits(&mut voxels, self.low_bits, self.bits_stored);
        Ok(voxels)
    }

    fn widened(&self, raster: Raster) -> Parsed<Voxels> {
        let mut voxels = match self.stored_type {
            VoxelType::U16 => raster.samples.into(),
            VoxelType::I16 => bytemuck::cast_vec::<u16, i16>(raster.samples).into(),
            VoxelType::I8 => {
                raster.samples.iter().map(|&sample| sample as i8).collect::<Vec<_>>().into()
            }
            _ => self.numbers(raster.samples.iter().map(|&sample| sample.into()))?,
        };
        keep_bits(&mut voxels, 0, raster.precision.min(self.bits_stored));
        Ok(voxels)
    }

    fn numbers(&self, values: impl Iterator<Item = f64>) -> Parsed<Voxels> {
        let mut voxels = Voxels::zeroed(self.stored_type, self.extent.samples())?;
        self.stored_type.store(values, voxels.as_bytes_mut());
        Ok(voxels)
    }
}

/// Keeps `count` bits above the lowest `low`, extending the sign of a signed type. The other bits
/// may hold an overlay, or anything.
fn keep_bits(voxels: &mut Voxels, low: u32, count: u32) {
    let unused = 8 * voxels.voxel_type().size() as u32 - count;
    macro_rules! shift {
        ($($variant:ident)*) => {
            match voxels {
                $(Voxels::$variant(values) if unused > 0 => values.iter_mut().for_each(|value| *value = *value << (unused - low) >> unused),)*
                _ => {}
            }
        };
    }
    shift!(U8 I8 U16 I16 U32 I32 U64 I64);
}

/// Full-range ITU-R BT.601.
fn ycbcr_to_rgb<T: Voxel>(values: &mut [T], middle: f64) {
    for pixel in values.as_chunks_mut::<3>().0 {
        let luma = pixel[0].to_f64();
        let blue = pixel[1].to_f64() - middle;
        let red = pixel[2].to_f64() - middle;
        let rgb =
            [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue];
        *pixel = rgb.map(|value| T::from_f64(value.max(0.0).min(2.0 * middle - 1.0)));
    }
}

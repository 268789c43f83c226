//! The pages of a TIFF as plain samples.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use tiff::decoder::{Decoder, Limits};
use tiff::tags::{ByteOrder, Tag};
use voxfuse_volume::VoxelType;

use crate::error::{Parsed, Problem, contain_panic, damaged, unsupported};
use crate::fields::{Fields, type_of};
use crate::limits::{MAX_ENTRIES, MAX_TEXT, check_count, check_picture, zeroed};
use crate::source::{Seekable, Source};

pub(super) const WHITE_IS_ZERO: u16 = 0;
pub(super) const GREY: u16 = 1;
pub(super) const RGB: u16 = 2;
pub(super) const PALETTE: u16 = 3;
/// No codec of TIFF's packs a row of pixels tighter than this, a fax's blank page included.
const GREATEST_RATIO: u64 = 1 << 16;

/// What pages must have in common to be slices of one volume.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Page {
    pub size: [usize; 2],
    pub samples: usize,
    pub voxel_type: VoxelType,
    pub photometric: u16,
    bits: usize,
}

pub(super) struct Pages {
    pub decoder: Decoder<Disguised>,
    length: u64,
}

impl From<tiff::TiffError> for Problem {
    fn from(error: tiff::TiffError) -> Self {
        match error {
            tiff::TiffError::IoError(error) => error.into(),
            tiff::TiffError::UnsupportedError(what) => unsupported!(
                "this kind of TIFF is not supported ({what}); save it uncompressed, as grey or RGB"
            ),
            other => damaged!("the TIFF cannot be decoded ({other})"),
        }
    }
}

impl Pages {
    pub fn open(source: &Source) -> Parsed<Self> {
        let (reader, length) = source.open_seekable()?;
        let mut limits = Limits::unlimited();
        limits.decoding_buffer_size = MAX_TEXT;
        limits.ifd_value_size = MAX_TEXT.min(length as usize);
        let reader = Disguised { reader: BufReader::new(reader), position: 0, grey_at: None };
        Ok(Self { decoder: contain_panic(|| Decoder::new(reader))??.with_limits(limits), length })
    }

    pub fn is_big_endian(&self) -> bool {
        self.decoder.byte_order() == ByteOrder::BigEndian
    }

    pub fn number(&mut self, tag: Tag) -> Parsed<Option<u64>> {
        let Some(value) = self.decoder.find_tag(tag)? else { return Ok(None) };
        Ok(value.clone().into_u64().ok().or_else(|| value.into_u64_vec().ok()?.first().copied()))
    }

    /// Every page; none for a thumbnail. Leaves the first one current.
    pub fn list(&mut self) -> Parsed<Vec<Option<Page>>> {
        let mut pages = vec![Some(self.describe()?)];
        while self.decoder.more_images() {
            contain_panic(|| self.decoder.next_image())??;
            let is_reduced = self.number(Tag::NewSubfileType)?.unwrap_or(0) & 1 == 1;
            pages.push(if is_reduced { None } else { Some(self.describe()?) });
            check_count(pages.len(), MAX_ENTRIES, "pages")?;
        }
        self.decoder.seek_to_image(0)?;
        Ok(pages)
    }

    fn describe(&mut self) -> Parsed<Page> {
        let (width, height) = self.decoder.dimensions()?;
        check_picture(width as usize, height as usize)?;
        let bits = self.number(Tag::BitsPerSample)?.unwrap_or(1) as usize;
        let samples = self.number(Tag::SamplesPerPixel)?.unwrap_or(1) as usize;
        let photometric =
            self.number(Tag::PhotometricInterpretation)?.unwrap_or(GREY.into()) as u16;
        let letter = [(1, 'u'), (2, 'i'), (3, 'f')].into_iter().find(|&(code, _)| {
            self.number(Tag::SampleFormat).is_ok_and(|format| format.unwrap_or(1) == code)
        });
        let voxel_type = letter
            .and_then(|(_, letter)| type_of(letter, bits.div_ceil(8)))
            .filter(|_| bits.is_power_of_two() && photometric <= PALETTE);
        let voxel_type = voxel_type.ok_or_else(|| unsupported!("TIFF samples of {bits} bits with photometric interpretation {photometric} are not supported; save them as grey or RGB of 8, 16 or 32 bits"))?;
        let ratio =
            if self.number(Tag::Compression)?.unwrap_or(1) == 1 { 1 } else { GREATEST_RATIO };
        if u64::from(width) * u64::from(height) * (samples * bits) as u64 / 8
            > self.length.saturating_mul(ratio)
        {
            return Err(damaged!("the TIFF is too short for {width}x{height} pixels"));
        }
        Ok(Page { size: [width as usize, height as usize], samples, voxel_type, photometric, bits })
    }

    /// The samples of page `index`, pixel by pixel, in whole bytes.
    pub fn samples(&mut self, index: usize, page: Page) -> Parsed<Vec<u8>> {
        contain_panic(|| {
            self.decoder.seek_to_image(index)?;
            if page.photometric != GREY {
                self.disguise()?;
                self.decoder.seek_to_image(index)?;
            }
            let layout = self.decoder.image_buffer_layout()?;
            let [width, height] = page.size;
            let row_bytes = (width * page.samples / layout.planes.max(1) * page.bits).div_ceil(8);
            if layout.complete_len != row_bytes * height * layout.planes {
                return Err(damaged!("a TIFF page's strips do not match its size"));
            }
            let mut bytes = zeroed(layout.complete_len)?;
            self.decoder.read_image_bytes(&mut bytes)?;
            if page.bits < 8 {
                let sample = |row: &[u8], n: usize| {
                    row[n * page.bits / 8] << (n * page.bits % 8) >> (8 - page.bits)
                };
                bytes = bytes
                    .chunks_exact(row_bytes)
                    .flat_map(|row| {
                        (0..width * page.samples / layout.planes).map(move |n| sample(row, n))
                    })
                    .collect();
            }
            if layout.planes > 1 {
                let (size, planes) = (page.voxel_type.size(), layout.planes);
                bytes = (0..width * height * planes)
                    .flat_map(|n| {
                        &bytes[(n % planes * width * height + n / planes) * size..][..size]
                    })
                    .copied()
                    .collect();
            }
            Ok(bytes)
        })?
    }

    /// Makes the current page read as grey from now on.
    fn disguise(&mut self) -> Parsed<()> {
        let (start, big_endian) =
            (self.decoder.ifd_pointer().map_or(0, |pointer| pointer.0), self.is_big_endian());
        let reader = self.decoder.inner();
        let mut field = |at: u64| -> io::Result<u16> {
            let mut bytes = [0; 2];
            reader.seek(SeekFrom::Start(at))?;
            reader.read_exact(&mut bytes)?;
            Ok(Fields { bytes: &bytes, big_endian }.get(0))
        };
        // Before the entries, in each entry, and before an entry's value: classic TIFF, or BigTIFF.
        let (first, stride, value) = if field(2)? == 42 { (2, 12, 8) } else { (8, 20, 12) };
        for entry in (start + first..).step_by(stride).take(u16::MAX.into()) {
            if field(entry)? == Tag::PhotometricInterpretation.to_u16() {
                let size = if field(entry + 2)? == tiff::tags::Type::LONG.to_u16() { 4 } else { 2 };
                reader.grey_at = Some(entry + value + if big_endian { size - 1 } else { 0 });
                break;
            }
        }
        Ok(())
    }
}

/// The `tiff` crate refuses palettes, inverts white-is-zero and drops extra channels, but hands over
/// grey samples untouched. So this reader shows it a grey page where the file says otherwise.
pub(super) struct Disguised {
    reader: BufReader<Box<dyn Seekable>>,
    position: u64,
    grey_at: Option<u64>,
}

impl Read for Disguised {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if let Some(byte) = self
            .grey_at
            .and_then(|at| buffer[..count].get_mut(at.checked_sub(self.position)? as usize))
        {
            *byte = GREY as u8;
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Disguised {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = self.reader.seek(to).map_err(|_| io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}

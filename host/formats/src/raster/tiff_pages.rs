//! The pages of a TIFF as plain samples.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use tiff::decoder::{Decoder, Limits};
use tiff::tags::{ByteOrder, Tag, Type};
use voxfuse_volume::VoxelType;

use crate::error::{Parsed, Problem, contain_panic, damaged, unsupported};
use crate::fields::{Fields, type_of};
use crate::input::Seekable;
use crate::limits::{MAX_ENTRIES, MAX_TEXT, check_count, check_picture, zeroed};
use crate::source::Source;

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

// For `?` in this crate only: which TIFF library it uses is no promise to its users.
#[doc(hidden)]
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
        let reader = Disguised { reader: BufReader::new(reader), position: 0, changes: Vec::new() };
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
        let voxel_type =
            letter.and_then(|(_, letter)| type_of(letter, bits.div_ceil(8))).filter(|_| {
                bits.is_power_of_two() && (1..=4096).contains(&samples) && photometric <= PALETTE
            });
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

    /// The page's description, in UTF-8 or else in Latin-1.
    pub fn description(&mut self) -> Parsed<String> {
        let mut directory = self.decoder.image_ifd();
        let Some(entry) = directory.find_entry(Tag::ImageDescription) else {
            return Ok(String::new());
        };
        let mut bytes = zeroed((entry.count() as usize).min(MAX_TEXT))?;
        directory.find_tag_bytes(Tag::ImageDescription, &mut bytes, 0)?;
        let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
        Ok(str::from_utf8(bytes)
            .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), str::to_owned))
    }

    /// The samples of page `index`, pixel by pixel, in whole bytes.
    pub fn samples(&mut self, index: usize, page: Page) -> Parsed<Vec<u8>> {
        contain_panic(|| self.decoder.seek_to_image(index))??;
        let planes =
            if self.number(Tag::PlanarConfiguration)? == Some(2) { page.samples } else { 1 };
        let pixels = page.size[0] * page.size[1];
        let per_row = page.size[0] * page.samples / planes;
        let mut bytes = contain_panic(|| self.rows(index, page, planes))??;
        if page.bits < 8 {
            bytes = bytes
                .chunks_exact((per_row * page.bits).div_ceil(8))
                .flat_map(|row| {
                    (0..per_row).map(move |n| super::frames::packed_sample(row, page.bits, n))
                })
                .collect();
        }
        if planes > 1 {
            let size = page.voxel_type.size();
            bytes = (0..pixels * planes)
                .flat_map(|n| &bytes[(n % planes * pixels + n / planes) * size..][..size])
                .copied()
                .collect();
        }
        Ok(bytes)
    }

    /// The current page's strips or tiles, joined into rows, one plane after the other.
    fn rows(&mut self, index: usize, page: Page, planes: usize) -> Parsed<Vec<u8>> {
        let [width, height] = page.size;
        let (chunk_width, chunk_height) = self.decoder.chunk_dimensions();
        let chunk_width = chunk_width as usize;
        let chunk_height = chunk_height as usize;
        check_picture(chunk_width, chunk_height.min(height))?;
        let across = width.div_ceil(chunk_width);
        let down = height.div_ceil(chunk_height);
        if page.photometric != GREY || across * chunk_width != width {
            self.disguise([
                (Tag::PhotometricInterpretation, GREY.into()),
                (Tag::ImageWidth, (across * chunk_width) as u64),
            ])?;
            self.decoder.seek_to_image(index)?;
        }
        let [row_bytes, chunk_bytes] = [width, chunk_width]
            .map(|pixels| (pixels * page.samples / planes * page.bits).div_ceil(8));
        let mut bytes: Vec<u8> = zeroed(row_bytes * height * planes)?;
        for n in 0..across * down * planes {
            let mut chunk =
                zeroed(chunk_bytes * self.decoder.chunk_data_dimensions(n as u32).1 as usize)?;
            self.decoder.read_chunk_bytes(n as u32, &mut chunk)?;
            let plane = n / (across * down);
            let top = n / across % down * chunk_height;
            let left = n % across * chunk_bytes;
            let rows = bytes[plane * height * row_bytes..][..height * row_bytes]
                .chunks_exact_mut(row_bytes)
                .skip(top);
            for (row, decoded) in rows.zip(chunk.chunks_exact(chunk_bytes)) {
                let length = chunk_bytes.min(row_bytes - left);
                row[left..left + length].copy_from_slice(&decoded[..length]);
            }
        }
        Ok(bytes)
    }

    /// Makes some tags of the current page read as other numbers from now on.
    fn disguise(&mut self, tags: [(Tag, u64); 2]) -> Parsed<()> {
        let start = self.decoder.ifd_pointer().map_or(0, |pointer| pointer.0);
        let big_endian = self.is_big_endian();
        let reader = self.decoder.inner();
        let mut field = |at: u64| -> io::Result<u16> {
            let mut bytes = [0; 2];
            reader.seek(SeekFrom::Start(at))?;
            reader.read_exact(&mut bytes)?;
            Ok(Fields { bytes: &bytes, big_endian }.get(0))
        };
        // Before the entries, in each entry, and before an entry's value: classic TIFF, or BigTIFF.
        let (first, stride, value) = if field(2)? == 42 { (2, 12, 8) } else { (8, 20, 12) };
        let count = field(if big_endian { start + first - 2 } else { start })?;
        let mut changes = Vec::new();
        for entry in (start + first..).step_by(stride).take(count.into()) {
            let tag = field(entry)?;
            let Some((_, number)) = tags.iter().find(|known| known.0.to_u16() == tag) else {
                continue;
            };
            let size = match Type::from_u16(field(entry + 2)?) {
                Some(Type::SHORT) => 2,
                Some(Type::LONG) => 4,
                Some(Type::LONG8) => 8,
                _ => 1,
            };
            changes.extend((0..size).zip(number.to_le_bytes()).map(|(n, byte)| {
                (entry + value + if big_endian { size - 1 - n } else { n }, byte)
            }));
        }
        reader.changes = changes;
        Ok(())
    }
}

/// The `tiff` crate refuses palettes, inverts white-is-zero, drops extra channels and fails on LZW tiles
/// that it reads row by row. So this reader shows it every page as grey, and a whole number of tiles wide.
pub(super) struct Disguised {
    reader: BufReader<Box<dyn Seekable>>,
    position: u64,
    /// Places, and the bytes to show there.
    changes: Vec<(u64, u8)>,
}

impl Read for Disguised {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        for &(at, shown) in &self.changes {
            if let Some(byte) = buffer[..count].get_mut(at.wrapping_sub(self.position) as usize) {
                *byte = shown;
            }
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

//! A DICOM file up to its pixels: preamble, meta header, transfer syntax and data set.

use dicom_core::Tag;
use dicom_dictionary_std::tags;

use super::dataset::{self, DataSet};
use super::walk::{Checked, Fault, Prefix, Walk};
use crate::error::Parsed;
use crate::input::{Compression, Input};
use crate::limits::{MAX_TEXT, check_count};
use crate::source::Source;

const SIGNATURE: &[u8] = b"DICM";
const PREAMBLE: usize = 128;
/// Enough for the header of most slices.
const FIRST_READ: usize = 1 << 14;

/// How the pixels are stored.
#[derive(Clone, PartialEq)]
pub(super) enum Codec {
    Native,
    /// Native frames, each in a fragment of its own.
    Uncompressed,
    Deflate,
    Rle,
    Jpeg,
    JpegLs,
    Jpeg2000,
    /// The name of a transfer syntax that cannot be decoded.
    Other(String),
}

impl Codec {
    fn of(uid: &str) -> Self {
        let other = |name: &str| Self::Other(format!("{name} ({})", crate::text::printable(uid)));
        match uid.strip_prefix("1.2.840.10008.1.2").unwrap_or(uid) {
            "" | ".1" | ".1.99" | ".2" => Self::Native,
            ".1.98" => Self::Uncompressed,
            ".8.1" => Self::Deflate,
            ".5" => Self::Rle,
            ".4.50" | ".4.51" | ".4.53" | ".4.55" | ".4.57" | ".4.70" => Self::Jpeg,
            ".4.80" | ".4.81" => Self::JpegLs,
            ".4.90" | ".4.91" | ".4.201" | ".4.202" | ".4.203" => Self::Jpeg2000,
            ".4.92" | ".4.93" => other("JPEG 2000 part 2"),
            ".4.94" | ".4.95" | ".4.204" | ".4.205" => other("JPIP"),
            ".4.110" | ".4.111" | ".4.112" => other("JPEG XL"),
            ".4.107" | ".4.108" => other("HEVC video"),
            video if video.starts_with(".4.10") => other("MPEG video"),
            retired if retired.starts_with(".4.5") || retired.starts_with(".4.6") => {
                other("hierarchical or arithmetic-coded JPEG")
            }
            _ => other("a private or unknown syntax"),
        }
    }
}

/// Whether a file that starts with `head` is DICOM, with a signature or without.
pub(crate) fn is_dicom(head: &[u8]) -> bool {
    has_signature(head) || is_bare_data_set(head)
}

pub(crate) fn has_signature(head: &[u8]) -> bool {
    [0, PREAMBLE].iter().any(|&at| head.get(at..at + 4) == Some(SIGNATURE))
}

/// Whether a file starts with a few sound elements of the groups that come first.
fn is_bare_data_set(head: &[u8]) -> bool {
    let mut walk = Walk::new(head, head.first() == Some(&0));
    let mut last = Tag(1, 0);
    if !matches!(head, [2 | 8, 0, ..] | [0, 8, ..]) {
        return false;
    }
    (0..3).all(|_| {
        let Ok(prefix) = walk.prefix() else { return false };
        let follows = std::mem::replace(&mut last, prefix.tag) < prefix.tag
            && matches!(prefix.tag.0, 2 | 8..=0x28);
        walk.rest = walk.rest.get(prefix.length as usize..).unwrap_or_default();
        follows
    })
}

/// Where the pixels are, for coming back to them.
#[derive(Clone)]
pub(super) struct PixelData {
    pub prefix: Prefix,
    pub codec: Codec,
    pub big_endian: bool,
    /// The most bytes that can follow the prefix.
    pub room: u64,
    start: u64,
    deflated: bool,
    offset: u64,
}

impl PixelData {
    /// Opens `source` at the first byte of the value.
    pub fn open(&self, source: &Source) -> Parsed<Input> {
        let mut input = open_data_set(source, self.start, self.deflated)?;
        input.skip(self.offset)?;
        Ok(input)
    }
}

fn open_data_set(source: &Source, start: u64, deflated: bool) -> Parsed<Input> {
    let mut input = source.open()?;
    input.skip(start)?;
    Ok(if deflated { input.unpacked(Compression::Deflate) } else { input })
}

/// What [`with_header`] found.
pub(super) struct Header<'a> {
    pub set: DataSet<'a>,
    pub pixels: Option<PixelData>,
    /// An error if `set` is only what came before some damage.
    pub intact: Parsed<()>,
}

/// Parses a file up to its pixels, reading little more than that, and hands the result to `extract`.
pub(super) fn with_header<T>(
    source: &Source,
    extract: impl FnOnce(Header) -> Parsed<T>,
) -> Parsed<T> {
    let (start, syntax) = meta_header(&source.head(FIRST_READ)?)?;
    let deflated = syntax == "1.2.840.10008.1.2.1.99";
    let mut input = open_data_set(source, start, deflated)?;
    let mut bytes = Vec::new();
    let mut wanted = FIRST_READ;
    loop {
        bytes.extend(input.up_to(wanted - bytes.len())?);
        let big_endian =
            syntax == "1.2.840.10008.1.2.2" || (syntax.is_empty() && bytes.first() == Some(&0));
        let mut walk = Walk::new(&bytes, big_endian);
        let is_pixels = |tag| {
            matches!(tag, tags::PIXEL_DATA | tags::FLOAT_PIXEL_DATA | tags::DOUBLE_FLOAT_PIXEL_DATA)
        };
        let mut checked = Checked::default();
        let outcome = walk.elements(&mut checked, is_pixels, 0);
        let needs = match outcome {
            Err(Fault::Cut(missing)) => Some(missing),
            Ok(()) if walk.rest.is_empty() => Some(1),
            _ => None,
        };
        if let Some(missing) =
            needs.filter(|&missing| bytes.len() == wanted && missing <= input.left())
        {
            let least = wanted + missing as usize;
            check_count(least, MAX_TEXT, "bytes in a DICOM header")?;
            wanted = (4 * wanted).clamp(least, MAX_TEXT);
            continue;
        }
        let pixels = walk.prefix().ok().filter(|_| outcome.is_ok()).map(|prefix| PixelData {
            prefix,
            codec: Codec::of(&syntax),
            big_endian,
            room: walk.rest.len() as u64 + input.left(),
            start,
            deflated,
            offset: (bytes.len() - walk.rest.len()) as u64,
        });
        // Zeros at the end of a file without pixels are padding.
        let padded = walk.rest.iter().all(|&byte| byte == 0);
        return extract(Header {
            set: DataSet::new(&dataset::parse(&checked)?),
            pixels,
            intact: if padded { Ok(()) } else { outcome.map_err(Into::into) },
        });
    }
}

/// Where the data set starts, and its transfer syntax if the file names one.
fn meta_header(head: &[u8]) -> Parsed<(u64, String)> {
    let after = |at: usize| head.get(at..)?.strip_prefix(SIGNATURE);
    let rest = after(PREAMBLE).or(after(0)).unwrap_or(head);
    let mut walk = Walk::new(rest, false);
    let mut meta = Checked::default();
    let outcome = walk.elements(&mut meta, |tag| tag.0 != 2, 0);
    // What follows may be deflated, and then need not look like an element at all.
    if walk.rest.starts_with(&[2, 0]) {
        outcome?;
    }
    Ok((
        (head.len() - walk.rest.len()) as u64,
        DataSet::new(&dataset::parse(&meta)?).code(tags::TRANSFER_SYNTAX_UID),
    ))
}

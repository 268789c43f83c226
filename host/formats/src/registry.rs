//! The formats of volumes. To add one, give its module a [`Format`] and list that here.

use std::path::Path;

use crate::error::{Parsed, bad_request};
use crate::format::{Format, Head, Writer};
use crate::input::GZIP_MAGIC;
use crate::kind::HEAD_BYTES;
use crate::source::Source;
use crate::{dicom, metaimage, mgh, nifti, npy, nrrd, raster, text};

/// In the order in which they are asked. DICOM is first, since its preamble may hold the header of
/// any other format, and those with headers of text are last, since they have the weakest marks.
const FORMATS: &[Format] = &[
    dicom::FORMAT,
    raster::FORMAT,
    nifti::FORMAT,
    mgh::FORMAT,
    npy::FORMAT,
    nrrd::FORMAT,
    metaimage::FORMAT,
];

/// Enough of a gzip file's content for the mark of any binary header.
const UNPACKED_HEAD_BYTES: usize = 32;

/// The format of a file, by its content.
pub(crate) fn format_of(source: &Source) -> Parsed<Option<&'static Format>> {
    let bytes = source.head(HEAD_BYTES)?;
    let mut head = Head {
        unpacked: bytes.clone(),
        text: text::decode_lossy(&bytes).unwrap_or_default(),
        bytes,
    };
    let is_gzip = head.bytes.starts_with(GZIP_MAGIC) && !dicom::has_signature(&head.bytes);
    if is_gzip {
        head.unpacked = source.open()?.gunzipped()?.up_to(UNPACKED_HEAD_BYTES)?;
        head.text.clear();
    }
    Ok(FORMATS.iter().find(|format| (format.recognise)(&head)))
}

/// The formats, for a message.
pub(crate) fn names() -> String {
    FORMATS.iter().map(|format| format.name).collect::<Vec<_>>().join(", ")
}

/// The writer that the ending of `path` asks for.
pub(crate) fn writer_for(path: &Path) -> Parsed<Writer> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let writers = || FORMATS.iter().flat_map(|format| format.writers);
    if let Some((_, writer)) = writers().find(|(ending, _)| name.ends_with(ending)) {
        return Ok(*writer);
    }
    let mut endings: Vec<&str> = writers().map(|(ending, _)| *ending).collect();
    endings.sort_unstable();
    Err(bad_request!(
        "the ending of the name picks the format of a volume; use one of {}",
        endings.join(" ")
    ))
}

//! The things that a scan of many files is made of: what holds them, and what can be a slice.

use std::path::Path;

use crate::dicom::file::is_dicom;
use crate::error::Parsed;
use crate::raster::bmp;
use crate::source::Source;

/// How much of a file is read to tell what it is.
pub(crate) const HEAD_BYTES: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Folder,
    Zip,
    Dicom,
    Tiff,
    Png,
    Jpeg,
    Bmp,
    Gif,
    /// A file that stands alone, or no scan at all.
    Other,
}

impl Kind {
    pub fn of(source: &Source) -> Parsed<Self> {
        if source.path().is_some_and(Path::is_dir) {
            return Ok(Self::Folder);
        }
        Ok(Self::of_head(&source.head(HEAD_BYTES)?))
    }

    pub fn of_head(head: &[u8]) -> Self {
        match head {
            // Asked first, because a DICOM preamble may hold the header of any other format.
            _ if is_dicom(head) => Self::Dicom,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            _ if bmp::recognise(head) => Self::Bmp,
            _ => Self::Other,
        }
    }

    /// Whether files of this kind can be the slices of a stack of pictures.
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::Bmp | Self::Gif)
    }
}

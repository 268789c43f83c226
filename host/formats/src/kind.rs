//! Telling a file's format by its content.

use std::path::Path;

use crate::error::Parsed;
use crate::source::Source;
use crate::{dicom, metaimage, mgh, nifti, npy, nrrd, raster, text};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Folder,
    Zip,
    Dicom,
    Nifti,
    Mgh,
    Nrrd,
    MetaImage,
    Npy,
    Tiff,
    Png,
    Jpeg,
    Bmp,
    Gif,
    Unknown,
}

impl Kind {
    pub fn of(source: &Source) -> Parsed<Self> {
        const HEAD: usize = 4096;
        if source.path().is_some_and(Path::is_dir) {
            return Ok(Self::Folder);
        }
        let head = source.head(HEAD)?;
        Ok(match &head[..] {
            // Asked first, because a DICOM preamble may hold the header of any other format.
            _ if dicom::has_signature(&head) => Self::Dicom,
            [0x1F, 0x8B, 8, ..] => Self::of_binary_header(&source.open()?.gunzipped()?.up_to(32)?),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Self::Gif,
            _ if raster::bmp::recognise(&head) => Self::Bmp,
            _ => {
                match (Self::of_binary_header(&head), text::decode_lossy(&head).unwrap_or_default())
                {
                    (Self::Unknown, _) if dicom::is_bare_data_set(&head) => Self::Dicom,
                    (Self::Unknown, text) if nrrd::recognise(&text) => Self::Nrrd,
                    (Self::Unknown, text) if metaimage::recognise(&text) => Self::MetaImage,
                    (kind, _) => kind,
                }
            }
        })
    }

    /// Whether files of this kind can be the slices of a stack of pictures.
    pub fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff | Self::Bmp | Self::Gif)
    }

    fn of_binary_header(head: &[u8]) -> Self {
        match head {
            _ if nifti::recognise(head) => Self::Nifti,
            _ if mgh::recognise(head) => Self::Mgh,
            _ if head.starts_with(npy::MAGIC) => Self::Npy,
            _ => Self::Unknown,
        }
    }
}

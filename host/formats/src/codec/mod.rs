//! Decoders of the compressed pictures found in DICOM files, and of plain JPEG files.

mod bits;
mod huffman;
pub(crate) mod jpeg;
pub(crate) mod jpeg2000;
mod jpeg_dct;
mod jpeg_lossless;
pub(crate) mod jpeg_ls;
mod jpeg_scan;
mod markers;
mod raster;
pub(crate) mod rle;

pub(crate) use self::raster::{Extent, Raster};

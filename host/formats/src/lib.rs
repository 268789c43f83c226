//! Readers and writers of medical volumes, pictures, meshes and colour tables.
//!
//! [`read`] tells a volume's format by its content, and [`write()`] picks one by the extension.
//! Nothing here prints: what the user should know comes back as [`Notice`]s. Damaged input gives an
//! [`Error`], sizes are checked against the file and fixed limits before memory is set aside, and
//! an output appears whole or not at all.
//!
//! ```no_run
//! use voxfuse_formats::{ReadOptions, read, write};
//! use voxfuse_volume::Progress;
//!
//! let mut options = ReadOptions::default();
//! options.suv = true;
//! let loaded = read("pet", &options, &Progress::default())?;
//! write("suv.nii.gz", &loaded.volume, &Progress::default())?;
//! # Ok::<(), voxfuse_formats::Error>(())
//! ```

#[cfg(target_endian = "big")]
compile_error!("voxels are read and written in place, which takes a little-endian machine");

mod codec;
mod colour;
mod compat;
mod dependencies;
mod dicom;
mod error;
mod fields;
mod foreign;
mod format;
mod frames;
mod gzip;
mod input;
mod kind;
mod landmarks;
mod layout;
mod limits;
pub mod mesh;
mod metaimage;
mod mgh;
mod names;
mod nifti;
mod notes;
mod notice;
mod npy;
mod nrrd;
mod options;
mod output;
mod overwrite;
mod picture;
mod raster;
mod read;
mod reading;
mod regions;
mod registry;
mod regrid;
mod series;
mod slabs;
mod source;
mod storage;
mod stream;
mod tables;
mod text;
mod text_header;
mod timeline;
mod transform;
mod write;

pub use compat::Picture;
pub use dependencies::{files_of, files_read};
pub use dicom::writer::{DicomExport, DicomScan};
pub use error::{Error, Problem, Result};
pub use foreign::{ForeignFormat, ForeignFrame};
pub use frames::{FrameWriter, check_frames_output};
pub use landmarks::{Landmark, is_landmark_file, read_landmarks, read_landmarks_2d};
pub use names::{has_ending, shell_word};
pub use notice::{Notice, NoticeKind};
pub use options::{RawLayout, ReadOptions};
pub use output::{OutputSet, Scratch, abandon_outputs, write_atomically};
pub use overwrite::ensure_not_input;
pub use picture::{RgbaImage, encode_png, write_animation, write_png};
pub use raster::written_scale;
pub use read::{Loaded, list_series, read, read_bytes, read_frames, read_text};
pub use regions::{RegionStats, measure_labels, measure_regions};
pub use regrid::{regrid, regrid_through};
pub use series::Series;
pub use slabs::SlabWriter;
pub use tables::{
    Lighting, TransferFunction, list_presets, read_colour_table, read_label_table,
    read_transfer_function, write_transfer_function,
};
pub use timeline::Timeline;
pub use transform::{
    BareMatrix, TransformContext, check_field_output, read_any_transform, read_chain,
    read_transform, read_transform_between, read_transforms, write_transform,
};
pub use write::{check_volume_output, write};

//! What a format of volumes declares. `registry` lists the formats.

use std::path::{Path, PathBuf};

use voxfuse_volume::{Grid, Progress, Volume};

use crate::error::Parsed;
use crate::output::Staged;
use crate::reading::Reading;
use crate::source::Source;
use crate::{Notice, Timeline};

/// How files of one format are recognised, read and written.
pub(crate) struct Format {
    /// What people call it.
    pub name: &'static str,
    pub recognise: fn(&Head) -> bool,
    /// The frames that the reading asks for.
    pub read: fn(&Source, &mut Reading) -> Parsed<Vec<Volume>>,
    /// The names of the files that hold a detached header's voxels.
    pub data_files: Option<DataFiles>,
    /// Each ending of a name, in lower case, with what writes such a file.
    pub writers: &'static [(&'static str, Writer)],
}

type DataFiles = fn(&Source) -> Parsed<Vec<String>>;

/// Writes the files of a volume beside their places.
type Stage = fn(&Path, &Volume, &Progress, &mut Vec<Notice>) -> Parsed<Vec<Staged>>;

/// The header for frames of voxels like the slab's on the grid, in the named data file or after it.
type EncodeHeader = fn(&Grid, &Timeline, &Volume, Option<&str>) -> Parsed<Vec<u8>>;

/// The start of a file, by which its format is told.
pub(crate) struct Head {
    pub bytes: Vec<u8>,
    /// The same, or the start of the content if the file is gzip.
    pub unpacked: Vec<u8>,
    /// The same as text; empty if it is none.
    pub text: String,
}

#[derive(Clone, Copy)]
pub(crate) enum Writer {
    Streamed(Streamed),
    Whole(Whole),
}

/// A header and then the voxels in order, which can be written slab by slab.
#[derive(Clone, Copy)]
pub(crate) struct Streamed {
    /// A slab as the format can store it.
    pub fit: fn(&Volume, &mut Vec<Notice>) -> Parsed<Volume>,
    pub header: EncodeHeader,
    /// The extension of the file that holds the voxels, if the header is detached.
    pub data_extension: Option<&'static str>,
    pub gzip: Gzipped,
    pub vectors: VectorImage,
}

/// How a streamed format holds an image of vectors of `f32`.
#[derive(Clone, Copy)]
pub(crate) struct VectorImage {
    /// The header for a grid and vectors that both have two or three axes, and a data file.
    pub header: fn(&Grid, usize, Option<&str>) -> Parsed<Vec<u8>>,
    /// All first components come first, instead of one vector after another.
    pub are_planar: bool,
}

impl Streamed {
    /// Where a detached header at `path` keeps its voxels.
    pub fn data_file(&self, path: &Path) -> Option<PathBuf> {
        self.data_extension.map(|extension| path.with_extension(extension))
    }
}

/// The part of a streamed file that is compressed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gzipped {
    Nothing,
    Voxels,
    Everything,
}

/// A format that needs all of a volume at once.
#[derive(Clone, Copy)]
pub(crate) struct Whole {
    pub stage: Stage,
    pub is_compressed: bool,
    /// The path of each slice, if every slice gets a file.
    pub slice_path: Option<fn(&Path, usize) -> PathBuf>,
}

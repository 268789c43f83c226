//! The choices that a user can make about reading a volume.

use std::path::PathBuf;

use voxfuse_volume::{Grid, VoxelType};

/// How to read a volume. Start from the default and set fields.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Which DICOM series: its [`id`](crate::Series::id), UID or modality, or part of its description.
    pub series: Option<String>,
    /// Which frame of a 4D file, counted from 0. Without it the first is read, with a notice.
    pub frame: Option<usize>,
    /// Convert PET to body-weight SUV. Where that cannot be done the values stay, with a warning.
    pub suv: bool,
    /// Millimetres between voxels along i, j and k, in place of the file's.
    pub spacing: Option<[f64; 3]>,
    /// Place a NIfTI file by its qform, though it has an sform.
    pub qform: bool,
    /// Read the file as bare voxels.
    pub raw: Option<RawLayout>,
    /// The grid that RTSTRUCT contours are drawn on. Other files ignore it.
    pub reference: Option<Grid>,
    /// Where the scan with that grid is. If it is the DICOM series that an RTSTRUCT or a SEG was drawn
    /// on, the regions take their thickness from its slices. Other files ignore it.
    pub reference_path: Option<PathBuf>,
    /// Read only this region of an RTSTRUCT, a DICOM SEG or a `.seg.nrrd`: its name or its number.
    pub region: Option<String>,
    /// Whether a picture with a palette is wanted as labels, which are its indices, or as colours.
    /// Without this its content decides. Other files ignore it.
    pub labels: Option<bool>,
}

/// How a file of bare voxels is laid out. Parses from `256x256x128:int16`, optionally followed by
/// `:big` and `:skip=BYTES`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawLayout {
    /// Voxels along i (the fastest), j and k.
    pub shape: [usize; 3],
    /// The stored type.
    pub voxel_type: VoxelType,
    /// The most significant byte comes first.
    pub big_endian: bool,
    /// Bytes before the first voxel.
    pub skip: u64,
}

impl RawLayout {
    /// Little-endian voxels from the first byte on.
    pub fn new(shape: [usize; 3], voxel_type: VoxelType) -> Self {
        Self { shape, voxel_type, big_endian: false, skip: 0 }
    }

    /// From `SHAPE:TYPE[:big][:skip=BYTES]`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split(':').map(str::trim);
        let sides = parts
            .next()
            .unwrap_or_default()
            .split(['x', 'X', '×', ','])
            .map(|side| side.trim().parse().ok().filter(|&side| side > 0));
        let shape = match sides.collect::<Option<Vec<usize>>>().as_deref() {
            Some(&[nx, ny]) => [nx, ny, 1],
            Some(&[nx, ny, nz]) => [nx, ny, nz],
            _ => return None,
        };
        let name = parts.next().unwrap_or_default();
        let voxel_type = VoxelType::ALL.iter().find(|one| one.name().eq_ignore_ascii_case(name));
        let mut layout = Self::new(shape, *voxel_type?);
        for part in parts {
            match (part, part.strip_prefix("skip=")) {
                ("big" | "little", _) => layout.big_endian = part == "big",
                (_, Some(bytes)) => layout.skip = bytes.parse().ok()?,
                _ => return None,
            }
        }
        Some(layout)
    }
}

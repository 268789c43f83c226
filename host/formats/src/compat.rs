//! What release 0.1.0 promised in a form that the rest of this crate no longer has: an older name,
//! and parsers whose errors are plain text.

use std::str::FromStr;

use voxfuse_volume::VoxelType;

use crate::mesh::MeshSpace;
use crate::{RawLayout, RgbaImage};

/// The former name of [`RgbaImage`].
pub type Picture<'a> = RgbaImage<'a>;

impl FromStr for RawLayout {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::parse(text).ok_or_else(|| {
            let types: Vec<_> = VoxelType::ALL.iter().map(|one| one.name()).collect();
            format!(
                "`{text}` is not SHAPE:TYPE[:big][:skip=BYTES], such as 256x256x128:int16; the types are {}",
                types.join(", ")
            )
        })
    }
}

impl FromStr for MeshSpace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let space = Self::ALL.into_iter().find(|space| space.name().eq_ignore_ascii_case(text));
        space.ok_or_else(|| format!("`{text}` is not a space; give ras or lps"))
    }
}

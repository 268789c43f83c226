//! A named point.

use voxfuse_volume::DVec3;

use crate::layout::FLIP_LPS;
use crate::mesh::MeshSpace;

/// A point that marks something in a scan.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Landmark {
    /// Empty if the file gives none.
    pub name: String,
    /// In RAS millimetres.
    pub position: DVec3,
}

impl Landmark {
    pub(super) fn new(name: &str, position: DVec3, space: MeshSpace) -> Self {
        let position = match space {
            MeshSpace::Ras => position,
            MeshSpace::Lps => FLIP_LPS.transform_point3(position),
        };
        Self { name: name.to_owned(), position }
    }
}

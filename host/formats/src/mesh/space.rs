//! The two patient spaces that mesh files are written in.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};
use voxfuse_volume::Mesh;

/// Which way a mesh file's x and y run. In both spaces z runs to the head, in millimetres.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MeshSpace {
    /// To the patient's right and front, as in NIfTI and in voxfuse itself.
    #[serde(alias = "RAS")]
    Ras,
    /// To the patient's left and back, as in DICOM, ITK and 3D Slicer's files.
    #[serde(alias = "LPS")]
    Lps,
}

impl MeshSpace {
    pub(crate) const ALL: [Self; 2] = [Self::Ras, Self::Lps];

    /// `RAS` or `LPS`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ras => "RAS",
            Self::Lps => "LPS",
        }
    }

    /// The comment that says so in a file, as 3D Slicer reads it.
    pub(super) fn tag(self) -> String {
        format!("SPACE={}", self.name())
    }

    /// The space that a file's comments state.
    pub(super) fn stated_in(comments: &str) -> Option<Self> {
        Self::ALL.into_iter().rfind(|space| comments.contains(&space.tag()))
    }

    /// `mesh` from this space to RAS, or from RAS to this space. The half turn keeps faces outwards.
    pub(super) fn convert(self, mut mesh: Cow<'_, Mesh>) -> Cow<'_, Mesh> {
        if self == Self::Lps {
            let Mesh { positions, normals, .. } = mesh.to_mut();
            for [x, y, _] in positions.iter_mut().chain(normals) {
                *x = -*x;
                *y = -*y;
            }
        }
        mesh
    }
}

//! Surfaces and point clouds in patient space.

/// Triangles over shared vertices, or a point cloud when there are no triangles.
///
/// Each optional list is empty or holds one entry for each position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    /// Vertices in RAS millimetres.
    pub positions: Vec<[f32; 3]>,
    /// Outward unit normals. Optional.
    pub normals: Vec<[f32; 3]>,
    /// The volume's value or label at each vertex. Optional.
    pub values: Vec<f32>,
    /// sRGB colours and opacity. Optional.
    pub colours: Vec<[u8; 4]>,
    /// Indices of positions, anticlockwise as seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

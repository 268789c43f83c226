//! The parts of a file, and what the formats share in reading and writing them.

use voxfuse_volume::Mesh;

use super::space::MeshSpace;

/// One structure of a file.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    /// Kept by OBJ and GLB.
    pub name: &'a str,
    /// A mesh, or a cloud.
    pub mesh: &'a Mesh,
}

/// What a file says of its coordinates.
pub(super) fn convention(space: MeshSpace) -> String {
    format!("voxfuse, millimetres, {}", space.tag())
}

/// Adds a polygon as a fan of triangles.
pub(super) fn add_polygon(mesh: &mut Mesh, corners: &[u32]) {
    mesh.triangles.extend(corners.windows(2).skip(1).map(|side| [corners[0], side[0], side[1]]));
}

/// The next three words as numbers.
pub(super) fn three_numbers<'a>(words: &mut impl Iterator<Item = &'a str>) -> Option<[f32; 3]> {
    let mut number = || words.next()?.parse().ok();
    Some([number()?, number()?, number()?])
}

pub(super) fn too_large() -> std::io::Error {
    std::io::Error::other("the mesh is too large for this format; decimate it")
}

/// Writes 32-bit numbers, lowest byte first.
pub(super) fn write_words(out: &mut dyn std::io::Write, words: &[u32]) -> std::io::Result<()> {
    let bytes =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    words.chunks(1 << 14).try_for_each(|words| out.write_all(&bytes(words)))
}

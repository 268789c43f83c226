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

/// Reads a mesh, or a cloud if the file has no faces. Polygons are split into triangles, and the
/// corners that an STL file repeats are joined. A file that states no space is taken to be in RAS.
pub fn read_mesh(path: impl AsRef<Path>) -> Result<Mesh> {
    Ok(read_mesh_in(path, Some(MeshSpace::Ras))?.0)
}

/// As [`read_mesh`], with the space of a file that states none. Without it, such a file is taken to be
/// in LPS, as 3D Slicer takes it, with a notice.
pub fn read_mesh_in(
    path: impl AsRef<Path>,
    untagged: Option<MeshSpace>,
) -> Result<(Mesh, Vec<Notice>)> {
    let path = path.as_ref();
    let format = MeshFormat::of(path)?;
    steady(path, || {
        let mut input = Source::File(path.to_owned()).open()?;
        voxfuse_volume::ensure_memory(input.left().into())?;
        let bytes = input.exactly(usize::try_from(input.left()).unwrap_or(usize::MAX))?;
        let (mesh, stated) = decode(format, &bytes)?;
        let space = stated.or(untagged).unwrap_or(MeshSpace::Lps);
        let remark = match (stated, untagged) {
            (None, None) => Some(format!(
                "the file states no space, and was taken to be in LPS, as 3D Slicer takes it; if it lies turned, give {} (`mesh_space` in a scene)",
                Setting::new("input-space").set_to("ras")
            )),
            (Some(stated), Some(given)) if stated != given => {
                Some(format!("the file states that it is in {}, and was read so", stated.name()))
            }
            _ => None,
        };
        let notices = remark.map(|remark| Notice::new(NoticeKind::Placement, remark));
        Ok((space.convert(Cow::Owned(mesh)).into_owned(), notices.into_iter().collect()))
    })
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

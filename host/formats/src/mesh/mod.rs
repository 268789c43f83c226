//! Meshes and point clouds: STL, PLY and OBJ both ways, and GLB outwards.
//!
//! None of these formats has a patient space. As 3D Slicer does, voxfuse states one in a comment,
//! `SPACE=RAS` or `SPACE=LPS`. A [`Mesh`] in memory is always in RAS millimetres.

mod glb;
mod obj;
mod parts;
mod ply;
mod space;
mod stl;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::path::Path;

use voxfuse_volume::{Mesh, Setting};

pub use self::parts::Part;
pub use self::space::MeshSpace;
use crate::dependencies::steady;
use crate::error::{Parsed, Result, about, bad_request, damaged, unsupported};
use crate::source::Source;
use crate::{Notice, NoticeKind, OutputSet};

/// A mesh file's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeshFormat {
    /// Triangles alone; written in binary.
    Stl,
    /// Meshes or clouds with normals, values and colours; written in binary.
    Ply,
    /// Wavefront text, with normals and named parts.
    Obj,
    /// Binary glTF 2, with normals, colours and named parts, shown in metres and upright. It is not read.
    Glb,
}

impl MeshFormat {
    /// The format that a path's extension names, in either case.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        about(path, || match extension.to_str() {
            Some("stl") => Ok(Self::Stl),
            Some("ply") => Ok(Self::Ply),
            Some("obj") => Ok(Self::Obj),
            Some("glb") => Ok(Self::Glb),
            _ => Err(bad_request!("a mesh or cloud file's name ends in .stl, .ply, .obj or .glb")),
        })
    }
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

/// Writes a mesh or a cloud in RAS, in the format that the extension names.
pub fn write_mesh(path: impl AsRef<Path>, mesh: &Mesh) -> Result<()> {
    let name = path.as_ref().file_stem().unwrap_or_default().to_string_lossy();
    write_parts(&path, &[Part { name: &name, mesh }])
}

/// Writes several meshes to one file, in RAS. STL and PLY join them into one.
pub fn write_parts(path: impl AsRef<Path>, parts: &[Part]) -> Result<()> {
    let mut outputs = OutputSet::new();
    outputs.add_meshes(path, parts, MeshSpace::Ras)?;
    outputs.commit()
}

impl OutputSet {
    /// Adds the file that [`write_parts`] writes, with its coordinates in `space`.
    pub fn add_meshes(
        &mut self,
        path: impl AsRef<Path>,
        parts: &[Part],
        space: MeshSpace,
    ) -> Result<()> {
        let path = path.as_ref();
        let format = MeshFormat::of(path)?;
        about(path, || check_writable(parts, format))?;
        let meshes: Vec<_> =
            parts.iter().map(|part| space.convert(Cow::Borrowed(part.mesh))).collect();
        let parts: Vec<Part> =
            parts.iter().zip(&meshes).map(|(part, mesh)| Part { name: part.name, mesh }).collect();
        self.add(path, |out| match format {
            MeshFormat::Stl => stl::write(&parts, space, out),
            MeshFormat::Ply => ply::write(&parts, space, out),
            MeshFormat::Obj => obj::write(&parts, space, out),
            MeshFormat::Glb => glb::write(&parts, space, out),
        })
    }
}

fn check_writable(parts: &[Part], format: MeshFormat) -> Parsed<()> {
    if parts.is_empty() || !parts.iter().all(|part| is_sound(part.mesh)) {
        return Err(bad_request!("the mesh is empty, or its lists do not fit together"));
    }
    if format == MeshFormat::Stl && parts.iter().any(|part| part.mesh.triangles.is_empty()) {
        return Err(bad_request!("STL holds triangles only; write a point cloud as .ply"));
    }
    Ok(())
}

/// The mesh in the file's own coordinates, and the space that the file states.
fn decode(format: MeshFormat, bytes: &[u8]) -> Parsed<(Mesh, Option<MeshSpace>)> {
    let (mut mesh, comments) = match format {
        MeshFormat::Stl => stl::read(bytes)?,
        MeshFormat::Ply => ply::read(bytes)?,
        MeshFormat::Obj => obj::read(bytes)?,
        MeshFormat::Glb => {
            return Err(unsupported!("GLB is written but not read; use PLY, STL or OBJ"));
        }
    };
    if !is_sound(&mesh) {
        return Err(damaged!(
            "there is no vertex, one is not finite, or a face names one that is not there"
        ));
    }
    mesh.triangles.retain(|&[a, b, c]| a != b && b != c && c != a);
    Ok((mesh, MeshSpace::stated_in(&comments)))
}

fn is_sound(mesh: &Mesh) -> bool {
    let count = mesh.positions.len();
    let lists = [mesh.normals.len(), mesh.values.len(), mesh.colours.len()];
    count > 0
        && lists.iter().all(|&length| length == 0 || length == count)
        && mesh.positions.as_flattened().iter().all(|coordinate| coordinate.is_finite())
        && mesh.triangles.as_flattened().iter().all(|&vertex| (vertex as usize) < count)
}

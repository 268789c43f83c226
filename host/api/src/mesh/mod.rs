//! Surfaces and point clouds, from volumes or from files of their own kind.

mod points;
mod surfaces;

use std::path::{Path, PathBuf};

use voxfuse_formats::mesh::{MeshFormat, MeshSpace, read_mesh_in};
use voxfuse_process::filters::{Table, remove_table};
use voxfuse_process::surface::SurfaceError;
use voxfuse_scene::Scene;
use voxfuse_scene::document::Source;
use voxfuse_volume::{Mesh, Setting, Volume, VolumeError};

pub use self::points::PointOptions;
pub use self::surfaces::{MeshOptions, Surface};
use crate::{Error, ErrorKind, Library, Result};

/// Where a mesh or a cloud goes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshFile {
    /// An STL, PLY, OBJ or GLB file. With `{id}` or `{name}` in it, each label gets a file of its own.
    pub path: PathBuf,
    /// The coordinates to write.
    pub space: MeshSpace,
}

impl MeshFile {
    /// A file in RAS.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), space: MeshSpace::Ras }
    }

    /// The file that `surface` goes in.
    pub fn path_of(&self, surface: &Surface) -> PathBuf {
        let Some((id, pattern)) = surface.id.zip(self.path.to_str()) else {
            return self.path.clone();
        };
        let name = surface.name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
        pattern.replace("{id}", &id.to_string()).replace("{name}", &name).into()
    }
}

/// What a mesh or a cloud that is no structure of a label map is called.
fn name_after(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

fn check_mesh_output(path: &Path, source: &Source) -> Result<()> {
    MeshFormat::of(path).map_err(|error| Error::new(ErrorKind::Usage, error))?;
    Ok(voxfuse_formats::ensure_not_input(path, Scene::of([source.clone()], None).inputs())?)
}

/// An error in the data of the file at `path`.
fn mistake_in(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Data, format!("{}: {why}", path.display()))
}

fn failure_with(path: &Path, error: SurfaceError) -> Error {
    let kind = match error {
        SurfaceError::Cancelled(cancelled) => return cancelled.into(),
        SurfaceError::TooLarge | SurfaceError::Volume(VolumeError::Memory(_)) => {
            ErrorKind::TooLarge
        }
        _ => ErrorKind::Data,
    };
    Error::new(kind, format!("{}: {error}", path.display()))
}

impl Library {
    fn open_mesh(&self, source: &Source, without_table: bool) -> Result<Mesh> {
        if without_table {
            let message = format!(
                "{} works on volumes; on a mesh or a cloud, use {}",
                Setting::new("remove-table"),
                Setting::new("largest").set_to("1")
            );
            return Err(Error::usage(message));
        }
        let mut plain = Source::new(&source.path);
        plain.mesh_space = source.mesh_space;
        if *source != plain {
            return Err(Error::usage("the reading options are for volumes; leave them out"));
        }
        let (mesh, notices) = read_mesh_in(&source.path, source.mesh_space)?;
        self.tell_of_file(&source.path, &notices);
        Ok(mesh)
    }

    fn open_to_mesh(&self, source: &Source, without_table: bool) -> Result<Volume> {
        if source.mesh_space.is_some() {
            return Err(Error::usage(
                "an input's space is for meshes; a volume says where it lies",
            ));
        }
        let volume = self.open(source.clone())?;
        if !without_table {
            return Ok(volume);
        }
        let cleared = remove_table(&volume, &Table::default(), &self.progress);
        self.progress.check()?;
        cleared.map_err(|error| mistake_in(&source.path, error))
    }
}

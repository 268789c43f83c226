//! The surface at a value, or that of each label.

use std::path::PathBuf;

use voxfuse_formats::mesh::Part;
use voxfuse_formats::{NoticeKind, OutputSet};
use voxfuse_process::surface::{self, LabelSurfaces, Measures, Meshing, SurfaceError};
use voxfuse_scene::document::{LabelChoice, Source};
use voxfuse_scene::{Notice, Structures};
use voxfuse_volume::{LabelTable, Mesh, Setting, Volume};

use super::{MeshFile, check_mesh_output, failure_with, mistake_in, name_after};
use crate::{Error, Library, Result};

/// Which surfaces to make, and how. The default makes one of each structure of a label map.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MeshOptions {
    /// Enclose the voxels of this value or more.
    pub iso: Option<f64>,
    /// Take the volume for labels, and make a surface for each of these.
    pub labels: Vec<LabelChoice>,
    /// Take the volume for labels, with the names and colours in this table.
    pub table: Option<PathBuf>,
    /// Clear everything outside the body first.
    pub remove_table: bool,
    /// Borders, pieces, smoothing and decimation.
    pub meshing: Meshing,
}

impl MeshOptions {
    fn wants_labels(&self) -> bool {
        !self.labels.is_empty() || self.table.is_some()
    }
}

/// A finished surface.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surface {
    /// Its label, if it is a structure of a label map.
    pub id: Option<u32>,
    /// The structure's name, or else the file's.
    pub name: String,
    /// In RAS millimetres.
    pub mesh: Mesh,
}

impl Surface {
    /// Its counts, its area and the volume inside.
    pub fn measure(&self) -> Measures {
        surface::measure(&self.mesh)
    }

    fn as_part(&self) -> Part<'_> {
        Part { name: &self.name, mesh: &self.mesh }
    }
}

impl Library {
    /// The surfaces of a volume; or a mesh file, cleaned.
    pub fn mesh(&self, source: impl Into<Source>, how: &MeshOptions) -> Result<Vec<Surface>> {
        let mut source = source.into();
        let path = source.path.clone();
        let whole = |mesh| vec![Surface { id: None, name: name_after(&path), mesh }];
        if source.is_mesh() {
            return self.cleaned(&source, how).map(whole);
        }
        if how.wants_labels() {
            if how.iso.is_some() {
                let [iso, labels] = iso_and_labels();
                return Err(Error::usage(format!("give either {iso} or {labels}")));
            }
            source.look.labels.get_or_insert_default();
        }
        let volume = self.open_to_mesh(&source, how.remove_table)?;
        match how.iso {
            Some(level) => {
                let mesh = how.meshing.isosurface(&volume, level, &self.progress);
                mesh.map(whole).map_err(|error| failure_with(&path, error))
            }
            None if how.wants_labels() || volume.looks_like_labels() => {
                self.label_surfaces(&volume, &source, how)
            }
            None => {
                let [iso, labels] = iso_and_labels();
                Err(Error::usage(format!(
                    "give the surface's value with {iso}, such as 300 for bone in CT, or use {labels}"
                )))
            }
        }
    }

    /// As [`Library::mesh`], and writes the surfaces: all their files, or none.
    pub fn mesh_to_file(
        &self,
        source: impl Into<Source>,
        how: &MeshOptions,
        file: &MeshFile,
    ) -> Result<Vec<Surface>> {
        let source = source.into();
        check_mesh_output(&file.path, &source)?;
        let mut surfaces = self.mesh(source.clone(), how)?;
        for surface in surfaces.iter_mut().filter(|surface| surface.id.is_none()) {
            surface.name = name_after(&file.path);
        }
        let parts: Vec<Part> = surfaces.iter().map(Surface::as_part).collect();
        let paths: Vec<PathBuf> = surfaces.iter().map(|surface| file.path_of(surface)).collect();
        let mut outputs = OutputSet::new();
        if paths.iter().all(|path| *path == file.path) {
            outputs.add_meshes(&file.path, &parts, file.space)?;
        } else {
            check_distinct(&paths)?;
            for (path, part) in paths.iter().zip(parts) {
                check_mesh_output(path, &source)?;
                outputs.add_meshes(path, &[part], file.space)?;
            }
        }
        outputs.commit()?;
        if surfaces.iter().filter_map(|surface| surface.id).any(|id| id as f32 as u32 != id) {
            self.tell(&Notice::note(
                "ids above 16777216 are rounded where PLY and GLB give them as a vertex's value; the names of parts and files are exact",
            ));
        }
        Ok(surfaces)
    }

    fn cleaned(&self, source: &Source, how: &MeshOptions) -> Result<Mesh> {
        if how.iso.is_some() || how.wants_labels() {
            let [iso, labels] = iso_and_labels();
            return Err(Error::usage(format!(
                "{iso} and {labels} are for volumes, and the input is a mesh"
            )));
        }
        let mut mesh = self.open_mesh(source, how.remove_table)?;
        if mesh.triangles.is_empty() {
            let why = "this is a point cloud; `points` cleans those";
            return Err(mistake_in(&source.path, why));
        }
        let cleaned = how.meshing.clean(&mut mesh, &self.progress);
        cleaned.map(|()| mesh).map_err(|error| failure_with(&source.path, error))
    }

    fn label_surfaces(
        &self,
        volume: &Volume,
        source: &Source,
        how: &MeshOptions,
    ) -> Result<Vec<Surface>> {
        let path = &source.path;
        let surfaces_in = |volume: &Volume, table: &LabelTable| -> Result<_> {
            let labels = LabelSurfaces::new(volume).map_err(|error| failure_with(path, error))?;
            Ok(how.meshing.label_surfaces(&labels, table, &self.progress))
        };
        let has_overlap = self.has_overlapping_regions(volume, source)?;
        let chosen = self.chosen_structures(volume, source, how, has_overlap)?;
        let meshes = if has_overlap {
            self.tell(&Notice::note(format!("{}: for the surfaces each region is read by itself, so the overlap takes nothing from them", path.display())));
            let mut meshes = Vec::new();
            for (&id, label) in &chosen {
                let region = self.open_region(source, id, how)?;
                meshes.extend(surfaces_in(&region, &[(id, label.clone())].into())?);
            }
            meshes
        } else {
            surfaces_in(volume, &chosen)?
        };
        let mut surfaces = Vec::new();
        for ((id, label), mesh) in chosen.into_iter().zip(meshes) {
            match mesh {
                Ok(mesh) => surfaces.push(Surface { id: Some(id), name: label.name, mesh }),
                Err(SurfaceError::NothingLeft(why)) => {
                    self.tell(&Notice::warning(format!("{} is left out: {why}", label.name)));
                }
                Err(error) => return Err(failure_with(path, error)),
            }
        }
        if surfaces.is_empty() { Err(mistake_in(path, "no surface is left")) } else { Ok(surfaces) }
    }

    /// Whether the file has regions that share voxels, of which `volume` can show only one.
    fn has_overlapping_regions(&self, volume: &Volume, source: &Source) -> Result<bool> {
        let has_several = volume.meta().labels.as_ref().is_some_and(|labels| labels.len() > 1);
        if !has_several || !source.path.exists() {
            return Ok(false);
        }
        let mut options = source.read_options().map_err(Error::usage)?;
        options.reference = source.like.is_some().then(|| *volume.grid());
        // A volume in memory, or one that a plugin reads, has no regions to ask for.
        let loaded = voxfuse_formats::read(&source.path, &options, &self.progress);
        self.progress.check()?;
        let notices = loaded.map(|loaded| loaded.notices).unwrap_or_default();
        Ok(notices.iter().any(|notice| notice.kind == NoticeKind::Overlap))
    }

    fn open_region(&self, source: &Source, id: u32, how: &MeshOptions) -> Result<Volume> {
        let mut alone = source.clone();
        alone.region = Some(id.to_string());
        self.open_to_mesh(&alone, how.remove_table)
    }

    fn chosen_structures(
        &self,
        volume: &Volume,
        source: &Source,
        how: &MeshOptions,
        has_overlap: bool,
    ) -> Result<LabelTable> {
        let mistake = |why| mistake_in(&source.path, why);
        let table = how.table.as_ref().map(voxfuse_formats::read_label_table).transpose()?;
        let mut structures = Structures::of(volume, table.as_ref()).map_err(mistake)?;
        let listed = volume.meta().labels.iter().filter(|_| has_overlap);
        for &id in listed.flat_map(|labels| labels.keys()) {
            // A region that is not in the volume is either empty or wholly covered by others.
            if id != 0
                && !structures.table.contains_key(&id)
                && let Ok(covered) =
                    Structures::of(&self.open_region(source, id, how)?, table.as_ref())
            {
                structures.table.extend(covered.table);
                structures.unlisted.extend(covered.unlisted);
            }
        }
        let chosen = structures.choose(&how.labels).map_err(mistake)?;
        let unlisted: Vec<_> =
            structures.unlisted.iter().filter(|id| chosen.contains_key(id)).collect();
        if !unlisted.is_empty() {
            self.tell(&Notice::warning(format!(
                "the labels {unlisted:?} are missing from the table, so their names and colours are generated"
            )));
        }
        Ok(chosen)
    }
}

/// The two ways of saying which surfaces a volume has.
fn iso_and_labels() -> [Setting; 2] {
    ["iso", "labels"].map(Setting::new)
}

fn check_distinct(paths: &[PathBuf]) -> Result<()> {
    for (n, path) in paths.iter().enumerate() {
        // Names that differ only in case are one file on Windows and macOS.
        if paths[..n].iter().any(|other| other.as_os_str().eq_ignore_ascii_case(path)) {
            let path = path.display();
            let message = format!("two labels would be written to {path}; put {{id}} in the name");
            return Err(Error::usage(message));
        }
    }
    Ok(())
}

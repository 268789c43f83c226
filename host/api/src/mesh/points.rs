//! The voxels in a range of values, as a point cloud.

use voxfuse_formats::OutputSet;
use voxfuse_formats::mesh::Part;
use voxfuse_process::surface::{Density, Keep, point_cloud, remove_stray_points};
use voxfuse_scene::document::Source;
use voxfuse_volume::{Mesh, Setting};

use super::{MeshFile, check_mesh_output, failure_with, name_after};
use crate::{Error, Library, Result};

/// Which voxels become points, and which points stay. A volume needs `min` or `max`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PointOptions {
    /// The lowest value that becomes a point.
    pub min: Option<f64>,
    /// The highest value that becomes a point.
    pub max: Option<f64>,
    /// Clear everything outside the body first.
    pub remove_table: bool,
    /// Which clusters stay.
    pub keep: Keep,
    /// Remove the points with fewer neighbours than this.
    pub min_neighbours: usize,
    /// Points within this distance are neighbours; by default the longest side of a voxel.
    pub radius_mm: Option<f64>,
}

impl Library {
    /// A point at the centre of each chosen voxel of a volume; or a cloud's file, cleaned.
    pub fn points(&self, source: impl Into<Source>, how: &PointOptions) -> Result<Mesh> {
        let source = source.into();
        let (mut cloud, voxel_mm) = self.all_points(&source, how)?;
        if how.keep == Keep::default() && how.min_neighbours == 0 {
            return Ok(cloud);
        }
        let Some(radius_mm) = how.radius_mm.or(voxel_mm) else {
            let radius = Setting::new("radius");
            return Err(Error::usage(format!("say how far apart neighbours may be with {radius}")));
        };
        let density = Density { radius_mm, min_neighbours: how.min_neighbours };
        remove_stray_points(&mut cloud, density, how.keep, &self.progress)
            .map_err(|error| failure_with(&source.path, error))?;
        Ok(cloud)
    }

    /// As [`Library::points`], and writes the cloud.
    pub fn points_to_file(
        &self,
        source: impl Into<Source>,
        how: &PointOptions,
        file: &MeshFile,
    ) -> Result<Mesh> {
        let source = source.into();
        check_mesh_output(&file.path, &source)?;
        let cloud = self.points(source, how)?;
        let part = Part { name: &name_after(&file.path), mesh: &cloud };
        let mut outputs = OutputSet::new();
        outputs.add_meshes(&file.path, &[part], file.space)?;
        outputs.commit()?;
        Ok(cloud)
    }

    /// The cloud with its strays, and the longest side of a voxel if it comes from a volume.
    fn all_points(&self, source: &Source, how: &PointOptions) -> Result<(Mesh, Option<f64>)> {
        let has_range = how.min.or(how.max).is_some();
        if source.is_mesh() {
            if has_range {
                return Err(Error::usage(format!(
                    "{} and {} are for volumes, and the input is a cloud",
                    Setting::new("min"),
                    Setting::new("max")
                )));
            }
            let mesh = self.open_mesh(source, how.remove_table)?;
            return Ok((Mesh { triangles: Vec::new(), ..mesh }, None));
        }
        if !has_range {
            return Err(Error::usage(format!(
                "give the lowest value with {}, such as 300 for bone in CT",
                Setting::new("min")
            )));
        }
        let volume = self.open_to_mesh(source, how.remove_table)?;
        let range = how.min.unwrap_or(f64::NEG_INFINITY)..=how.max.unwrap_or(f64::INFINITY);
        let cloud =
            point_cloud(&volume, range).map_err(|error| failure_with(&source.path, error))?;
        Ok((cloud, volume.grid().spacing().into_iter().reduce(f64::max)))
    }
}

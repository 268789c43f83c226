//! What is made from a scene for other programs: its colours as a volume, and its surfaces.

use std::path::Path;

use voxfuse_formats::mesh::{MeshFormat, Part, write_parts};
use voxfuse_process::surface::{LabelSurfaces, Meshing, SurfaceError};
use voxfuse_volume::{Channels, DVec3, Grid, Mesh, Volume};

use crate::document::Plane;
use crate::{Evaluation, Result, SceneError, Slice};

impl Evaluation<'_> {
    /// Every axial slice of what is shown, in its colours, over the first volume's field of view.
    pub fn volume_as_displayed(&self) -> Result<Volume> {
        let names = self.scene.shown();
        let is_volume =
            |name: &&&str| self.scene.sources.get(**name).is_none_or(|source| !source.is_mesh());
        let first = names.iter().find(is_volume);
        let first = self.item(first.ok_or(SceneError::Invalid("no volume is shown".into()))?)?;
        let grid = first.grid()?;
        let [across, down, step] =
            [Plane::Sagittal, Plane::Coronal, Plane::Axial].map(|plane| plane.step_mm(&grid));
        let bounds = grid.bounds();
        let pixel_mm = across.min(down);
        let counts = (bounds.size() / DVec3::new(pixel_mm, pixel_mm, step)).round().max(DVec3::ONE);
        let shape = counts.to_array().map(|count| count as usize);
        let lowest = Slice::fitting(Plane::Axial, bounds, [shape[0], shape[1]])
            .at(bounds.min.z + step / 2.0);
        let mut affine = lowest.grid()?.affine();
        affine.matrix3.z_axis = DVec3::Z * step;
        let grid = Grid::new(shape, affine)?;
        let length = Channels::Rgb.count() * grid.voxel_count();
        voxfuse_volume::ensure_memory(length as u128)?;
        let mut bytes = Vec::<u8>::with_capacity(length);
        for k in 0..shape[2] {
            self.progress.report("Colouring slices", k as f64 / shape[2] as f64)?;
            let picture = self.slice(&names, &lowest.at(lowest.centre.z + step * k as f64))?;
            bytes.extend(picture.pixels().iter().flat_map(|pixel| &pixel[..3]));
        }
        let mut colours = Volume::with_channels(grid, bytes, Channels::Rgb)?;
        if let Some(fusion) = first.as_fusion() {
            return Ok(fusion.prepared()?.located(colours));
        }
        let scan = first.volume()?;
        colours.meta_mut().align_with(scan.meta());
        colours.meta_mut().patient = scan.meta().patient;
        colours.meta_mut().series.clone_from(&scan.meta().series);
        Ok(colours)
    }

    /// Writes the visible labels of `name`, or else its surface at `level`, as a mesh file.
    pub fn write_surfaces(&self, name: &str, level: Option<f64>, path: &Path) -> Result<()> {
        voxfuse_formats::ensure_not_input(path, self.scene.inputs())?;
        MeshFormat::of(path)?;
        let mistake = |why: &dyn std::fmt::Display| SceneError::Invalid(format!("{name}: {why}"));
        let volume = self.volume(name)?;
        let meshes = if self.draws_labels(name)? {
            let mut table = self.label_table(name)?;
            table.retain(|_, label| label.colour[3] > 0.0);
            if table.is_empty() {
                return Err(mistake(&"no label is visible; show some"));
            }
            self.label_surfaces(&volume, &table)
        } else {
            let level = level.ok_or_else(|| mistake(&"give the surface's value"))?;
            let mesh = Meshing::default().isosurface(&volume, level, self.progress);
            mesh.map(|mesh| vec![(name.to_owned(), mesh)])
        };
        self.progress.check()?;
        let meshes = meshes.map_err(|error| mistake(&error))?;
        let parts: Vec<_> = meshes.iter().map(|(name, mesh)| Part { name, mesh }).collect();
        Ok(write_parts(path, &parts)?)
    }

    fn label_surfaces(
        &self,
        volume: &Volume,
        table: &voxfuse_volume::LabelTable,
    ) -> Result<Vec<(String, Mesh)>, SurfaceError> {
        let labels = LabelSurfaces::new(volume)?;
        let meshes = Meshing::default().label_surfaces(&labels, table, self.progress);
        table.values().zip(meshes).map(|(label, mesh)| Ok((label.name.clone(), mesh?))).collect()
    }
}

//! From a volume to finished surfaces, with the defaults that suit its grid.

use voxfuse_volume::{Grid, LabelTable, Mesh, Progress, Volume};

use super::{Borders, Finish, Keep, LabelSurfaces, SurfaceError, finish, isosurface};

/// How surfaces are extracted and finished. What is not set follows from the volume.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Meshing {
    /// What happens at the edge of the volume.
    pub borders: Borders,
    /// Which pieces stay.
    pub keep: Keep,
    /// Rounds of smoothing; by default 30 for labels, and else none.
    pub smoothing: Option<usize>,
    /// How far smoothing may move a vertex; by default 0.4 of a voxel's longest side.
    pub max_shift_mm: Option<f64>,
    /// The share of the triangles to keep, in 0..1.
    pub share: Option<f64>,
    /// The most triangles to keep in each surface.
    pub triangles: Option<usize>,
}

impl Meshing {
    /// The finished surface around the voxels of `level` or more.
    pub fn isosurface(
        &self,
        volume: &Volume,
        level: f64,
        progress: &Progress,
    ) -> Result<Mesh, SurfaceError> {
        let mut mesh = isosurface(volume, level, self.borders, progress)?;
        finish(&mut mesh, &self.finish_on(volume.grid(), false), progress)?;
        Ok(mesh)
    }

    /// The finished surface of each structure in `table`, or why it has none.
    pub fn label_surfaces(
        &self,
        labels: &LabelSurfaces,
        table: &LabelTable,
        progress: &Progress,
    ) -> Vec<Result<Mesh, SurfaceError>> {
        labels.surfaces(
            table,
            self.borders,
            &self.finish_on(labels.volume().grid(), true),
            progress,
        )
    }

    /// Finishes a mesh that comes from no volume.
    pub fn clean(&self, mesh: &mut Mesh, progress: &Progress) -> Result<(), SurfaceError> {
        finish(mesh, &self.over(Finish::default()), progress)
    }

    fn finish_on(&self, grid: &Grid, is_labels: bool) -> Finish {
        self.over(Finish::for_grid(grid, is_labels))
    }

    fn over(&self, defaults: Finish) -> Finish {
        Finish {
            keep: self.keep,
            smoothing: self.smoothing.unwrap_or(defaults.smoothing),
            max_shift_mm: self.max_shift_mm.or(defaults.max_shift_mm),
            share: self.share,
            triangles: self.triangles,
        }
    }
}

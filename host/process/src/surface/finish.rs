//! What is done to a surface after extraction, in the order that suits it.

use voxfuse_volume::{Grid, Mesh, Progress};

use super::{Keep, SurfaceError, decimate, remove_stray_pieces, smooth, vertex_normals};

/// The settings of [`finish`]. The default only adds normals.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Finish {
    /// Which pieces stay.
    pub keep: Keep,
    /// Rounds of [`smooth`].
    pub smoothing: usize,
    /// How far smoothing may move a vertex; by default any distance.
    pub max_shift_mm: Option<f64>,
    /// The share of the triangles to keep, in 0..1.
    pub share: Option<f64>,
    /// The most triangles to keep.
    pub triangles: Option<usize>,
}

impl Finish {
    /// The settings for a surface from `grid`: smoothing stays within the voxels that it came from,
    /// and takes the steps out of labels.
    pub fn for_grid(grid: &Grid, labels: bool) -> Self {
        let coarsest = grid.spacing().into_iter().fold(0.0, f64::max);
        Self {
            smoothing: if labels { 30 } else { 0 },
            max_shift_mm: Some(0.4 * coarsest),
            ..Self::default()
        }
    }
}

/// Removes strays, smooths, decimates and adds normals.
pub fn finish(mesh: &mut Mesh, settings: &Finish, progress: &Progress) -> Result<(), SurfaceError> {
    if settings.keep != Keep::default() {
        remove_stray_pieces(mesh, settings.keep)?;
    }
    smooth(mesh, settings.smoothing, settings.max_shift_mm.unwrap_or(f64::INFINITY), progress)?;
    let share = settings.share.map(|share| (mesh.triangles.len() as f64 * share) as usize);
    decimate(
        mesh,
        share.into_iter().chain(settings.triangles).min().unwrap_or(usize::MAX),
        progress,
    )?;
    mesh.normals = vertex_normals(mesh);
    Ok(())
}

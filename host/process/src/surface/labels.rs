//! A surface for each structure of a label volume.

use std::collections::BTreeMap;

use rayon::prelude::*;
use voxfuse_volume::{
    Bounds, DAffine3, DVec3, Label, LabelTable, Mesh, Progress, Volume, VolumeError,
};

use super::marching::{Lattice, LevelSet};
use super::{Borders, Finish, SurfaceError, finish};

/// Finds where each label lies in one pass, so that a surface costs only as much as its own box.
#[derive(Clone, Debug)]
pub struct LabelSurfaces {
    volume: Volume,
    boxes: BTreeMap<u32, Bounds>,
}

impl LabelSurfaces {
    /// Fails unless every voxel is an [id](Volume::to_labels) or missing.
    pub fn new(volume: &Volume) -> Result<Self, SurfaceError> {
        let volume = volume.to_labels().map_err(|error| match error {
            VolumeError::NotAnId(value) => SurfaceError::NotLabels(value),
            VolumeError::ColourAsLabels => SurfaceError::Colour,
            other => SurfaceError::Volume(other),
        })?;
        let [width, height, depth] = volume.shape();
        let mut boxes = BTreeMap::new();
        let mut values = vec![0.0; width];
        for row in 0..height * depth {
            volume.read_f64(row * width, &mut values);
            let mut min = DVec3::new(0.0, (row % height) as f64, (row / height) as f64);
            for run in values.chunk_by(|a, b| a == b) {
                let id = run[0] as u32;
                let max = min + DVec3::X * (run.len() - 1) as f64;
                if id != 0 {
                    let bounds: &mut Bounds = boxes.entry(id).or_insert(Bounds { min, max });
                    *bounds = bounds.union(Bounds { min, max });
                }
                min = max + DVec3::X;
            }
        }
        Ok(Self { volume, boxes })
    }

    /// The volume, with each value exactly its id.
    pub fn volume(&self) -> &Volume {
        &self.volume
    }

    /// The ids that occur, in order, without the background's 0.
    pub fn ids(&self) -> Vec<u32> {
        self.boxes.keys().copied().collect()
    }

    /// The finished surface of each structure in `table`, in its colour, made on all cores.
    pub fn surfaces(
        &self,
        table: &LabelTable,
        borders: Borders,
        settings: &Finish,
        progress: &Progress,
    ) -> Vec<Result<Mesh, SurfaceError>> {
        let tick = progress.counter("Extracting surfaces", table.len());
        let silent = Progress::default();
        let one = |(&id, label): (&u32, &Label)| {
            progress.check()?;
            let mut mesh = self.surface(id, borders, &silent)?;
            finish(&mut mesh, settings, &silent)?;
            mesh.colours =
                vec![label.colour.map(|part| (part * 255.0).round() as u8); mesh.positions.len()];
            tick()?;
            Ok(mesh)
        };
        table.iter().collect::<Vec<_>>().into_par_iter().with_max_len(1).map(one).collect()
    }

    /// The surface of one label, midway between its voxels and the others, with the id as each
    /// vertex's value. It shows the voxels' steps until it is [smoothed](super::smooth).
    pub fn surface(
        &self,
        id: u32,
        borders: Borders,
        progress: &Progress,
    ) -> Result<Mesh, SurfaceError> {
        let bounds = self.boxes.get(&id).ok_or(SurfaceError::NoSuchLabel(id))?;
        let grid = self.volume.grid();
        let start = (bounds.min - 1.0).max(DVec3::ZERO);
        let first = start.to_array().map(|n| n as usize);
        let side =
            |axis: usize| (bounds.max[axis] as usize + 2).min(grid.shape()[axis]) - first[axis];
        let field = LevelSet {
            shape: [0, 1, 2].map(side),
            affine: grid.affine() * DAffine3::from_translation(start),
            level: 0.5,
            read_row: &|[j, k], row| {
                let mut ids = vec![0.0; row.len()];
                self.volume.read_f64(grid.offset([first[0], first[1] + j, first[2] + k]), &mut ids);
                for (out, here) in row.iter_mut().zip(ids) {
                    *out = f32::from(here == f64::from(id));
                }
            },
        };
        let mesh = Lattice::classify(&field, borders).march(&field, progress)?;
        Ok(Mesh { values: vec![id as f32; mesh.positions.len()], ..mesh })
    }
}

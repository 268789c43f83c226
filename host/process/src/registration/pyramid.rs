//! A scan at several resolutions, and the points of it that are compared with the other scan.

use glam::{Affine3A, Vec3A};
use voxfuse_volume::{DAffine3, DVec3, Volume, VolumeError};

use crate::field::{Field, index_of, reduce};
use crate::survey::Survey;

/// A scan at one resolution, with values in 0..1.
pub(super) struct Level {
    pub field: Field,
    /// Of the scan, before its values were brought into 0..1.
    pub survey: Survey,
    /// Which voxels have a value.
    present: Vec<bool>,
    /// Which voxels are body.
    body: Vec<bool>,
}

/// A point of the scan that is laid over the other.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// Millimetres from the centre of the body.
    pub offset: Vec3A,
    /// The scan's value there, in 0..1.
    pub value: f32,
}

/// The levels at `spacings`, which fall from coarse to fine.
pub(super) fn build(
    volume: &Volume,
    survey: &Survey,
    spacings: &[f64],
) -> Result<Vec<Level>, VolumeError> {
    let mut volume = volume.clone();
    let mut levels = Vec::new();
    for spacing in spacings.iter().rev() {
        volume = reduce(&volume, *spacing)?;
        let values = volume.to_f32();
        let normalised = values.iter().map(|value| survey.normalise(*value)).collect();
        levels.push(Level {
            field: Field::new(*volume.grid(), normalised),
            survey: *survey,
            present: values.iter().map(|value| value.is_finite()).collect(),
            body: values.iter().map(|value| survey.is_body(*value)).collect(),
        });
    }
    levels.reverse();
    Ok(levels)
}

impl Level {
    /// From a probe's offset to this level's continuous index, given the way to its world.
    pub fn to_index(&self, to_world: DAffine3) -> Affine3A {
        (self.field.grid.affine().inverse() * to_world).as_affine3a()
    }

    /// The value of the voxel nearest to a continuous index, if the scan has one there.
    #[inline]
    pub fn nearest_value(&self, index: Vec3A) -> Option<f32> {
        self.field.nearest(index).filter(|n| self.present[*n]).map(|n| self.field.values[n])
    }

    /// Each voxel's value in storage order; NaN where the scan has none.
    pub fn values_or_missing(&self) -> impl Iterator<Item = f32> {
        let voxels = self.field.values.iter().zip(&self.present);
        voxels.map(|(value, present)| if *present { *value } else { f32::NAN })
    }

    /// The centre of the body, or of the grid where no voxel is body.
    pub fn centre(&self) -> DVec3 {
        let points = self.positions(&self.body);
        if points.is_empty() {
            return self.field.grid.centre();
        }
        points.iter().sum::<DVec3>() / points.len() as f64
    }

    /// The world positions of the voxels that `mask` marks.
    pub fn positions(&self, mask: &[bool]) -> Vec<DVec3> {
        let grid = &self.field.grid;
        let marked = (0..mask.len()).filter(|n| mask[*n]);
        marked.map(|n| grid.voxel_centre(index_of(n, grid.shape()))).collect()
    }

    /// The voxels within `reach` steps of the body. The air next to it shows its outline; air
    /// further out says nothing.
    pub fn around_body(&self, reach: usize) -> Vec<bool> {
        (0..reach).fold(self.body.clone(), |mask, _| self.grow(&mask, true))
    }

    /// The voxels inside the body, dark ones included, and clear of its outline.
    pub fn inside_body(&self) -> Vec<bool> {
        (0..2).fold(self.around_body(1), |mask, _| self.grow(&mask, false))
    }

    /// Spreads `value` to each voxel's six neighbours.
    fn grow(&self, mask: &[bool], value: bool) -> Vec<bool> {
        let shape = self.field.grid.shape();
        let strides = [1, shape[0], shape[0] * shape[1]];
        let reached = |n: usize| {
            let index = index_of(n, shape);
            mask[n] == value
                || (0..3).any(|axis| {
                    (index[axis] > 0 && mask[n - strides[axis]] == value)
                        || (index[axis] + 1 < shape[axis] && mask[n + strides[axis]] == value)
                })
        };
        (0..mask.len()).map(|n| reached(n) == value).collect()
    }

    /// About `count` probes of this level, spread evenly over the voxels of `coarse` that `region`
    /// marks. They lie off the voxel centres: on them, interpolation would favour poses that line
    /// the two grids up.
    pub fn probes(
        &self,
        coarse: &Self,
        region: &[bool],
        centre: DVec3,
        count: usize,
    ) -> Vec<Probe> {
        let cells = coarse.positions(region);
        let cell_axes = coarse.field.grid.affine().matrix3;
        let to_index = self.to_index(DAffine3::from_translation(centre));
        let mut random = fastrand::Rng::with_seed(count as u64);
        let probe = |n: usize| {
            let jitter = DVec3::from([(); 3].map(|()| random.f64() - 0.5));
            let world = *cells.get(n * cells.len() / count)? + cell_axes * jitter;
            let offset = (world - centre).as_vec3a();
            let index = to_index.transform_point3a(offset);
            self.nearest_value(index)?;
            Some(Probe { offset, value: self.field.sample(index).0 })
        };
        (0..count).filter_map(probe).collect()
    }
}

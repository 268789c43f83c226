//! Moving things from one patient space to another.
//!
//! A [`Transform`] is a chain of affine maps and deformations. Composing and inverting only
//! rearrange the chain, so they lose nothing, and a scan is resampled once however long it is.
//!
//! Points and meshes travel with the transform, from the moving space to the fixed one. Voxels are
//! fetched the opposite way: each fixed voxel asks where it comes from. That is the way in which a
//! [`DisplacementField`] points, so resampling looks it up, and moving a point solves for it.

mod field;

use rayon::prelude::*;

pub use self::field::DisplacementField;
use crate::resample::resample_at;
use crate::{DAffine3, DVec3, Grid, Interpolation, Mesh, Progress, Volume, VolumeError, resample};

/// Takes points of a moving space to a fixed one, in RAS millimetres. Clones are cheap.
///
/// Transforms compose before they are applied, so that a scan is resampled once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transform {
    /// In the order in which they act on a moving point. No two affine links are neighbours.
    links: Vec<Link>,
}

#[derive(Clone, Debug, PartialEq)]
enum Link {
    Affine {
        forwards: DAffine3,
        backwards: DAffine3,
    },
    /// The field lies in the space after this link.
    Warp(DisplacementField),
    /// The field lies in the space before this link.
    InverseWarp(DisplacementField),
}

impl Link {
    fn affine(forwards: DAffine3) -> Self {
        Self::Affine { forwards, backwards: forwards.inverse() }
    }

    fn inverse(&self) -> Self {
        match self.clone() {
            Self::Affine { forwards, backwards } => {
                Self::Affine { forwards: backwards, backwards: forwards }
            }
            Self::Warp(field) => Self::InverseWarp(field),
            Self::InverseWarp(field) => Self::Warp(field),
        }
    }

    fn forwards(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Affine { forwards, .. } => forwards.transform_point3(point),
            Self::Warp(field) => field.fixed_point(point),
            Self::InverseWarp(field) => field.continued_point(point),
        }
    }

    #[inline]
    fn backwards(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Affine { backwards, .. } => backwards.transform_point3(point),
            Self::Warp(field) => field.moving_point(point),
            Self::InverseWarp(field) => field.fixed_point(point),
        }
    }

    fn trend(&self) -> DAffine3 {
        match self {
            Self::Affine { forwards, .. } => *forwards,
            Self::Warp(field) => field.trend().inverse(),
            Self::InverseWarp(field) => field.trend(),
        }
    }
}

impl From<DAffine3> for Transform {
    /// The transform that takes a moving point `p` to `affine × p`.
    fn from(affine: DAffine3) -> Self {
        Self { links: vec![Link::affine(affine)] }
    }
}

impl From<DisplacementField> for Transform {
    fn from(field: DisplacementField) -> Self {
        Self { links: vec![Link::Warp(field)] }
    }
}

impl Transform {
    /// This transform, and then `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let mut links = self.links.clone();
        for link in &next.links {
            match (links.last_mut(), link) {
                (Some(last @ Link::Affine { .. }), Link::Affine { forwards, .. }) => {
                    *last = Link::affine(*forwards * last.trend());
                }
                _ => links.push(link.clone()),
            }
        }
        Self { links }
    }

    /// The transform from the fixed space to the moving one.
    #[must_use]
    pub fn inverse(&self) -> Self {
        Self { links: self.links.iter().rev().map(Link::inverse).collect() }
    }

    /// The matrix from moving to fixed points, unless the transform deforms.
    pub fn as_affine(&self) -> Option<DAffine3> {
        let is_linear = self.links.iter().all(|link| matches!(link, Link::Affine { .. }));
        is_linear.then(|| self.trend())
    }

    /// The field, if the transform is nothing else.
    pub fn as_field(&self) -> Option<&DisplacementField> {
        match &self.links[..] {
            [Link::Warp(field)] => Some(field),
            _ => None,
        }
    }

    /// An affine map from moving to fixed points that is near the transform as a whole.
    pub fn trend(&self) -> DAffine3 {
        self.links.iter().map(Link::trend).reduce(|all, next| next * all).unwrap_or_default()
    }

    /// Where a moving point goes.
    pub fn move_point(&self, point: DVec3) -> DVec3 {
        self.links.iter().fold(point, |point, link| link.forwards(point))
    }

    /// Where a fixed point comes from.
    pub fn source_of(&self, point: DVec3) -> DVec3 {
        pull_back(&self.links, point)
    }

    /// The grid in the fixed space on which the last deformation is given, if it is given there.
    pub fn fixed_grid(&self) -> Option<Grid> {
        match &self.links[..] {
            [.., Link::Warp(field)] => Some(*field.grid()),
            [.., Link::Warp(field), Link::Affine { forwards, .. }] => {
                Grid::new(field.grid().shape(), *forwards * field.grid().affine()).ok()
            }
            _ => None,
        }
    }

    /// The whole transform as one field on a grid in the fixed space.
    pub fn field_on(
        &self,
        grid: &Grid,
        progress: &Progress,
    ) -> Result<DisplacementField, VolumeError> {
        match self.as_field().filter(|field| field.grid() == grid) {
            Some(field) => Ok(field.clone()),
            None => DisplacementField::from_fn(*grid, progress, |point| self.source_of(point)),
        }
    }

    /// The grid that [`move_volume`](Self::move_volume) puts a volume on that lies on `moving`.
    pub fn moved_grid(&self, moving: &Grid) -> Result<Grid, VolumeError> {
        let carried_along = || Grid::new(moving.shape(), self.trend() * moving.affine());
        self.fixed_grid().map_or_else(carried_along, Ok)
    }

    /// `volume` in its new place. It is no longer in the frame of reference that it was scanned in.
    ///
    /// A linear transform changes only its affine. A deformation resamples it linearly.
    pub fn move_volume(&self, volume: Volume) -> Result<Volume, VolumeError> {
        let grid = self.moved_grid(volume.grid())?;
        if self.as_affine().is_none() {
            return self.resample(&volume, &grid, Interpolation::Linear, &Progress::default());
        }
        let mut moved = volume.with_affine(grid.affine())?;
        moved.meta_mut().frame_of_reference = None;
        Ok(moved)
    }

    /// `volume` in its new place and on `target`, by the rules of [`resample()`].
    pub fn resample(
        &self,
        volume: &Volume,
        target: &Grid,
        interpolation: Interpolation,
        progress: &Progress,
    ) -> Result<Volume, VolumeError> {
        if self.as_affine().is_some() {
            return resample(&self.move_volume(volume.clone())?, target, interpolation, progress);
        }
        let mut moved = match &self.links[..] {
            // The usual case, in which the field needs no interpolating.
            [earlier @ .., Link::Warp(field)] if field.grid().coincides_with(target) => {
                let source = |at| pull_back(earlier, target.voxel_centre(at) + field.at(at));
                resample_at(volume, target, source, interpolation, progress)?
            }
            links => {
                let source = |at| pull_back(links, target.voxel_centre(at));
                resample_at(volume, target, source, interpolation, progress)?
            }
        };
        moved.meta_mut().frame_of_reference = None;
        Ok(moved)
    }

    /// Moves `mesh`. Its normals go, and its outside stays outside even in a mirror.
    pub fn move_mesh(&self, mesh: &mut Mesh) {
        if self.as_affine() == Some(DAffine3::IDENTITY) {
            return;
        }
        mesh.positions.par_iter_mut().for_each(|position| {
            *position = self.move_point(glam::Vec3::from(*position).as_dvec3()).as_vec3().into();
        });
        mesh.normals.clear();
        if self.trend().matrix3.determinant() < 0.0 {
            mesh.triangles.iter_mut().for_each(|corners| corners.reverse());
        }
    }
}

#[inline]
fn pull_back(links: &[Link], point: DVec3) -> DVec3 {
    links.iter().rev().fold(point, |point, link| link.backwards(point))
}

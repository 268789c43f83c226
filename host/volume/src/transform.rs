//! Moving things from one patient space to another.

use crate::{DAffine3, DVec3, Mesh, Volume, VolumeError};

/// Takes points of a moving space to a fixed one, in RAS millimetres.
///
/// Transforms compose before they are applied, so that a scan is moved once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Transform {
    affine: DAffine3,
}

impl From<DAffine3> for Transform {
    fn from(affine: DAffine3) -> Self {
        Self { affine }
    }
}

impl Transform {
    /// This transform, and then `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        (next.affine * self.affine).into()
    }

    /// Where a point goes.
    pub fn move_point(&self, point: DVec3) -> DVec3 {
        self.affine.transform_point3(point)
    }

    /// `volume` in its new place. It is no longer in the frame of reference that it was scanned in.
    pub fn move_volume(&self, volume: Volume) -> Result<Volume, VolumeError> {
        let affine = self.affine * volume.grid().affine();
        let mut moved = volume.with_affine(affine)?;
        moved.meta_mut().frame_of_reference = None;
        Ok(moved)
    }

    /// Moves `mesh`. Its normals go, and its outside stays outside even in a mirror.
    pub fn move_mesh(&self, mesh: &mut Mesh) {
        if self.affine == DAffine3::IDENTITY {
            return;
        }
        for position in &mut mesh.positions {
            *position = self.move_point(glam::Vec3::from(*position).as_dvec3()).as_vec3().into();
        }
        mesh.normals.clear();
        if self.affine.matrix3.determinant() < 0.0 {
            mesh.triangles.iter_mut().for_each(|corners| corners.reverse());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transforms_apply_in_order_and_a_mirror_keeps_a_triangle_facing_out() {
        let shift = Transform::from(DAffine3::from_translation(DVec3::X));
        let mirror = Transform::from(DAffine3::from_scale(DVec3::new(-1.0, 1.0, 1.0)));
        let mut mesh = Mesh {
            positions: vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
            triangles: vec![[0, 1, 2]],
            ..Mesh::default()
        };
        shift.then(&mirror).move_mesh(&mut mesh);
        assert_eq!(mesh.positions[1], [-2.0, 0.0, 0.0]);
        let [a, b, c] = mesh.triangles[0].map(|n| glam::Vec3::from(mesh.positions[n as usize]));
        assert_eq!((b - a).cross(c - a), glam::Vec3::Z);
    }
}

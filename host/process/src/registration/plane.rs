//! Single pictures, which move only within their plane.
//!
//! Each picture is laid in the plane z = 0 and repeated along z, so that the search for volumes
//! serves unchanged, with only the motions that keep that plane.

use glam::DQuat;
use voxfuse_volume::{DAffine3, DMat3, DVec3, Grid, Volume, VolumeError};

use crate::field::SHORTEST_SIDE;

/// The axis along which `grid` is a single slice, if it is long enough along the other two.
fn flat_axis(grid: &Grid) -> Option<usize> {
    let shape = grid.shape();
    let long_axes = shape.iter().filter(|side| **side >= SHORTEST_SIDE).count();
    shape.iter().position(|side| *side == 1).filter(|_| long_axes == 2)
}

/// The plane of a picture.
pub(super) struct Plane {
    /// The two axes that lie in it, in storage order.
    axes: [usize; 2],
    normal: DVec3,
    grid: Grid,
}

impl Plane {
    /// None unless `grid` is a single slice.
    pub fn of(grid: &Grid) -> Option<Self> {
        let axes = [[1, 2], [0, 2], [0, 1]][flat_axis(grid)?];
        let [across, down] = axes.map(|axis| grid.affine().matrix3.col(axis));
        Some(Self { axes, normal: across.cross(down).normalize(), grid: *grid })
    }

    /// The rigid motions that lay this plane and `other` in z = 0. Neither is turned over or about
    /// its normal against the other, so pictures that their headers align stay aligned.
    pub fn laid_flat_with(&self, other: &Self) -> [DAffine3; 2] {
        let own_turn = DQuat::from_rotation_arc(self.normal, DVec3::Z);
        let other_normal = other.normal * other.normal.dot(self.normal).signum();
        let other_turn = own_turn * DQuat::from_rotation_arc(other_normal, self.normal);
        let tilt_about = |plane: &Self, turn: DQuat| {
            let centre = plane.grid.centre();
            let place = (own_turn * centre).with_z(0.0);
            DAffine3::from_rotation_translation(turn, place - turn * centre)
        };
        [tilt_about(self, own_turn), tilt_about(other, other_turn)]
    }

    /// The area of what fills `volume_mm3` of the slice.
    pub fn area_mm2(&self, volume_mm3: f64) -> f64 {
        let [across, down] = self.axes.map(|axis| self.grid.affine().matrix3.col(axis));
        volume_mm3 / self.grid.voxel_volume() * across.cross(down).length()
    }

    /// `picture`, moved by `laying` and repeated in slices of `thickness_mm` on both sides of z = 0.
    pub fn extruded(
        &self,
        picture: &Volume,
        laying: DAffine3,
        thickness_mm: f64,
    ) -> Result<Volume, VolumeError> {
        let laid = laying * self.grid.affine();
        let [across, down] = self.axes.map(|axis| laid.matrix3.col(axis));
        let step = DVec3::Z * thickness_mm;
        let origin = laid.translation - step * (SHORTEST_SIDE - 1) as f64 / 2.0;
        let affine = DAffine3::from_mat3_translation(DMat3::from_cols(across, down, step), origin);
        let [width, height] = self.axes.map(|axis| self.grid.shape()[axis]);
        let grid = Grid::new([width, height, SHORTEST_SIDE], affine)?;
        Volume::new(grid, picture.to_f32().repeat(SHORTEST_SIDE))
    }
}

//! From any grid to slices that DICOM can hold, and that viewers show the right way up.
//!
//! Rows and columns must be at right angles. The standard allows tilted stacks, but ITK and many
//! viewers misplace them, so a sheared grid is resampled. Any other keeps its voxels, in another order
//! at most: that of the study's images if it has their voxels, and else the one that scanners use.

use dicom_dictionary_std::tags;
use voxfuse_volume::{DAffine3, DVec3, Grid, Interpolation, Progress, Setting, Volume, resample};

use super::elements::Elements;
use crate::error::{Parsed, bad_request};
use crate::layout::FLIP_LPS;
use crate::{Notice, NoticeKind, storage};

/// Centres that are nearer than this many voxels are one, rounded by a file.
pub(super) const SAME_VOXEL: f64 = 0.01;

/// The centres of a grid's outermost voxels.
fn corner_centres(grid: &Grid) -> [DVec3; 8] {
    let last = grid.shape().map(|side| side - 1);
    std::array::from_fn(|n| grid.voxel_centre([0, 1, 2].map(|axis| (n >> axis & 1) * last[axis])))
}

/// Whether each voxel of `grid` is one of `scan`, though their axes may be swapped or reversed.
pub(super) fn shares_voxels(grid: &Grid, scan: &Grid) -> bool {
    let steps = scan.affine().matrix3.inverse() * grid.affine().matrix3;
    let is_whole = |index: DVec3| index.abs_diff_eq(index.round(), SAME_VOXEL);
    let is_one_step = |step: DVec3| is_whole(step) && step.round().abs().element_sum() == 1.0;
    let indices = corner_centres(grid).map(|centre| scan.to_index(centre));
    (0..3).all(|axis| is_one_step(steps.col(axis)))
        && indices.iter().all(|index| is_whole(*index) && scan.holds_index(*index))
}

/// The grid that a volume is written on.
pub(super) struct Slicing {
    pub grid: Grid,
    pub is_resampled: bool,
}

impl Slicing {
    /// For images on `grid` that join `scan`.
    pub fn for_images(grid: &Grid, scan: &Grid, notices: &mut Vec<Notice>) -> Parsed<Self> {
        if grid.is_sheared() {
            let message = "the grid is sheared, which viewers misplace, so the voxels were resampled to one with right angles";
            notices.push(Notice::new(NoticeKind::Resampled, message));
            Self::new(as_scanned(&storage::upright(grid)?)?, true)
        } else if shares_voxels(grid, scan) {
            Self::new(part_of(scan, grid)?, false)
        } else {
            Self::new(as_scanned(grid)?, false)
        }
    }

    /// For labels. Those that were drawn on `scan` lie on its whole images, even if it is tilted.
    pub fn for_labels(grid: &Grid, scan: &Grid, notices: &mut Vec<Notice>) -> Parsed<Self> {
        if shares_voxels(grid, scan) {
            Self::new(*scan, false)
        } else {
            let cause = "the labels do not lie on the voxels of the study's images, and many viewers show only a SEG that does";
            let remedy = format!("put them there with {}", Setting::new("like"));
            notices.push(Notice::new(NoticeKind::Placement, cause).with_remedy(remedy));
            Self::for_images(grid, scan, notices)
        }
    }

    fn new(grid: Grid, is_resampled: bool) -> Parsed<Self> {
        if grid.shape().iter().any(|side| *side > u16::MAX.into()) {
            return Err(bad_request!(
                "DICOM holds at most {} voxels a side; crop or resample the volume",
                u16::MAX
            ));
        }
        Ok(Self { grid, is_resampled })
    }

    /// `volume` on the grid.
    pub fn apply(&self, volume: &Volume, progress: &Progress) -> Parsed<Volume> {
        if volume.grid().coincides_with(&self.grid) {
            return Ok(volume.clone());
        }
        let blends = self.is_resampled && !volume.meta().is_labels;
        let interpolation = if blends { Interpolation::Linear } else { Interpolation::Nearest };
        Ok(resample(volume, &self.grid, interpolation, &progress.unreported())?)
    }

    pub fn slice_voxels(&self) -> usize {
        self.grid.shape()[0] * self.grid.shape()[1]
    }

    /// The centre of the first pixel of slice `k`, in LPS.
    pub fn position(&self, k: usize) -> DVec3 {
        FLIP_LPS.transform_point3(self.grid.voxel_centre([0, 0, k]))
    }

    /// The directions of the rows and the columns, in LPS.
    pub fn directions(&self) -> [DVec3; 2] {
        let [across, down, _] = self.grid.directions().map(|axis| FLIP_LPS.transform_vector3(axis));
        [across, down.reject_from(across).normalize()]
    }

    pub fn normal(&self) -> DVec3 {
        let [across, down] = self.directions();
        across.cross(down)
    }

    pub fn put_size(&self, set: &mut Elements) {
        set.shorts(tags::COLUMNS, &[self.grid.shape()[0] as u16]);
        set.shorts(tags::ROWS, &[self.grid.shape()[1] as u16]);
    }

    pub fn put_orientation(&self, set: &mut Elements) {
        let cosines = self.directions().map(|axis| axis.to_array().map(without_dust));
        set.decimals(tags::IMAGE_ORIENTATION_PATIENT, cosines.as_flattened());
    }

    pub fn put_measures(&self, set: &mut Elements) {
        let [across, down, _] = self.grid.spacing();
        let step = FLIP_LPS.transform_vector3(self.grid.affine().matrix3.z_axis).dot(self.normal());
        set.decimals(tags::PIXEL_SPACING, &[down, across]);
        set.decimals(tags::SLICE_THICKNESS, &[step]);
        set.decimals(tags::SPACING_BETWEEN_SLICES, &[step]);
    }

    pub fn put_position(&self, set: &mut Elements, k: usize) {
        set.decimals(tags::IMAGE_POSITION_PATIENT, &self.position(k).to_array().map(without_dust));
    }
}

/// Turns the 1e-17 that arithmetic leaves into 0.
fn without_dust(number: f64) -> f64 {
    (number * 1e10).round() / 1e10
}

/// The box of `scan`'s voxels that `grid` has.
fn part_of(scan: &Grid, grid: &Grid) -> Parsed<Grid> {
    let indices = corner_centres(grid).map(|centre| scan.to_index(centre).round());
    let reach = voxfuse_volume::Bounds::around(indices);
    let whole = |index: DVec3| index.to_array().map(|n| n as usize);
    Ok(scan.region(whole(reach.min), whole(reach.size() + 1.0))?)
}

/// The same voxels and slices, with rows that run to the patient's left (or else back), columns that
/// run to the feet (or else back), and slices that follow their normal.
fn as_scanned(grid: &Grid) -> Parsed<Grid> {
    const LEFT: DVec3 = DVec3::NEG_X;
    const BACK: DVec3 = DVec3::NEG_Y;
    const FEET: DVec3 = DVec3::NEG_Z;
    let [i, j, k] = grid.directions();
    let [right, down] = match k.abs().max_position() {
        0 => [BACK, FEET],
        1 => [LEFT, FEET],
        _ => [LEFT, BACK],
    };
    let is_swapped = j.dot(right).abs() > i.dot(right).abs();
    let order = if is_swapped { [1, 0, 2] } else { [0, 1, 2] };
    let shape = order.map(|axis| grid.shape()[axis]);
    let mut steps = order.map(|axis| grid.affine().matrix3.col(axis));
    let mut origin = grid.affine().translation;
    for axis in 0..3 {
        let wanted = [right, down, steps[0].cross(steps[1])][axis];
        if steps[axis].dot(wanted) < 0.0 {
            origin += steps[axis] * (shape[axis] - 1) as f64;
            steps[axis] = -steps[axis];
        }
    }
    Ok(Grid::new(shape, DAffine3::from_cols(steps[0], steps[1], steps[2], origin))?)
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::DMat3;

    use super::*;

    #[test]
    fn any_turned_or_mirrored_grid_keeps_its_voxels_and_follows_its_normal() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let [x, y, z] = [(); 3].map(|()| 7.0 * random.f64());
            let turn = DMat3::from_euler(glam::EulerRot::XYZ, x, y, z);
            let sides = DVec3::new(0.5, 2.0, if random.bool() { 3.0 } else { -3.0 });
            let axes = turn * DMat3::from_diagonal(sides);
            let grid = Grid::new([4, 5, 3], DAffine3::from_mat3_translation(axes, sides)).unwrap();
            let written = as_scanned(&grid).unwrap();
            assert!(shares_voxels(&written, &grid) && shares_voxels(&grid, &written));
            assert!(written.affine().matrix3.determinant() > 0.0);
            assert!(!shares_voxels(&grid, &grid.region([1, 0, 0], [3, 5, 3]).unwrap()));
        }
    }
}

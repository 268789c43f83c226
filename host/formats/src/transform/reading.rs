//! What the readers of transforms are handed, and the arithmetic that they share.

use glam::DMat4;
use voxfuse_volume::{DAffine3, DVec3, DisplacementField, Grid, Progress, Setting, Transform};

use crate::error::{Parsed, bad_request, damaged, unsupported};
use crate::layout::FLIP_LPS;
use crate::{Notice, NoticeKind, text};

/// What a bare 4 × 4 matrix means, which its file does not say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BareMatrix {
    /// FSL's: from moving to fixed, in each volume's scaled voxels.
    Flirt,
    /// That of greedy, c3d and NiftyReg: from fixed to moving, in RAS.
    Greedy,
}

/// What some formats of transforms need to be told. Start from the default and set fields.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TransformContext {
    /// The grid of the scan that stayed.
    pub fixed: Option<Grid>,
    /// The grid of the scan that was moved.
    pub moving: Option<Grid>,
    /// Without this a bare matrix is taken for FLIRT's, with a notice.
    pub bare_matrix: Option<BareMatrix>,
}

/// One reading in progress: what was given, and what there is to report.
pub(super) struct TransformReading<'a> {
    pub fixed: Option<&'a Grid>,
    pub moving: Option<&'a Grid>,
    pub bare_matrix: Option<BareMatrix>,
    /// The caller can use a matrix only.
    pub linear_only: bool,
    pub progress: &'a Progress,
    pub notices: Vec<Notice>,
}

impl<'a> TransformReading<'a> {
    pub fn new(context: &'a TransformContext, progress: &'a Progress) -> Self {
        Self {
            fixed: context.fixed.as_ref(),
            moving: context.moving.as_ref(),
            bare_matrix: context.bare_matrix,
            linear_only: false,
            progress,
            notices: Vec::new(),
        }
    }

    pub fn notice(&mut self, kind: NoticeKind, message: impl Into<String>) {
        self.notices.push(Notice::new(kind, message));
    }

    /// The fixed and the moving grid, which `what` cannot do without.
    pub fn grids(&self, what: &str) -> Parsed<[&'a Grid; 2]> {
        let grids = self.fixed.zip(self.moving).map(Into::into);
        grids.ok_or_else(|| lacks(what, "the two volumes that were registered"))
    }

    /// Refuses the deformation `what` if only a matrix is wanted.
    pub fn allow_deformation(&self, what: &str) -> Parsed<()> {
        if self.linear_only {
            let what = text::printable(what);
            return Err(unsupported!(
                "`{what}` is not a rigid or affine transform; give one of those here"
            ));
        }
        Ok(())
    }

    /// A formula for the moving point of a fixed one, in LPS, as a field on the fixed grid.
    pub fn tabulate(&self, moving_point: impl Fn(DVec3) -> DVec3 + Sync) -> Parsed<Transform> {
        let grid = self.fixed.ok_or_else(|| lacks("a B-spline", "the fixed volume"))?;
        let in_ras = |point| flip(moving_point(flip(point)));
        Ok(DisplacementField::from_fn(*grid, self.progress, in_ras)?.into())
    }
}

fn lacks(what: &str, needed: &str) -> crate::Problem {
    bad_request!(
        "{what} has a meaning only with {needed}; in a scene, name the fixed one as the source's `like`, or register the two with this file alone as {}",
        Setting::new("apply")
    )
}

/// A point or a vector from LPS to RAS, or back.
pub(super) fn flip(vector: DVec3) -> DVec3 {
    FLIP_LPS.matrix3 * vector
}

/// Turns a map between two volumes' own coordinates into one between their places in RAS. `own` gives
/// the map from a grid's voxels to such coordinates.
pub(super) fn in_world(
    moving_to_fixed: DAffine3,
    [fixed, moving]: [&Grid; 2],
    own: impl Fn(&Grid) -> DAffine3,
) -> DAffine3 {
    let own_to_world = |grid: &Grid| grid.affine() * own(grid).inverse();
    own_to_world(fixed) * moving_to_fixed * own_to_world(moving).inverse()
}

/// From 12 numbers by rows, or from 16 of which the last four are 0 0 0 1.
pub(super) fn from_rows(numbers: &[f64]) -> Parsed<DAffine3> {
    const LAST_ROW: [f64; 4] = [0.0, 0.0, 0.0, 1.0];
    /// FreeSurfer multiplies in single precision, the last row too.
    const ROUNDING: f64 = 1e-4;
    let is_last_row = |row: &[f64]| {
        row.iter().zip(LAST_ROW).all(|(found, wanted)| (found - wanted).abs() < ROUNDING)
    };
    match numbers.split_at_checked(12) {
        Some((rows, last)) if matches!(last.len(), 0 | 4) && is_last_row(last) => {
            let matrix = DMat4::from_cols_slice(&[rows, &LAST_ROW].concat()).transpose();
            invertible(DAffine3::from_mat4(matrix))
        }
        _ => Err(damaged!("the matrix is not three rows of four numbers, and then 0 0 0 1")),
    }
}

pub(super) fn invertible(transform: DAffine3) -> Parsed<DAffine3> {
    let is_sound = transform.is_finite()
        && transform.matrix3.determinant().is_normal()
        && transform.inverse().is_finite();
    is_sound
        .then_some(transform)
        .ok_or_else(|| damaged!("the transform is not finite or not invertible"))
}

pub(super) fn unknown_kind(kind: &str) -> crate::Problem {
    unsupported!(
        "`{}` is not a rigid or affine transform, nor a deformation of a known kind; have the tool that made it write a displacement field",
        text::printable(kind)
    )
}

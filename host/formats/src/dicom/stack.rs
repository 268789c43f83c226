//! The grid of a frame's slices.
//!
//! DICOM places each slice by itself, in LPS: the centre of its first pixel, the directions of its
//! rows and columns, and the pixel spacing. Nothing states the third axis reliably. The thickness is
//! not the step, instance numbers may run either way, and the tilt tag is often wrong. So the axis is
//! the line from the first slice's position to the last one's, and the result is flipped to RAS.
//!
//! ```text
//!    even          tilted            uneven
//!   ------            ------         ------
//!   ------           ------
//!   ------          ------           ------
//!   ------         ------            ------
//!   as it is       a sheared grid    interpolated onto even slices
//! ```
//!
//! A tilted stack is not straightened, since an affine holds the shear exactly and resampling would
//! blur. An uneven one fits no affine. Taking its mean step would put anatomy centimetres out of place,
//! so every position is checked, and `regrid` moves the slices if one is off by more than rounding.

use voxfuse_volume::{DAffine3, DVec3, Grid};

use super::plane::Plane;
use super::slice::Slice;
use crate::NoticeKind::{Placement, Resampled};
use crate::error::Parsed;
use crate::layout::FLIP_LPS;
use crate::reading::Reading;

/// Slices that are nearer than this many millimetres are at one position.
pub(super) const SAME_PLACE: f64 = 0.005;

/// The steps between neighbouring pixels, and the unit normal, in LPS.
pub(super) fn axes(plane: &Plane) -> [DVec3; 3] {
    let [across, down] = plane.directions.unwrap_or([DVec3::X, DVec3::Y]);
    let spacing = plane.spacing.unwrap_or([1.0; 2]);
    [across * spacing[0], down * spacing[1], across.cross(down).normalize()]
}

/// How far from its place on an even grid of `step` a position may be for rounding, which is often to
/// a tenth of a millimetre.
pub(super) fn rounding_at(step: f64) -> f64 {
    (0.1 * step).min(0.101).max(0.01 * step)
}

/// The grid of some ordered slices and, if they do not lie on it, where each starts in its indices.
pub(super) fn place(slices: &[Slice], reading: &mut Reading) -> Parsed<(Grid, Option<Vec<DVec3>>)> {
    let plane = slices[0].plane;
    let [i, j, normal] = axes(plane);
    let positions: Vec<DVec3> = slices.iter().filter_map(|slice| slice.plane.position).collect();
    let origin = plane.position.unwrap_or_default();
    let grid = |count, k| {
        Grid::new(
            [plane.size[0], plane.size[1], count],
            FLIP_LPS * DAffine3::from_cols(i, j, k, origin),
        )
    };
    if plane.spacing.is_none()
        || (positions.is_empty() && slices.len() > 1 && plane.depth().is_none())
    {
        reading.lacks_spacing();
    }
    if slices.len() > 1 && (positions.is_empty() || plane.directions.is_none()) {
        reading.notice(Placement, "the images lack a position or an orientation; they were stacked as axial slices, so check their order and sides");
    }
    let [_, .., last] = positions[..] else {
        return Ok((grid(slices.len(), normal * plane.depth().unwrap_or(1.0))?, None));
    };

    let pixel = i.length().min(j.length());
    let height = (last - origin).dot(normal);
    let mut span = last - origin;
    if span.reject_from(normal).length() < 0.1 * pixel {
        span = normal * height;
    } else {
        reading.notice(Placement, format!("the slices are offset by {:.1}°, as with gantry tilt; the grid is sheared to match", span.angle_between(normal).to_degrees()));
    }
    let intervals = (positions.len() - 1) as f64;
    let tolerance = rounding_at(height / intervals);
    if positions.iter().enumerate().all(|(n, position)| {
        position.distance(origin + span * n as f64 / intervals)
            <= tolerance.max(0.1 * pixel.min(height / intervals))
    }) {
        return Ok((grid(positions.len(), span / intervals)?, None));
    }

    let mut gaps: Vec<f64> =
        positions.windows(2).map(|pair| (pair[1] - pair[0]).dot(normal)).collect();
    gaps.sort_by(f64::total_cmp);
    // The lower quartile keeps the detail of the thin slices, without following one odd gap.
    let steps = (height / gaps[gaps.len() / 4]).round().clamp(1.0, 1e9);
    let grid = grid(steps as usize + 1, span / steps)?;
    let least = gaps[0];
    let most = gaps[gaps.len() - 1];
    let step = height / steps;
    reading.notice(Resampled, format!(
        "the {} slices are unevenly placed or some are missing, with gaps of {least:.2} to {most:.2} mm; they were interpolated to {} slices {step:.2} mm apart",
        positions.len(), steps + 1.0
    ));
    Ok((
        grid,
        Some(
            positions
                .iter()
                .map(|&position| grid.to_index(FLIP_LPS.transform_point3(position)))
                .collect(),
        ),
    ))
}

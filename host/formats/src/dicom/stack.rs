//! Putting slices in order: by position along their normal, and where several share one, by time.

use std::cmp::Ordering;

use voxfuse_volume::{DAffine3, DVec3, Grid};

use super::catalogue::Slice;
use super::planes::Plane;
use crate::NoticeKind::{Inconsistent, Placement, Resampled};
use crate::error::{Parsed, damaged};
use crate::job::Job;
use crate::layout::FLIP_LPS;
use crate::notice::counted;

/// Slices that are nearer than this many millimetres are at one position.
pub(super) const SAME_PLACE: f64 = 0.005;

/// The steps between neighbouring pixels, and the unit normal, in LPS.
pub(super) fn axes(plane: &Plane) -> [DVec3; 3] {
    let ([across, down], spacing) =
        (plane.directions.unwrap_or([DVec3::X, DVec3::Y]), plane.spacing.unwrap_or([1.0; 2]));
    [across * spacing[0], down * spacing[1], across.cross(down).normalize()]
}

fn in_time(a: &Slice, b: &Slice) -> Ordering {
    let numbers = |slice: &Slice| {
        slice.plane.moment.into_iter().chain([slice.instance.number.unwrap_or(f64::NAN)])
    };
    let (first, second) = (numbers(a), numbers(b));
    let by_numbers = first
        .zip(second)
        .map(|(a, b)| a.total_cmp(&b))
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal);
    by_numbers.then_with(|| a.plane.dimension_indices.cmp(&b.plane.dimension_indices))
}

/// The slices of the frame that `job` asks for, in order.
pub(super) fn arrange<'a>(slices: &[Slice<'a>], job: &mut Job) -> Parsed<Vec<Slice<'a>>> {
    let mut slices = slices.to_vec();
    if slices[0].plane.position.is_none() {
        slices.sort_by(|a, b| {
            a.instance.number.unwrap_or(0.0).total_cmp(&b.instance.number.unwrap_or(0.0))
        });
        return Ok(slices);
    }
    let normal = axes(slices[0].plane)[2];
    let height = |slice: &Slice| slice.plane.position.unwrap_or_default().dot(normal);
    slices.sort_by(|a, b| height(a).total_cmp(&height(b)));
    let mut places: Vec<Vec<Slice>> =
        slices.chunk_by(|a, b| height(b) - height(a) < SAME_PLACE).map(<[_]>::to_vec).collect();
    places.iter_mut().for_each(|place| place.sort_by(in_time));

    let most = places.iter().map(Vec::len).max().unwrap_or(1);
    if places.iter().all(|place| place.len() == most) {
        let frame = job.choose_frame(most)?;
        return Ok(places.iter().map(|place| place[frame]).collect());
    }
    if 2 * places.iter().filter(|place| place.len() > 1).count() <= places.len() {
        let repeats = counted(slices.len() - places.len(), "image");
        job.notice(Inconsistent, format!("left out {repeats} at the position of an earlier one"));
        return Ok(places.iter().map(|place| place[0]).collect());
    }
    // With images missing, rank no longer tells a slice's frame; only a tag can.
    let tags = slices[0].plane.moment.len();
    for chosen in (0..tags).map(|tag| tag..tag + 1).chain(std::iter::once(0..tags - 1)) {
        let key = |slice: &Slice| {
            slice.plane.moment[chosen.clone()]
                .iter()
                .map(|number| number.to_bits())
                .collect::<Vec<_>>()
        };
        let mut frames: Vec<_> = slices.iter().map(key).collect();
        frames.sort();
        frames.dedup();
        if frames.len() == most
            && places
                .iter()
                .all(|place| place.windows(2).all(|pair| key(&pair[0]) != key(&pair[1])))
        {
            job.notice(
                Inconsistent,
                format!(
                    "the {most} frames lack {} between them",
                    counted(most * places.len() - slices.len(), "image")
                ),
            );
            let frame = &frames[job.choose_frame(most)?];
            return Ok(places
                .iter()
                .filter_map(|place| place.iter().find(|slice| key(slice) == *frame).copied())
                .collect());
        }
    }
    Err(damaged!(
        "the series has {} for {most} frames of {} slices, and nothing tells which are missing",
        counted(slices.len(), "image"),
        places.len()
    ))
}

/// The grid of some ordered slices and, if they do not lie on it, where each starts in its indices.
pub(super) fn place(slices: &[Slice], job: &mut Job) -> Parsed<(Grid, Option<Vec<DVec3>>)> {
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
        || (positions.is_empty() && slices.len() > 1 && plane.depth.is_none())
    {
        job.lacks_spacing();
    }
    if slices.len() > 1 && (positions.is_empty() || plane.directions.is_none()) {
        job.notice(Placement, "the images lack a position or an orientation; they were stacked as axial slices, so check their order and sides");
    }
    let [_, .., last] = positions[..] else {
        return Ok((grid(slices.len(), normal * plane.depth.unwrap_or(1.0))?, None));
    };

    let pixel = i.length().min(j.length());
    let (height, mut span) = ((last - origin).dot(normal), last - origin);
    if span.reject_from(normal).length() < 0.1 * pixel {
        span = normal * height;
    } else {
        job.notice(Placement, format!("the slices are offset by {:.1}°, as with gantry tilt; the grid is sheared to match", span.angle_between(normal).to_degrees()));
    }
    let intervals = (positions.len() - 1) as f64;
    // Positions are rounded, often to a tenth of a millimetre.
    let tolerance = (0.1 * height / intervals).min(0.101).max(0.01 * height / intervals);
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
    let (least, most, step) = (gaps[0], gaps[gaps.len() - 1], height / steps);
    job.notice(Resampled, format!(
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

//! Putting a volume on another file's grid, as a conversion does.

use rayon::prelude::*;
use voxfuse_volume::{Grid, Interpolation, Progress, Volume, resample};

use crate::error::{Problem, bad_request};
use crate::{Notice, NoticeKind};

/// `volume` on `grid`, and what the user should know about that.
///
/// Most label files do not say that they are. So unless `interpolation` is given, a volume of whole
/// numbers in flat patches is taken for labels, which keep their type and are never mixed.
pub fn regrid(
    volume: &Volume,
    grid: &Grid,
    interpolation: Option<Interpolation>,
    progress: &Progress,
) -> Result<(Volume, Vec<Notice>), Problem> {
    if !volume.grid().overlaps(grid) {
        return Err(bad_request!(
            "this volume and the reference lie in different places, so the result would be empty; register them first"
        ));
    }
    let (mut volume, mut notices) = (volume.clone(), Vec::new());
    let meta = volume.meta().clone();
    let is_plain =
        !meta.is_labels && !volume.is_colour() && meta.unit.is_none() && meta.segments.is_empty();
    if is_plain
        && interpolation.is_none()
        && !volume.grid().coincides_with(grid)
        && looks_like_labels(&volume)
    {
        volume.meta_mut().is_labels = true;
        notices.push(Notice::new(NoticeKind::Resampled, "the values look like labels, so each voxel took the nearest one; --interp linear mixes them"));
    }
    let resampled =
        resample(&volume, grid, interpolation.unwrap_or_default(), progress)?.with_meta(meta);
    if resampled.stats().missing > 0 && !volume.grid().coincides_with(grid) {
        let share = 100.0 * resampled.stats().missing as f64 / resampled.voxels().len() as f64;
        notices.push(Notice::new(
            NoticeKind::Resampled,
            format!("{share:.1}% of the new grid has no value in this volume, and is NaN"),
        ));
    }
    Ok((resampled, notices))
}

/// Whether all values are whole and not negative, and along each axis most that are not zero equal
/// the next one, which noise rules out in a scan.
fn looks_like_labels(volume: &Volume) -> bool {
    let (values, [nx, ny, _]) = (volume.to_f32(), volume.shape());
    let is_flat = |stride: usize| {
        let pairs = values.par_iter().zip(&values[stride..]).filter(|(value, _)| **value != 0.0);
        pairs.map(|(value, next)| if value == next { 1 } else { -1_i64 }).sum::<i64>() >= 0
    };
    let is_binary = || values.par_iter().all(|&value| value == 0.0 || value == 1.0);
    values.par_iter().all(|&value| value >= 0.0 && value.fract() == 0.0)
        && ([1, nx, nx * ny].into_iter().all(is_flat) || is_binary())
}

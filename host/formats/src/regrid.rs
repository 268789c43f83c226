//! Putting a volume on another file's grid, as a conversion does.

use voxfuse_volume::{Grid, Interpolation, Progress, Setting, Transform, Volume};

use crate::error::{Problem, bad_request};
use crate::{Notice, NoticeKind};

/// `volume` on `grid`, and what the user should know about that.
///
/// Most label files do not say that they are. So unless `interpolation` is given, a volume that
/// [looks like labels](Volume::looks_like_labels) keeps its type and is never mixed.
pub fn regrid(
    volume: &Volume,
    grid: &Grid,
    interpolation: Option<Interpolation>,
    progress: &Progress,
) -> Result<(Volume, Vec<Notice>), Problem> {
    regrid_through(volume, &Transform::default(), grid, interpolation, progress)
}

/// As [`regrid`], for a volume that `transform` moves on the way.
pub fn regrid_through(
    volume: &Volume,
    transform: &Transform,
    grid: &Grid,
    interpolation: Option<Interpolation>,
    progress: &Progress,
) -> Result<(Volume, Vec<Notice>), Problem> {
    let carried = Grid::new(volume.shape(), transform.trend() * volume.grid().affine())?;
    let stays = transform.as_affine().is_some() && carried.coincides_with(grid);
    if !carried.overlaps(grid) {
        return Err(bad_request!(
            "this volume and the reference lie in different places, so the result would be empty; register them first"
        ));
    }
    let mut notices = Vec::new();
    let may_be_labels = volume.meta().is_labels || (interpolation.is_none() && !stays);
    let labels = may_be_labels.then(|| volume.recognise_labels()).flatten();
    if labels.is_some() && !volume.meta().is_labels {
        let message = format!(
            "the values look like labels, so each voxel took the nearest one; {} mixes them",
            Setting::new("interp").set_to("linear")
        );
        notices.push(Notice::new(NoticeKind::Resampled, message));
    }
    let source = labels.as_ref().unwrap_or(volume);
    let resampled = transform
        .resample(source, grid, interpolation.unwrap_or_default(), progress)?
        .with_meta(volume.meta().clone());
    if resampled.stats().missing > 0 && !stays {
        let share = 100.0 * resampled.stats().missing as f64 / resampled.voxels().len() as f64;
        notices.push(Notice::new(
            NoticeKind::Resampled,
            format!("{share:.1}% of the new grid has no value in this volume, and is NaN"),
        ));
    }
    Ok((resampled, notices))
}

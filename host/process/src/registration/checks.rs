//! Measures of a finished registration, by evidence that it did not use.

use std::collections::BTreeMap;

use rayon::prelude::*;
use voxfuse_volume::{
    DisplacementField, Interpolation, Progress, Transform, Volume, VolumeError, label_id,
};

use super::landmarks::PointPair;
use crate::survey::Survey;

/// How far a transform misses paired landmarks, in millimetres of the moving scan.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct LandmarkErrors {
    /// The mean, which is the figure that papers give.
    pub mean: f64,
    /// The sample standard deviation.
    pub sd: f64,
    /// The median.
    pub median: f64,
    /// The largest.
    pub max: f64,
    /// Each pair's.
    pub each: Vec<f64>,
}

/// The distances from where `transform` says that each fixed point comes from to its moving point.
/// None without a pair.
pub fn landmark_errors(pairs: &[PointPair], transform: &Transform) -> Option<LandmarkErrors> {
    let miss = |pair: &PointPair| transform.source_of(pair.fixed).distance(pair.moving);
    let each: Vec<f64> = pairs.iter().map(miss).collect();
    let mut sorted = each.clone();
    sorted.sort_by(f64::total_cmp);
    let max = *sorted.last()?;
    let count = each.len();
    let mean = each.iter().sum::<f64>() / count as f64;
    let squares: f64 = each.iter().map(|error| (error - mean).powi(2)).sum();
    let sd = (squares / (count - 1).max(1) as f64).sqrt();
    let median = sorted[(count - 1) / 2].midpoint(sorted[count / 2]);
    Some(LandmarkErrors { mean, sd, median, max, each })
}

/// How well two label maps overlap: 0 not at all, 1 wholly.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Dice {
    /// The mean over the labels, each counting alike.
    pub mean: f64,
    /// Each label's, by id.
    pub each: BTreeMap<u32, f64>,
}

/// Dice's coefficient on the fixed map's grid, for each id above 0 that both maps have. None if they
/// have none in common.
pub fn dice(
    fixed: &Volume,
    moving: &Volume,
    transform: &Transform,
    progress: &Progress,
) -> Result<Option<Dice>, VolumeError> {
    let fixed = fixed.to_labels()?;
    let moving = moving.to_labels()?;
    let moved = transform.resample(&moving, fixed.grid(), Interpolation::Nearest, progress)?;
    // A label that the transform loses still counts, so the ids are those from before it.
    let in_moving = count_ids(&moving, &moving);
    let coefficient = |(id, counts): (u32, Counts)| {
        let is_common = counts.first > 0 && in_moving.contains_key(&id);
        is_common.then(|| (id, 2.0 * counts.both as f64 / (counts.first + counts.second) as f64))
    };
    let each: BTreeMap<u32, f64> =
        count_ids(&fixed, &moved).into_iter().filter_map(coefficient).collect();
    let mean = each.values().sum::<f64>() / each.len() as f64;
    Ok((!each.is_empty()).then_some(Dice { mean, each }))
}

/// The voxels that have one id in two maps.
#[derive(Clone, Copy, Default)]
struct Counts {
    first: usize,
    second: usize,
    both: usize,
}

/// For two label maps of one shape.
fn count_ids(first: &Volume, second: &Volume) -> BTreeMap<u32, Counts> {
    let [nx, ny, nz] = first.shape();
    let mut counts: BTreeMap<u32, Counts> = BTreeMap::new();
    let mut rows = [vec![0.0; nx], vec![0.0; nx]];
    for start in (0..ny * nz).map(|row| row * nx) {
        first.read_f64(start, &mut rows[0]);
        second.read_f64(start, &mut rows[1]);
        for (a, b) in rows[0].iter().zip(&rows[1]) {
            if let Some(id @ 1..) = label_id(*a) {
                let counts = counts.entry(id).or_default();
                counts.first += 1;
                counts.both += usize::from(a == b);
            }
            if let Some(id @ 1..) = label_id(*b) {
                counts.entry(id).or_default().second += 1;
            }
        }
    }
    counts
}

/// The share of the `fixed` body, in 0..1, that a field on its grid turns inside out.
///
/// The body is what lies between its first and last voxel in each row, so that the lungs count. In a
/// scan that shows none, it is everything.
pub fn folded_share(field: &DisplacementField, fixed: &Volume) -> f64 {
    let jacobian = field.jacobian();
    let determinants = jacobian.to_f32();
    // A mirror is negative throughout, and is no fold.
    let sign = field.trend().matrix3.determinant().signum() as f32;
    let is_usable = !fixed.is_colour() && fixed.shape() == jacobian.shape();
    let survey = is_usable.then(|| Survey::of(fixed)).flatten();
    let width = jacobian.shape()[0];
    let count_row = |(row, determinants): (usize, &[f32])| {
        let body = survey.map_or(0..width, |survey| {
            let mut values = vec![0.0; width];
            fixed.read_f32(row * width, &mut values);
            let first = values.iter().position(|value| survey.is_body(*value));
            let last = values.iter().rposition(|value| survey.is_body(*value));
            first.zip(last).map_or(0..0, |(first, last)| first..last + 1)
        });
        let folded = determinants[body.clone()].iter().filter(|value| **value * sign <= 0.0);
        [folded.count(), body.len()]
    };
    let rows = determinants.par_chunks(width).enumerate().map(count_row);
    let [folded, body] = rows.reduce(|| [0; 2], |a, b| [a[0] + b[0], a[1] + b[1]]);
    folded as f64 / body.max(1) as f64
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{DAffine3, DVec3, Grid};

    use super::*;

    #[test]
    fn a_label_that_is_moved_out_of_sight_counts_as_missed() {
        let grid = Grid::with_spacing([8, 1, 1], [1.0; 3]).unwrap();
        let fixed = Volume::new(grid, vec![1_u8, 1, 1, 0, 0, 3, 0, 2]).unwrap();
        let moving = Volume::new(grid, vec![1_u8, 1, 0, 0, 4, 0, 0, 2]).unwrap();
        let shift = Transform::from(DAffine3::from_translation(DVec3::X));
        let found = dice(&fixed, &moving, &shift, &Progress::default()).unwrap().unwrap();
        assert_eq!(found.each, [(1, 0.8), (2, 0.0)].into());
        assert_eq!(found.mean, 0.4);
    }

    #[test]
    fn folds_count_inside_the_body_with_its_cavities_and_a_mirror_is_none() {
        let grid = Grid::with_spacing([40, 8, 8], [1.0; 3]).unwrap();
        let is_wall = |i: usize| (10..14).contains(&i) || (26..30).contains(&i);
        let body = Volume::from_fn(grid, |[i, ..], _| if is_wall(i) { 100.0 } else { 0.0 });
        // Between 18 and 21 the map runs backwards, which central differences see at 19 and 20.
        let pleat = |point: DVec3| point - DVec3::X * 1.5 * (point.x - 18.0).clamp(0.0, 3.0);
        for side in [1.0, -1.0] {
            let map = |point| pleat(point) * DVec3::new(1.0, side, 1.0);
            let field = DisplacementField::from_fn(grid, &Progress::default(), map).unwrap();
            assert_eq!(folded_share(&field, &body), 2.0 / 20.0);
        }
    }
}

//! Summaries of a volume's finite values.

use rayon::prelude::*;

use crate::{Bounds, DVec3, Scale, Volume, Voxels};

/// Values that one task of a parallel pass takes.
pub(crate) const CHUNK: usize = 1 << 14;

/// Range, mean and spread of finite values. With none, all but the counts are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Values that are finite.
    pub count: usize,
    /// Values that are missing or infinite.
    pub missing: usize,
    /// The lowest value.
    pub min: f64,
    /// The highest value.
    pub max: f64,
    /// The mean.
    pub mean: f64,
    /// The population standard deviation.
    pub deviation: f64,
}

/// Sums about the first finite value of a run, which keeps the variance from cancelling.
struct Sums {
    count: f64,
    min: f64,
    max: f64,
    mean: f64,
    squares: f64,
}

impl Stats {
    pub(crate) fn of(volume: &Volume) -> Self {
        let len = volume.voxels().len();
        let runs: Vec<Sums> = (0..len.div_ceil(CHUNK))
            .into_par_iter()
            .map_init(
                || vec![0.0; CHUNK],
                |buffer, run| {
                    let range = run * CHUNK..len.min((run + 1) * CHUNK);
                    match (&**volume.voxels(), volume.padding()) {
                        (Voxels::U8(stored), None) => sum_integers(&stored[range], volume.scale()),
                        (Voxels::U16(stored), None) => sum_integers(&stored[range], volume.scale()),
                        (Voxels::I16(stored), None) => sum_integers(&stored[range], volume.scale()),
                        _ => {
                            volume.read_f64(range.start, &mut buffer[..range.len()]);
                            sum_run(&mut buffer[..range.len()])
                        }
                    }
                },
            )
            .collect();
        // Merged in order, so that the result does not depend on the number of threads.
        let all = runs.into_iter().filter(|run| run.count > 0.0).reduce(|a, b| {
            let count = a.count + b.count;
            let shift = b.mean - a.mean;
            Sums {
                count,
                min: a.min.min(b.min),
                max: a.max.max(b.max),
                mean: a.mean + shift * b.count / count,
                squares: a.squares + b.squares + shift * shift * a.count * b.count / count,
            }
        });
        let nan = f64::NAN;
        let all = all.unwrap_or(Sums { count: 0.0, min: nan, max: nan, mean: nan, squares: nan });
        let count = all.count as usize;
        let deviation = (all.squares / all.count).sqrt();
        Self { count, missing: len - count, min: all.min, max: all.max, mean: all.mean, deviation }
    }
}

/// Exact sums for the types that scanners write. A run of [`CHUNK`] of them overflows nothing.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sum_integers<T: Copy + Into<i32>>(stored: &[T], scale: Scale) -> Sums {
    let mut min = i32::MAX;
    let mut max = i32::MIN;
    let mut sum = 0_i32;
    let mut squares = 0_u64;
    for value in stored.iter().map(|value| (*value).into()) {
        min = min.min(value);
        max = max.max(value);
        sum += value;
        squares += u64::from(value.unsigned_abs() * value.unsigned_abs());
    }
    let count = stored.len() as u64;
    let spread = squares * count - u64::from(sum.unsigned_abs()).pow(2);
    let ends = [min, max].map(|end| scale.apply(end.into()));
    Sums {
        count: if ends.iter().all(|end| end.is_finite()) { count as f64 } else { 0.0 },
        min: ends[0].min(ends[1]),
        max: ends[0].max(ends[1]),
        mean: scale.apply(f64::from(sum) / count as f64),
        squares: spread as f64 / count as f64 * scale.slope * scale.slope,
    }
}

/// Overwrites what is not finite. One simple loop for each sum vectorises, where a joint one does not.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn sum_run(values: &mut [f64]) -> Sums {
    let pivot = values.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
    let mut count = 0_u64;
    for value in values.iter_mut() {
        let finite = value.abs() < f64::INFINITY;
        count += u64::from(finite);
        *value = if finite { *value } else { pivot };
    }
    let min = fold_lanes(values, pivot, |min, value| if value < min { value } else { min });
    let max = fold_lanes(values, pivot, |max, value| if value > max { value } else { max });
    let sum = fold_lanes(values, 0.0, |sum, value| sum + (value - pivot));
    let squares = fold_lanes(values, 0.0, |sum, value| sum + (value - pivot) * (value - pivot));
    let [sum, squares] = [sum, squares].map(|lanes| lanes.iter().sum::<f64>());
    let count = count as f64;
    Sums {
        count,
        min: min.into_iter().fold(pivot, f64::min),
        max: max.into_iter().fold(pivot, f64::max),
        mean: pivot + sum / count,
        squares: (squares - sum * sum / count).max(0.0),
    }
}

/// Folds every eighth value into one of eight results.
#[inline(always)]
fn fold_lanes(values: &[f64], start: f64, fold: impl Fn(f64, f64) -> f64) -> [f64; 8] {
    let (mut lanes, (groups, rest)) = ([start; 8], values.as_chunks::<8>());
    for group in groups {
        lanes = std::array::from_fn(|lane| fold(lanes[lane], group[lane]));
    }
    lanes.iter_mut().zip(rest).for_each(|(lane, value)| *lane = fold(*lane, *value));
    lanes
}

impl Volume {
    /// Whether no voxel has a finite value. It stops at the first that has, where statistics read all.
    pub fn is_all_missing(&self) -> bool {
        let len = self.voxels().len();
        let mut values = vec![0.0; CHUNK.min(len)];
        (0..len).step_by(CHUNK).all(|start| {
            let values = &mut values[..CHUNK.min(len - start)];
            self.read_f64(start, values);
            !values.iter().any(|value| value.is_finite())
        })
    }

    /// The centre of mass of (value − minimum) in RAS millimetres; none for a constant volume.
    pub fn centroid(&self) -> Option<DVec3> {
        let min = self.stats().min;
        let channels = self.channels().count();
        let moments = self.map_rows(|values, [j, k]| {
            let mut mass = 0.0;
            let mut along = 0.0;
            for (n, value) in values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
                mass += value - min;
                along += (value - min) * (n / channels) as f64;
            }
            glam::DVec4::new(along, mass * j as f64, mass * k as f64, mass)
        });
        let total: glam::DVec4 = moments.into_iter().sum();
        (total.w > 0.0).then(|| self.grid().to_world(total.truncate() / total.w))
    }

    /// The box around the voxels that have a value for which `keep` holds; none if no voxel does.
    pub fn bounds_where(&self, keep: impl Fn(f64) -> bool + Sync) -> Option<Bounds> {
        let channels = self.channels().count();
        let rows = self.map_rows(|values, [j, k]| {
            let first = values.iter().position(|value| keep(*value))?;
            let last = values.iter().rposition(|value| keep(*value))?;
            Some(Bounds::around(
                [first, last].map(|n| self.grid().voxel_centre([n / channels, j, k])),
            ))
        });
        let centres = rows.into_iter().flatten().reduce(Bounds::union)?;
        let half_voxel = self.grid().affine().matrix3.abs() * DVec3::splat(0.5);
        Some(Bounds { min: centres.min - half_voxel, max: centres.max + half_voxel })
    }

    fn map_rows<R: Send>(&self, map: impl Fn(&[f64], [usize; 2]) -> R + Sync) -> Vec<R> {
        let [nx, ny, nz] = self.shape();
        let len = nx * self.channels().count();
        (0..ny * nz)
            .into_par_iter()
            .map_init(
                || vec![0.0; len],
                |values, row| {
                    self.read_f64(row * len, values);
                    map(values, [row % ny, row / ny])
                },
            )
            .collect()
    }
}

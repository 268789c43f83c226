//! The numbers that describe a scan inside one region.

use rayon::prelude::*;
use voxfuse_volume::{DVec3, Grid, Volume};

use super::peak::PeakSphere;
use super::runs::{Run, voxel_count};

pub(super) const MM3_PER_ML: f64 = 1000.0;

/// A scan's values inside one region of a mask. Without any, the statistics are NaN.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct RegionStats {
    /// The region's value in the mask.
    pub label: u32,
    /// What the mask calls it.
    pub name: Option<String>,
    /// The scan's voxels whose centres lie inside, those with a missing value included.
    pub voxels: usize,
    /// Their volume in millilitres; for a region drawn on uneven slices, its volume on those.
    pub volume_ml: f64,
    /// The lowest value.
    pub min: f64,
    /// The median.
    pub median: f64,
    /// The mean.
    pub mean: f64,
    /// The highest value.
    pub max: f64,
    /// The standard deviation of the values themselves: the divisor is their number.
    pub sd: f64,
    /// For a scan in SUV, the highest mean in a sphere of 1 ml around one of the voxels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peak: Option<f64>,
    /// For a scan in SUV, the total lesion glycolysis: the mean times the volume in millilitres.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tlg: Option<f64>,
    /// The first voxel that has the highest value.
    pub max_ras_mm: Option<[f64; 3]>,
    /// The voxel of the region that is nearest to its centroid, which itself may lie outside.
    pub centre_ras_mm: Option<[f64; 3]>,
}

impl RegionStats {
    /// Of a region that holds none of a scan's voxels.
    pub fn empty(label: u32, name: Option<String>) -> Self {
        Self {
            label,
            name,
            voxels: 0,
            volume_ml: 0.0,
            min: f64::NAN,
            median: f64::NAN,
            mean: f64::NAN,
            max: f64::NAN,
            sd: f64::NAN,
            peak: None,
            tlg: None,
            max_ras_mm: None,
            centre_ras_mm: None,
        }
    }

    /// The same region with the values of `scan` in `runs`. A scan in SUV has a `sphere`.
    pub(super) fn filled(self, scan: &Volume, runs: &[Run], sphere: Option<&PeakSphere>) -> Self {
        let grid = scan.grid();
        let (mut values, hottest) = read_values(scan, runs);
        values.par_sort_unstable_by(f64::total_cmp);
        let count = values.len() as f64;
        let last = values.len().saturating_sub(1);
        let at = |n: usize| values.get(n).copied().unwrap_or(f64::NAN);
        let mean = values.iter().sum::<f64>() / count;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();

        let mut stats = Self {
            voxels: voxel_count(runs),
            min: at(0),
            median: (at(last / 2) + at(last.div_ceil(2))) / 2.0,
            mean,
            max: at(last),
            sd: (squares / count).sqrt(),
            peak: sphere.map(|sphere| sphere.highest_mean(scan, runs)),
            max_ras_mm: hottest.map(|voxel| grid.voxel_centre(voxel).into()),
            centre_ras_mm: centre(grid, runs).map(Into::into),
            ..self
        };
        stats.set_volume(stats.voxels as f64 * grid.voxel_volume() / MM3_PER_ML);
        stats
    }

    /// Sets the volume, and what follows from it.
    pub(super) fn set_volume(&mut self, millilitres: f64) {
        self.volume_ml = millilitres;
        self.tlg = self.peak.map(|_| self.mean * millilitres);
    }
}

/// The finite values in `runs`, and the first voxel that has the highest.
fn read_values(scan: &Volume, runs: &[Run]) -> (Vec<f64>, Option<[usize; 3]>) {
    let mut values = Vec::with_capacity(voxel_count(runs));
    let mut row = vec![0.0; scan.shape()[0]];
    let mut highest = f64::NEG_INFINITY;
    let mut hottest = None;
    for run in runs {
        let row = &mut row[..run.len];
        scan.read_f64(scan.grid().offset(run.start), row);
        for (steps, &value) in row.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            values.push(value);
            if value > highest {
                highest = value;
                hottest = Some(run.voxel(steps));
            }
        }
    }
    (values, hottest)
}

/// The voxel of `runs` that is nearest to their centroid.
fn centre(grid: &Grid, runs: &[Run]) -> Option<DVec3> {
    let step = grid.affine().matrix3.x_axis;
    let moment = |run: &Run| {
        let middle = grid.voxel_centre(run.start) + step * (run.len - 1) as f64 / 2.0;
        middle * run.len as f64
    };
    let centroid = runs.iter().map(moment).sum::<DVec3>() / voxel_count(runs) as f64;
    let nearest_in = |run: &Run| {
        let steps = (centroid - grid.voxel_centre(run.start)).dot(step) / step.length_squared();
        grid.voxel_centre(run.voxel((steps.round() as usize).min(run.len - 1)))
    };
    runs.iter().map(nearest_in).min_by(|a, b| a.distance(centroid).total_cmp(&b.distance(centroid)))
}

//! SUVpeak: the highest mean in a sphere of 1 ml that is centred on a voxel of the region.
//!
//! A PET voxel is a good part of the sphere, which is 12.4 mm across. Taking the voxels whose centres
//! lie inside would average 1.22 ml at 4 mm and 0.88 ml at 5 mm, so each voxel is weighted by the
//! share of it that the sphere covers instead. The sphere may reach out of the region. Where it
//! reaches missing voxels or leaves the scan, the mean is of the rest.
//!
//! The weights are the same around every voxel. They are found by sending lines along i through the
//! sphere: each line's chord is known exactly, and is shared out among the voxels that it crosses.
//! That holds for any affine, so oblique and sheared grids need nothing more.

use std::f64::consts::PI;

use rayon::prelude::*;
use voxfuse_volume::{DMat3, DVec3, Grid, Volume};

use super::runs::Run;
use super::statistics::MM3_PER_ML;

/// The lines across the sphere along j, and along k. The weights are then good to about 1e-4.
const LINES_ACROSS: f64 = 256.0;

/// A sphere around more voxels than this, of 0.1 mm and less, would take hours, and gives no peak.
const MOST_VOXELS: usize = 1 << 21;

/// The weights of the voxels around one of a grid.
pub(super) struct PeakSphere {
    rows: Vec<Row>,
}

/// The weights of neighbouring voxels along i.
struct Row {
    /// From the sphere's centre to the first of them.
    offset: [isize; 3],
    weights: Vec<f64>,
}

impl PeakSphere {
    pub fn on(grid: &Grid) -> Self {
        let radius_mm = (3.0 * MM3_PER_ML / (4.0 * PI)).cbrt();
        // From indices to a space in which the sphere has a radius of 1.
        let axes = grid.affine().matrix3 * radius_mm.recip();
        let extent = [0, 1, 2].map(|axis| axes.inverse().row(axis).length());
        let reach = [0, 1, 2].map(|axis| {
            let voxels = extent[axis].round() as usize;
            voxels.min(grid.shape()[axis] - 1) as isize
        });
        let voxels: usize = reach.iter().map(|reach| 2 * *reach as usize + 1).product();
        let mut rows = Vec::new();
        if voxels <= MOST_VOXELS {
            for k in -reach[2]..=reach[2] {
                for j in -reach[1]..=reach[1] {
                    rows.extend(Row::new(axes, extent, [reach[0], j, k]));
                }
            }
        }
        Self { rows }
    }

    /// The highest mean around any voxel of `runs` that has a value; NaN if none has.
    pub fn highest_mean(&self, scan: &Volume, runs: &[Run]) -> f64 {
        runs.par_iter().map(|run| self.highest_along(scan, *run)).reduce(|| f64::NAN, f64::max)
    }

    fn highest_along(&self, scan: &Volume, run: Run) -> f64 {
        let mut sums = vec![0.0; run.len];
        let mut covered = vec![0.0; run.len];
        let mut values = Vec::new();
        for row in &self.rows {
            let start = [0, 1, 2].map(|axis| run.start[axis] as isize + row.offset[axis]);
            values.resize(run.len + row.weights.len() - 1, 0.0);
            read_padded(scan, start, &mut values);
            for (shift, weight) in row.weights.iter().enumerate() {
                let totals = sums.iter_mut().zip(&mut covered);
                for ((sum, covered), value) in totals.zip(&values[shift..]) {
                    *sum += if value.is_finite() { weight * value } else { 0.0 };
                    *covered += if value.is_finite() { *weight } else { 0.0 };
                }
            }
        }
        values.resize(run.len, 0.0);
        scan.read_f64(scan.grid().offset(run.start), &mut values);
        let centres = (0..run.len).filter(|&n| values[n].is_finite());
        centres.map(|n| sums[n] / covered[n]).fold(f64::NAN, f64::max)
    }
}

impl Row {
    /// The row at `j` and `k` from the centre, up to `reach` voxels either way, if the sphere meets it.
    fn new(axes: DMat3, extent: [f64; 3], [reach, j, k]: [isize; 3]) -> Option<Self> {
        let mut weights = vec![0.0; 2 * reach as usize + 1];
        for (z, depth) in strips(k, extent[2]) {
            for (y, height) in strips(j, extent[1]) {
                let Some([enters, leaves]) = chord(axes * DVec3::new(0.0, y, z), axes.x_axis)
                else {
                    continue;
                };
                for (weight, i) in weights.iter_mut().zip(-reach..) {
                    let length = leaves.min(i as f64 + 0.5) - enters.max(i as f64 - 0.5);
                    *weight += length.max(0.0) * height * depth;
                }
            }
        }
        let first = weights.iter().position(|weight| *weight > 0.0)?;
        let last = weights.iter().rposition(|weight| *weight > 0.0)?;
        Some(Self { offset: [first as isize - reach, j, k], weights: weights[first..=last].into() })
    }
}

/// The middle and the width of equal strips of the part of `voxel` that lies within `extent` of 0.
fn strips(voxel: isize, extent: f64) -> impl Iterator<Item = (f64, f64)> {
    let low = (voxel as f64 - 0.5).max(-extent);
    let high = (voxel as f64 + 0.5).min(extent);
    let count = (LINES_ACROSS * (high - low) / (2.0 * extent)).ceil();
    let width = (high - low) / count;
    (0..count as usize).map(move |n| (low + (n as f64 + 0.5) * width, width))
}

/// The steps from `point` at which a line enters and leaves the unit sphere.
fn chord(point: DVec3, step: DVec3) -> Option<[f64; 2]> {
    let middle = -point.dot(step) / step.length_squared();
    let clearance = 1.0 - (point + step * middle).length_squared();
    let half = (clearance / step.length_squared()).sqrt();
    (clearance > 0.0).then_some([middle - half, middle + half])
}

/// Fills `out` with the values from `start` on along i, and with NaN beyond the scan.
fn read_padded(scan: &Volume, start: [isize; 3], out: &mut [f64]) {
    out.fill(f64::NAN);
    let [nx, ny, nz] = scan.shape().map(|side| side as isize);
    let [i, j, k] = start;
    let first = i.max(0);
    let end = (i + out.len() as isize).min(nx);
    if first < end && (0..ny).contains(&j) && (0..nz).contains(&k) {
        let offset = scan.grid().offset([first, j, k].map(|n| n as usize));
        scan.read_f64(offset, &mut out[(first - i) as usize..(end - i) as usize]);
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::DAffine3;

    use super::*;

    /// Anisotropic, turned and sheared.
    fn any_grid(random: &mut fastrand::Rng, largest_mm: f64) -> Grid {
        let mut between = |low: f64, high: f64| low + (high - low) * random.f64();
        let spacing = DVec3::from([(); 3].map(|()| largest_mm * between(0.5, 1.0)));
        let axis = DVec3::from([(); 3].map(|()| between(0.1, 1.0))).normalize();
        let mut axes = DMat3::from_diagonal(spacing);
        axes.z_axis.y = between(-0.3, 0.3) * spacing.z;
        let turned = DMat3::from_axis_angle(axis, between(0.0, 6.0)) * axes;
        Grid::new([41; 3], DAffine3::from_mat3(turned)).unwrap()
    }

    const MIDDLE: Run = Run { start: [19, 20, 20], len: 3 };

    #[test]
    fn the_sphere_holds_one_millilitre_on_any_grid() {
        let mut random = fastrand::Rng::with_seed(1);
        for largest_mm in [1.0, 2.0, 3.0, 5.0, 8.0, 30.0] {
            let grid = any_grid(&mut random, largest_mm);
            let sphere = PeakSphere::on(&grid);
            let voxels: f64 = sphere.rows.iter().flat_map(|row| &row.weights).sum();
            let cubic_mm = voxels * grid.voxel_volume();
            assert!((cubic_mm - 1000.0).abs() < 0.2, "{cubic_mm} at {largest_mm} mm");
        }
    }

    #[test]
    fn one_hot_voxel_is_diluted_in_a_millilitre() {
        let grid = any_grid(&mut fastrand::Rng::with_seed(2), 4.0);
        let scan = Volume::from_fn(grid, |voxel, _| if voxel == [20; 3] { 101.0 } else { 1.0 });
        let peak = PeakSphere::on(&grid).highest_mean(&scan, &[MIDDLE]);
        let expected = 1.0 + 100.0 * grid.voxel_volume() / 1000.0;
        assert!((peak / expected - 1.0).abs() < 2e-4, "{peak} is not {expected}");
    }

    #[test]
    fn a_paraboloid_loses_three_fifths_of_the_squared_radius() {
        let grid = any_grid(&mut fastrand::Rng::with_seed(3), 1.0);
        let top = grid.centre();
        let scan = Volume::from_fn(grid, |_, point| (100.0 - point.distance_squared(top)) as f32);
        let peak = PeakSphere::on(&grid).highest_mean(&scan, &[MIDDLE]);
        // Taking each voxel at its centre adds the second moment of a voxel.
        let voxel_moment: f64 = grid.spacing().iter().map(|side| side * side / 12.0).sum();
        let expected = 100.0 - 0.6 * 6.203_505_f64.powi(2) - voxel_moment;
        assert!((peak - expected).abs() < 0.02, "{peak} is not {expected}");
    }

    #[test]
    fn what_is_missing_or_beyond_the_scan_is_left_out() {
        let grid = Grid::centred([3, 2, 1], [4.0; 3]).unwrap();
        let scan = Volume::from_fn(grid, |[i, ..], _| if i == 0 { f32::NAN } else { 7.0 });
        let peak = |len| PeakSphere::on(&grid).highest_mean(&scan, &[Run { start: [0; 3], len }]);
        assert!((peak(3) - 7.0).abs() < 1e-12);
        assert!(peak(1).is_nan());
    }
}

//! Mutual information between probes of one scan and the values under them in the other.
//!
//! The joint histogram bins a probe's own value plainly and spreads the value under it with a
//! cubic B-spline, which makes the measure differentiable (Mattes et al. 2003).

use glam::{Affine3A, DMat3, Mat3A, Vec3A, Vec4};
use rayon::prelude::*;
use voxfuse_volume::DAffine3;

use super::pyramid::{Level, Probe};

/// Probes in one parallel task. It is fixed, so sums do not depend on the number of threads.
const CHUNK: usize = 8192;
/// Bins along each side of the quick histogram.
const QUICK_BINS: usize = 8;

/// Mutual information in nats, as a function of the pose of a fixed set of probes.
pub(super) struct Information<'a> {
    target: &'a Level,
    probes: Vec<Probe>,
    bins: usize,
    /// The share of the probes on offer that lay in the target's field of view.
    pub overlap: f64,
}

/// What the target holds under one probe.
struct Reading {
    /// The first of the four histogram cells that it falls in.
    cell: u32,
    /// Its place between two bins, in 0..1.
    fraction: f32,
    /// The change in value for each step along the target's i, j and k.
    slope: Vec3A,
}

impl<'a> Information<'a> {
    /// Keeps the probes that `pose` puts in the target's field of view. They stay the same while
    /// the pose changes, so nothing is gained by sliding awkward ones out of it.
    pub fn new(target: &'a Level, offered: &[Probe], pose: DAffine3, bins: usize) -> Self {
        let to_index = target.to_index(pose);
        let seen = |p: &Probe| target.nearest_value(to_index.transform_point3a(p.offset)).is_some();
        let probes: Vec<Probe> = offered.iter().copied().filter(seen).collect();
        let overlap = probes.len() as f64 / offered.len().max(1) as f64;
        Self { target, probes, bins, overlap }
    }

    /// The mutual information at `pose`.
    pub fn value(&self, pose: DAffine3) -> f64 {
        self.with_gradient(pose).0
    }

    /// The mutual information at `pose`, and its derivative by each entry of the pose.
    pub fn with_gradient(&self, pose: DAffine3) -> (f64, DAffine3) {
        if self.probes.is_empty() {
            return (0.0, DAffine3::ZERO);
        }
        let to_index = self.target.to_index(pose);
        let parts: Vec<_> = self.probes.par_chunks(CHUNK).map(|p| self.read(p, to_index)).collect();
        let mut joint = vec![0.0; self.bins * self.row_length()];
        for (counts, _) in &parts {
            joint.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let information = replace_with_pointwise(&mut joint, self.row_length());

        let pulls: Vec<(Mat3A, Vec3A)> = (self.probes.par_chunks(CHUNK).zip(&parts))
            .map(|(probes, (_, readings))| total_pull(probes, readings, &joint))
            .collect();
        let linear: DMat3 = pulls.iter().map(|pull| pull.0.as_dmat3()).sum();
        let shift = pulls.iter().map(|pull| pull.1.as_dvec3()).sum();
        let scale = (self.bins - 1) as f64 / self.probes.len() as f64;
        let to_world = self.target.field.grid.affine().matrix3.inverse().transpose() * scale;
        let by_index = DAffine3::from_mat3_translation(linear, shift);
        (information, DAffine3::from_mat3(to_world) * by_index)
    }

    /// The spline reaches past both ends of the bins.
    fn row_length(&self) -> usize {
        self.bins + 3
    }

    fn read(&self, probes: &[Probe], to_index: Affine3A) -> (Vec<f32>, Vec<Reading>) {
        let mut counts = vec![0.0; self.bins * self.row_length()];
        let last_bin = (self.bins - 1) as f32;
        let read = |probe: &Probe| {
            let (value, slope) = self.target.field.sample(to_index.transform_point3a(probe.offset));
            let row = (probe.value * last_bin + 0.5) as u32;
            let column = (value * last_bin) as u32;
            let cell = row * self.row_length() as u32 + column;
            Reading { cell, fraction: value * last_bin - column as f32, slope }
        };
        let readings: Vec<Reading> = probes.iter().map(read).collect();
        for reading in &readings {
            let cells = &mut counts[reading.cell as usize..];
            (Vec4::from_slice(cells) + spline(reading.fraction)).write_to_slice(cells);
        }
        (counts, readings)
    }
}

/// How the information changes with the linear part and the shift of the map to voxel indices.
fn total_pull(probes: &[Probe], readings: &[Reading], pointwise: &[f32]) -> (Mat3A, Vec3A) {
    let mut linear = Mat3A::ZERO;
    let mut shift = Vec3A::ZERO;
    for (probe, reading) in probes.iter().zip(readings) {
        let gains = Vec4::from_slice(&pointwise[reading.cell as usize..]);
        let pull = reading.slope * gains.dot(spline_slope(reading.fraction));
        let offset = probe.offset;
        linear += Mat3A::from_cols(pull * offset.x, pull * offset.y, pull * offset.z);
        shift += pull;
    }
    (linear, shift)
}

/// The cubic B-spline's four weights as polynomials in the fraction, from the constant term up.
const SPLINE: [Vec4; 4] = [
    Vec4::new(1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0, 0.0),
    Vec4::new(-0.5, 0.0, 0.5, 0.0),
    Vec4::new(0.5, -1.0, 0.5, 0.0),
    Vec4::new(-1.0 / 6.0, 0.5, -0.5, 1.0 / 6.0),
];

#[inline]
fn spline(t: f32) -> Vec4 {
    SPLINE[0] + (SPLINE[1] + (SPLINE[2] + SPLINE[3] * t) * t) * t
}

#[inline]
fn spline_slope(t: f32) -> Vec4 {
    SPLINE[1] + (SPLINE[2] * 2.0 + SPLINE[3] * (3.0 * t)) * t
}

/// Replaces each count by ln(p(a, b) / p(a) p(b)), and returns the mean of that: the information.
fn replace_with_pointwise(joint: &mut [f32], row_length: usize) -> f64 {
    let mut columns = vec![0.0; row_length];
    for row in joint.chunks(row_length) {
        columns.iter_mut().zip(row).for_each(|(sum, count)| *sum += count);
    }
    let total: f32 = columns.iter().sum();
    let mut information = 0.0;
    for row in joint.chunks_mut(row_length) {
        let share = row.iter().sum::<f32>() / total;
        for (cell, column) in row.iter_mut().zip(&columns) {
            let count = std::mem::take(cell);
            if count > 1e-6 {
                *cell = (count / (share * column)).ln();
                information += f64::from(count) * f64::from(*cell);
            }
        }
    }
    information / f64::from(total.max(1.0))
}

/// A rough mutual information from nearest voxels and few bins, and the probes' overlap.
pub(super) fn quick(target: &Level, probes: &[Probe], pose: DAffine3) -> (f64, f64) {
    let to_index = target.to_index(pose);
    let bin = |value: f32| ((value * QUICK_BINS as f32) as u32 as usize).min(QUICK_BINS - 1);
    let mut joint = [0.0; QUICK_BINS * QUICK_BINS];
    for probe in probes {
        if let Some(value) = target.nearest_value(to_index.transform_point3a(probe.offset)) {
            joint[bin(probe.value) * QUICK_BINS + bin(value)] += 1.0;
        }
    }
    let overlap = f64::from(joint.iter().sum::<f32>()) / probes.len().max(1) as f64;
    (replace_with_pointwise(&mut joint, QUICK_BINS), overlap)
}

#[cfg(test)]
mod tests {
    use voxfuse_volume::{DVec3, Grid, Volume};

    use super::super::pyramid;
    use super::*;
    use crate::survey::Survey;

    #[test]
    fn a_table_has_its_textbook_information() {
        assert!((replace_with_pointwise(&mut [5.0, 0.0, 0.0, 5.0], 2) - 2_f64.ln()).abs() < 1e-6);
        assert!(replace_with_pointwise(&mut [1.0, 2.0, 3.0, 6.0], 2).abs() < 1e-6);
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        let affine = DAffine3::from_rotation_z(0.5) * DAffine3::from_scale([2.0, 2.5, 3.0].into());
        let grid = Grid::new([40; 3], affine).unwrap();
        let blob = |p: DVec3| (-p.distance_squared(grid.centre()) / 400.0).exp();
        let volume = Volume::from_fn(grid, |_, p| (blob(p) * (2.0 + (p.x / 6.0).sin())) as f32);
        let level = &pyramid::build(&volume, &Survey::of(&volume).unwrap(), &[1.0]).unwrap()[0];
        let probes = level.probes(level, &level.around_body(1), grid.centre(), 20_000);
        let shifted = |shift: DVec3, angle: f64| {
            DAffine3::from_translation(grid.centre() + shift) * DAffine3::from_rotation_y(angle)
        };
        let start = DVec3::new(2.0, -1.0, 1.5);
        let information = Information::new(level, &probes, shifted(start, 0.0), 24);
        let gradient = information.with_gradient(shifted(start, 0.0)).1;
        let turn = gradient.z_axis.x - gradient.x_axis.z;
        for (shift, angle, exact) in
            [(DVec3::X, 0.0, gradient.translation.x), (DVec3::ZERO, 0.1, turn * 0.1)]
        {
            let at = |t: f64| information.value(shifted(start + shift * t, angle * t));
            let measured = (at(0.05) - at(-0.05)) / 0.1;
            assert!((measured / exact - 1.0).abs() < 0.03, "{measured} {exact}");
        }
    }
}

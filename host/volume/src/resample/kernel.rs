//! Interpolation at points inside a volume's field of view.

use std::ops::Range;

use crate::{DVec3, Interpolation, Scale, Segment, Volume, Voxel};

/// The continuous indices `first + n × step`, for each n of `steps`.
pub(super) struct Line {
    pub first: DVec3,
    pub step: DVec3,
    pub steps: Range<usize>,
}

impl Line {
    #[inline(always)]
    pub(super) fn points(self) -> impl Iterator<Item = DVec3> {
        let Self { first, step, steps } = self;
        steps.map(move |n| first + step * n as i64 as f64)
    }
}

/// A volume's stored values, with what is needed to read between them.
pub(super) struct Kernel<'a, T> {
    stored: &'a [T],
    last: [usize; 3],
    strides: [usize; 3],
    scale: Scale,
    padding: Option<f64>,
    segments: &'a [Segment],
}

impl<'a, T: Voxel> Kernel<'a, T> {
    pub(super) fn new(stored: &'a [T], volume: &'a Volume) -> Self {
        let channels = volume.channels().count();
        let [nx, ny, _] = volume.shape();
        Self {
            stored,
            last: volume.shape().map(|side| side - 1),
            strides: [channels, channels * nx, channels * nx * ny],
            scale: volume.scale(),
            padding: volume.padding(),
            segments: &volume.meta().segments,
        }
    }

    /// Fills `out` with the values along `line`.
    pub(super) fn read_line(&self, interpolation: Interpolation, line: Line, out: &mut [f32]) {
        self.read_points(interpolation, line.points(), out);
    }

    /// Fills `out` with the values at continuous indices.
    pub(super) fn read_points(
        &self,
        interpolation: Interpolation,
        points: impl Iterator<Item = DVec3>,
        out: &mut [f32],
    ) {
        let channels = self.strides[0];
        let plain = channels == 1 && self.padding.is_none() && self.segments.is_empty();
        if plain && interpolation == Interpolation::Linear {
            for (out, point) in out.iter_mut().zip(points) {
                *out = self.plain_linear(point);
            }
            return;
        }
        for (voxel, point) in out.chunks_exact_mut(channels).zip(points) {
            for (channel, out) in voxel.iter_mut().enumerate() {
                *out = match interpolation {
                    Interpolation::Nearest => self.nearest(point, channel) as f32,
                    Interpolation::Cubic if self.segments.is_empty() => self.cubic(point, channel),
                    _ => self.linear(point, channel),
                };
            }
        }
    }

    /// Fills `out` with the exact values of the voxels nearest to continuous indices.
    pub(super) fn read_nearest_points(&self, points: impl Iterator<Item = DVec3>, out: &mut [f64]) {
        for (voxel, point) in out.chunks_exact_mut(self.strides[0]).zip(points) {
            for (channel, out) in voxel.iter_mut().enumerate() {
                *out = self.nearest(point, channel);
            }
        }
    }

    #[inline(always)]
    fn exact(&self, at: usize) -> f64 {
        let stored = self.stored[at].to_f64();
        if Some(stored) == self.padding { f64::NAN } else { self.scale.apply(stored) }
    }

    #[inline(always)]
    fn value(&self, at: usize) -> f32 {
        self.exact(at) as f32
    }

    /// The voxel at or below `position` along an axis, and the way from it to the next.
    #[inline(always)]
    fn split(&self, position: f64, axis: usize) -> (usize, f32) {
        let position = if position > 0.0 { position } else { 0.0 };
        let below = position as i64;
        if below as usize >= self.last[axis] {
            (self.last[axis], 0.0)
        } else {
            (below as usize, (position - below as f64) as f32)
        }
    }

    /// The flat positions of the eight voxels around `point`, and its place between them.
    #[inline(always)]
    fn cell(&self, point: DVec3) -> ([usize; 8], [f32; 3]) {
        let (i, u) = self.split(point.x, 0);
        let (j, v) = self.split(point.y, 1);
        let (k, w) = self.split(point.z, 2);
        let [x, y, z] = self.strides;
        let at = i * x + j * y + k * z;
        let x = if u > 0.0 { x } else { 0 };
        let y = if v > 0.0 { y } else { 0 };
        let z = if w > 0.0 { z } else { 0 };
        let far = at + z;
        ([at, at + x, at + y, at + x + y, far, far + x, far + y, far + x + y], [u, v, w])
    }

    fn nearest(&self, point: DVec3, channel: usize) -> f64 {
        let along = |axis: usize| self.split(point[axis] + 0.5, axis).0 * self.strides[axis];
        self.exact(along(0) + along(1) + along(2) + channel)
    }

    #[inline(always)]
    fn plain_linear(&self, point: DVec3) -> f32 {
        let (corners, [u, v, w]) = self.cell(point);
        let at = |corner: usize| self.stored[corners[corner]].to_f32();
        let mix = |a: f32, b: f32, t: f32| a + (b - a) * t;
        let near = mix(mix(at(0), at(1), u), mix(at(2), at(3), u), v);
        let far = mix(mix(at(4), at(5), u), mix(at(6), at(7), u), v);
        let stored = mix(near, far, w);
        if T::TYPE.is_float() && stored.is_nan() {
            return self.linear(point, 0);
        }
        self.scale.apply(f64::from(stored)) as f32
    }

    /// Trilinear among the present corners of the segment that has the most weight.
    fn linear(&self, point: DVec3, channel: usize) -> f32 {
        if self.nearest(point, channel).is_nan() {
            return f32::NAN;
        }
        let (corners, place) = self.cell(point);
        let values = corners.map(|at| self.value(at + channel));
        let weights: [f32; 8] = std::array::from_fn(|n| {
            let along =
                |axis: usize| if n >> axis & 1 == 1 { place[axis] } else { 1.0 - place[axis] };
            if values[n].is_nan() { 0.0 } else { along(0) * along(1) * along(2) }
        });
        let segments = values.map(|value| self.segments.iter().position(|s| s.contains(value)));
        let members =
            |of: usize| (0..8).filter(move |&n| segments[n] == segments[of] && weights[n] > 0.0);
        let weight = |of: usize| members(of).map(|n| weights[n]).sum::<f32>();
        let chosen = if segments.iter().all(|segment| *segment == segments[0]) {
            0
        } else {
            (0..8).max_by(|a, b| weight(*a).total_cmp(&weight(*b))).unwrap_or(0)
        };
        let mean = members(chosen).map(|n| weights[n] * values[n]).sum::<f32>() / weight(chosen);
        // Rounding must not carry a value over the edge of its segment.
        let (low, high) = members(chosen).fold((f32::INFINITY, f32::NEG_INFINITY), |(l, h), n| {
            (l.min(values[n]), h.max(values[n]))
        });
        mean.max(low).min(high)
    }

    fn cubic(&self, point: DVec3, channel: usize) -> f32 {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let (below, t) = self.split(point[axis], axis);
            let weights = [
                t * (t * (2.0 - t) - 1.0),
                t * t * (3.0 * t - 5.0) + 2.0,
                t * (t * (4.0 - 3.0 * t) + 1.0),
                t * t * (t - 1.0),
            ];
            [0, 1, 2, 3].map(|n| {
                let index = (below + n).saturating_sub(1).min(self.last[axis]);
                (index * self.strides[axis], weights[n] / 2.0)
            })
        });
        let mut sum = 0.0;
        for (k, w) in z {
            for (j, v) in y {
                sum +=
                    w * v * x.iter().map(|(i, u)| u * self.value(i + j + k + channel)).sum::<f32>();
            }
        }
        if sum.is_nan() { self.linear(point, channel) } else { sum }
    }
}

//! Filling closed planar contours on any grid.
//!
//! A contour stands for a slab around its plane, and a voxel is inside if its centre is. Contours of
//! one plane combine by the even-odd rule, so that one inside another is a hole.

use std::ops::Range;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use voxfuse_volume::{Bounds, Grid};

use super::slabs::Slab;

/// Contours nearer than this many millimetres along their normal share a plane.
pub(super) const SAME_PLANE: f64 = 0.05;

/// Points in RAS; the last joins the first.
pub(super) type Contour = Vec<DVec3>;

/// The unit normal of the contour that encloses most, with its largest component positive.
pub(super) fn normal_of<'a>(contours: impl Iterator<Item = &'a Contour>) -> Option<DVec3> {
    let area = |contour: &Contour| {
        contour
            .windows(2)
            .map(|pair| (pair[0] - contour[0]).cross(pair[1] - contour[0]))
            .sum::<DVec3>()
    };
    let largest = contours.map(area).max_by(|a, b| a.length().total_cmp(&b.length()))?;
    (largest * largest[largest.abs().max_position()].signum()).try_normalize()
}

/// The contours by plane, with each plane's height along `normal`, in ascending order.
pub(super) fn by_plane<'a>(
    contours: impl Iterator<Item = &'a Contour>,
    normal: DVec3,
) -> Vec<(f64, Vec<&'a Contour>)> {
    let mut all: Vec<_> = contours
        .map(|contour| (contour.iter().sum::<DVec3>().dot(normal) / contour.len() as f64, contour))
        .collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all.chunk_by(|a, b| b.0 - a.0 < SAME_PLANE)
        .map(|plane| (plane[0].0, plane.iter().map(|entry| entry.1).collect()))
        .collect()
}

/// Voxels in a row along one axis of a grid, as flat positions.
pub(super) struct Run {
    start: usize,
    stride: usize,
    pub length: usize,
}

impl Run {
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (self.start..).step_by(self.stride).take(self.length)
    }
}

/// A region's contours in one plane, and the slab that they stand for.
pub(super) struct Layer<'a> {
    pub normal: DVec3,
    pub height: f64,
    pub slab: Slab,
    pub contours: Vec<&'a Contour>,
}

impl Layer<'_> {
    /// The voxels inside one region.
    pub fn fill_all(layers: &[Self], grid: &Grid) -> Vec<Run> {
        layers.par_iter().flat_map_iter(|layer| layer.fill(grid)).collect()
    }

    /// The slab as heights along `normal`, if the layer lies across that.
    pub fn slab_along(&self, normal: DVec3) -> Option<Slab> {
        self.normal.abs_diff_eq(normal, 1e-6).then(|| self.slab.clone())
    }

    /// The contours' points on both faces of the slab.
    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        let faces = [self.slab.start, self.slab.end].map(|face| self.normal * (face - self.height));
        let points = self.contours.iter().copied().flatten();
        points.flat_map(move |&point| faces.map(|face| point + face))
    }

    /// Scans the grid's rows along the axis that lies nearest to the plane.
    fn fill(&self, grid: &Grid) -> Vec<Run> {
        let axis = (grid.affine().matrix3.transpose() * self.normal).abs().min_position();
        let to_index = grid.affine().inverse();
        let shape = grid.shape();
        let bounds = Bounds::around(self.corners().map(|point| to_index.transform_point3(point)));
        // A row on a slab's face is looked at, whatever the rounding.
        let span = |n: usize| {
            let end = (bounds.max[n] + 1e-3).floor() + 1.0;
            (bounds.min[n] - 1e-3).ceil() as usize..(end as usize).min(shape[n])
        };

        // In these coordinates of the plane, a row is a line of constant y, and x counts its voxels.
        let step = grid.affine().matrix3.col(axis);
        let along = step.reject_from_normalized(self.normal);
        let flatten = |point: DVec3| {
            DVec2::new(
                point.dot(along) / along.length_squared(),
                point.dot(self.normal.cross(along)),
            )
        };
        let edges = self
            .contours
            .iter()
            .flat_map(|contour| contour.iter().zip(contour.iter().cycle().skip(1)));
        let edges: Vec<[DVec2; 2]> =
            edges.map(|(&from, &to)| [flatten(from), flatten(to)]).collect();

        let second = (axis + 1) % 3;
        let third = (axis + 2) % 3;
        let mut runs = Vec::new();
        for (m, n) in span(second).flat_map(|m| span(third).map(move |n| (m, n))) {
            let mut index = [0; 3];
            index[second] = m;
            index[third] = n;
            let start = grid.voxel_centre(index);
            let Some(within) =
                self.within(start.dot(self.normal), step.dot(self.normal), shape[axis])
            else {
                continue;
            };
            let start = flatten(start);
            let crossing =
                edges.iter().filter(|[from, to]| (from.y <= start.y) != (to.y <= start.y));
            let mut crossings: Vec<f64> = crossing
                .map(|[from, to]| {
                    from.x + (start.y - from.y) / (to.y - from.y) * (to.x - from.x) - start.x
                })
                .collect();
            crossings.sort_by(f64::total_cmp);
            for &[enter, leave] in crossings.as_chunks().0 {
                let first = enter.max(within.start).ceil() as usize;
                let end = leave.min(within.end).ceil() as usize;
                let stride = shape[..axis].iter().product();
                runs.extend((first < end).then(|| Run {
                    start: grid.offset(index) + first * stride,
                    stride,
                    length: end - first,
                }));
            }
        }
        runs
    }

    /// The part of a row of `length` voxels that lies in the slab, given its height and rise.
    fn within(&self, height: f64, rise: f64, length: usize) -> Option<Range<f64>> {
        // A row on the face between two slabs must not be lost to rounding.
        let height = height + 1e-6;
        if rise.abs() < 1e-12 {
            return self.slab.contains(&height).then_some(0.0..length as f64);
        }
        let [a, b] = [self.slab.start, self.slab.end].map(|face| (face - height) / rise);
        Some(a.min(b).max(0.0)..a.max(b).min(length as f64)).filter(|part| !part.is_empty())
    }
}

//! Filling closed planar contours on any grid.
//!
//! A contour stands for a slab around its plane, and a voxel is inside if its centre is. Contours of
//! one plane combine by the even-odd rule, so that one inside another is a hole.

use std::ops::Range;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use voxfuse_volume::{Bounds, Grid};

/// Contours nearer than this many millimetres along their normal share a plane.
const SAME_PLANE: f64 = 0.05;
/// No scan has slices further apart, so a wider gap lies between two parts of a region.
const WIDEST_SLICE: f64 = 12.0;

/// Points in RAS; the last joins the first.
pub(super) type Contour = Vec<DVec3>;

/// The unit normal of the contour that encloses most.
pub(super) fn normal_of<'a>(contours: impl Iterator<Item = &'a Contour>) -> Option<DVec3> {
    let area = |contour: &Contour| {
        contour
            .windows(2)
            .map(|pair| (pair[0] - contour[0]).cross(pair[1] - contour[0]))
            .sum::<DVec3>()
    };
    contours.map(area).max_by(|a, b| a.length().total_cmp(&b.length()))?.try_normalize()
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

/// The usual distance between neighbouring planes, if there are neighbours.
pub(super) fn slice_step(heights: &[f64]) -> Option<f64> {
    let mut gaps: Vec<f64> = heights
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&gap| gap <= WIDEST_SLICE)
        .collect();
    gaps.sort_by(f64::total_cmp);
    gaps.get(gaps.len().saturating_sub(1) / 2).copied()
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

/// The voxels inside one region. `others` are all contours of its file, which show the slice step.
pub(super) fn fill(contours: &[Contour], others: &[&Contour], grid: &Grid) -> Vec<Run> {
    let Some(normal) = normal_of(contours.iter()) else { return Vec::new() };
    let parallel = others
        .iter()
        .copied()
        .filter(|contour| contour.iter().all(|point| (point - contour[0]).dot(normal).abs() < 0.5));
    let heights: Vec<f64> = by_plane(parallel, normal).iter().map(|plane| plane.0).collect();
    let rises = (grid.affine().matrix3.transpose() * normal).abs();
    let step = slice_step(&heights).unwrap_or(rises.max_element());
    let planes = by_plane(contours.iter(), normal);
    // A slab reaches halfway to the next plane, unless a whole slice would fit between the two.
    let reach = |n: usize, neighbour: usize| {
        planes
            .get(neighbour)
            .map(|other| (other.0 - planes[n].0).abs())
            .filter(|&gap| gap < 1.9 * step)
            .unwrap_or(step)
            / 2.0
    };
    let slabs = planes.par_iter().enumerate().flat_map_iter(|(n, (height, contours))| {
        let slab = Slab {
            normal,
            height: *height,
            extent: height - reach(n, n.wrapping_sub(1))..height + reach(n, n + 1),
            contours,
        };
        slab.fill(grid, rises.min_position())
    });
    slabs.collect()
}

struct Slab<'a> {
    normal: DVec3,
    height: f64,
    extent: Range<f64>,
    contours: &'a [&'a Contour],
}

impl Slab<'_> {
    /// Scans the grid's rows along `axis`, which should lie nearest to the plane.
    fn fill(&self, grid: &Grid, axis: usize) -> Vec<Run> {
        let (to_index, shape) = (grid.affine().inverse(), grid.shape());
        let faces =
            [self.extent.start, self.extent.end].map(|height| self.normal * (height - self.height));
        let bounds = Bounds::around(
            self.contours
                .iter()
                .copied()
                .flatten()
                .flat_map(|&point| faces.map(|face| to_index.transform_point3(point + face))),
        );
        let span = |n: usize| {
            bounds.min[n].ceil() as usize..((bounds.max[n].floor() + 1.0) as usize).min(shape[n])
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

        let (second, third) = ((axis + 1) % 3, (axis + 2) % 3);
        let mut runs = Vec::new();
        for (m, n) in span(second).flat_map(|m| span(third).map(move |n| (m, n))) {
            let mut index = [0; 3];
            (index[second], index[third]) = (m, n);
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
                let (first, end) = (
                    enter.max(within.start).ceil() as usize,
                    leave.min(within.end).ceil() as usize,
                );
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
            return self.extent.contains(&height).then_some(0.0..length as f64);
        }
        let [a, b] = [self.extent.start, self.extent.end].map(|face| (face - height) / rise);
        Some(a.min(b).max(0.0)..a.max(b).min(length as f64)).filter(|part| !part.is_empty())
    }
}

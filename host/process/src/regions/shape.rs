//! Solids in patient space.

use std::ops::Range;

use voxfuse_volume::{Bounds, DVec3, Grid};

/// Lets a voxel centre that lies on the surface be inside, whatever the rounding.
const SLACK_MM: f64 = 1e-6;

/// A solid in RAS millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// All that lies within a radius of a straight line: a sphere, if the ends are the same.
    Capsule {
        /// The ends of the line.
        ends: [DVec3; 2],
        /// The radius.
        radius: f64,
    },
    /// A box.
    Cuboid {
        /// Its middle.
        centre: DVec3,
        /// Unit vectors along its edges, at right angles.
        axes: [DVec3; 3],
        /// The lengths of its edges.
        size: DVec3,
    },
}

impl Shape {
    /// A sphere.
    pub fn sphere(centre: DVec3, radius: f64) -> Self {
        Self::Capsule { ends: [centre; 2], radius }
    }

    /// Whether `point` lies inside or on its surface.
    pub fn contains(&self, point: DVec3) -> bool {
        match *self {
            Self::Capsule { ends: [start, end], radius } => {
                let line = end - start;
                let share =
                    (point - start).dot(line) / line.length_squared().max(f64::MIN_POSITIVE);
                point.distance(start + line * share.clamp(0.0, 1.0)) <= radius + SLACK_MM
            }
            Self::Cuboid { centre, axes, size } => {
                (0..3).all(|n| (point - centre).dot(axes[n]).abs() <= size[n] / 2.0 + SLACK_MM)
            }
        }
    }

    /// The voxels of `grid` whose centres it contains.
    pub fn voxels(self, grid: Grid) -> impl Iterator<Item = [usize; 3]> {
        let [columns, rows, slices] = self.index_ranges(&grid);
        let rows = slices.flat_map(move |k| rows.clone().map(move |j| [j, k]));
        let around = rows.flat_map(move |[j, k]| columns.clone().map(move |i| [i, j, k]));
        around.filter(move |voxel| self.contains(grid.voxel_centre(*voxel)))
    }

    fn bounds(&self) -> Bounds {
        match *self {
            Self::Capsule { ends, radius } => {
                let line = Bounds::around(ends);
                Bounds { min: line.min - radius, max: line.max + radius }
            }
            Self::Cuboid { centre, axes, size } => {
                let half: DVec3 = (0..3).map(|n| axes[n].abs() * size[n] / 2.0).sum();
                Bounds { min: centre - half, max: centre + half }
            }
        }
    }

    fn index_ranges(&self, grid: &Grid) -> [Range<usize>; 3] {
        let reach = Bounds::around(self.bounds().corners().map(|corner| grid.to_index(corner)));
        [0, 1, 2].map(|axis| {
            let end = (reach.max[axis].ceil() + 1.0) as usize;
            reach.min[axis].floor() as usize..end.min(grid.shape()[axis])
        })
    }
}

//! Means over a cube, plane by plane, at a cost that does not grow with the cube.
//!
//! The cube's sum is kept up along each axis in turn, by adding what enters it and subtracting what
//! leaves. Only one plane of sums is ever held, and the input is asked for row by row, so neither
//! the input nor the means need exist as whole volumes. Several quantities share one pass, as the
//! lanes of a vector. The sums are doubles, since the errors of all those steps add up.

use std::ops::Range;

use multiversion::multiversion;

/// A `[k, j, i]` grid as a stack of planes along the longer of `k` and `j`, which makes them small.
#[derive(Clone, Copy)]
pub struct Planes {
    pub count: usize,
    pub rows: usize,
    pub columns: usize,
    are_slices: bool,
}

impl Planes {
    pub fn of([slices, rows, columns]: [usize; 3]) -> Self {
        Self {
            count: slices.max(rows),
            rows: slices.min(rows),
            columns,
            are_slices: slices >= rows,
        }
    }

    /// The voxels in one plane.
    pub fn area(&self) -> usize {
        self.rows * self.columns
    }

    /// Where a row of a plane lies in the grid.
    pub fn in_grid(&self, plane: usize, row: usize) -> Range<usize> {
        self.in_plane(if self.are_slices {
            plane * self.rows + row
        } else {
            row * self.count + plane
        })
    }

    /// Where it lies in voxels that have been [`stacked`](Self::stack).
    pub fn in_stack(&self, plane: usize, row: usize) -> Range<usize> {
        self.in_plane(plane * self.rows + row)
    }

    /// Reorders a grid's `voxels` so that each plane is in one piece, since rows that lie far apart
    /// take several times as long to fetch. `spare` is memory to reuse.
    pub fn stack<T: Copy>(&self, voxels: &mut Vec<T>, spare: &mut Vec<T>) {
        if self.are_slices {
            return;
        }
        spare.clear();
        spare.reserve_exact(voxels.len());
        for plane in 0..self.count {
            for row in 0..self.rows {
                spare.extend_from_slice(&voxels[self.in_grid(plane, row)]);
            }
        }
        std::mem::swap(voxels, spare);
    }

    /// Where a row lies in its plane.
    pub fn in_plane(&self, row: usize) -> Range<usize> {
        row * self.columns..(row + 1) * self.columns
    }
}

/// A window that moves along an axis from 0 on, and stops at the axis's ends.
#[derive(Clone, Copy)]
struct Window {
    radius: usize,
    length: usize,
}

impl Window {
    fn around(self, centre: usize) -> Range<usize> {
        centre.saturating_sub(self.radius)..self.length.min(centre + self.radius + 1)
    }

    /// What it takes in as it comes to `centre`.
    fn entering(self, centre: usize) -> Range<usize> {
        let earlier_end = if centre == 0 { 0 } else { self.around(centre - 1).end };
        earlier_end..self.around(centre).end
    }

    /// What it lets go as it comes to `centre`.
    fn leaving(self, centre: usize) -> Option<usize> {
        centre.checked_sub(self.radius + 1)
    }
}

/// The means of `N` quantities over the part of a cube that lies inside the grid.
pub struct MovingMean<const N: usize> {
    planes: Planes,
    radius: usize,
    /// The plane whose means come next.
    next: usize,
    /// For each voxel of a plane, the sum through the cube's planes.
    through_planes: Vec<[f64; N]>,
    /// For each column, the sum of those through the cube's rows.
    through_rows: Vec<[f64; N]>,
    /// For each column, the reciprocal of the cube's width there.
    shares: Vec<f64>,
    /// One row of means.
    row: Vec<[f32; N]>,
}

impl<const N: usize> MovingMean<N> {
    /// For a cube of side 2 × `radius` + 1.
    pub fn new(planes: Planes, radius: usize) -> Self {
        let across = Window { radius, length: planes.columns };
        Self {
            planes,
            radius,
            next: 0,
            through_planes: vec![[0.0; N]; planes.area()],
            through_rows: vec![[0.0; N]; planes.columns],
            shares: (0..planes.columns).map(|i| 1.0 / across.around(i).len() as f64).collect(),
            row: vec![[0.0; N]; planes.columns],
        }
    }

    /// The plane whose means come next.
    pub fn next_plane(&self) -> usize {
        self.next
    }

    /// Hands `take` each row of that plane's means, with its number. `add` adds the input of a plane
    /// and row to some sums, times a sign; it is asked for planes up to `radius` + 1 away.
    pub fn advance(
        &mut self,
        add: impl Fn(usize, usize, f64, &mut [[f64; N]]),
        mut take: impl FnMut(usize, &[[f32; N]]),
    ) {
        let depth = Window { radius: self.radius, length: self.planes.count };
        let height = Window { radius: self.radius, length: self.planes.rows };
        let plane = self.next;
        self.through_rows.fill([0.0; N]);
        for row in 0..self.planes.rows {
            // A row is brought up to date only as it is needed, while it is in the cache.
            for entering in height.entering(row) {
                let sums = &mut self.through_planes[self.planes.in_plane(entering)];
                for plane in depth.entering(plane) {
                    add(plane, entering, 1.0, sums);
                }
                if let Some(plane) = depth.leaving(plane) {
                    add(plane, entering, -1.0, sums);
                }
                accumulate(self.through_rows.as_flattened_mut(), sums.as_flattened(), 1.0);
            }
            if let Some(leaving) = height.leaving(row) {
                let sums = &self.through_planes[self.planes.in_plane(leaving)];
                accumulate(self.through_rows.as_flattened_mut(), sums.as_flattened(), -1.0);
            }
            let share = 1.0 / (depth.around(plane).len() * height.around(row).len()) as f64;
            mean_along_row(&self.through_rows, self.radius, share, &self.shares, &mut self.row);
            take(row, &self.row);
        }
        self.next += 1;
    }
}

/// Adds `values` times `sign` to `sums`.
#[multiversion(targets("x86_64+avx2"))]
pub fn accumulate<T: Copy + Into<f64>>(sums: &mut [f64], values: &[T], sign: f64) {
    for (sum, &value) in sums.iter_mut().zip(values) {
        *sum += sign * value.into();
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn mean_along_row<const N: usize>(
    sums: &[[f64; N]],
    radius: usize,
    share: f64,
    column_shares: &[f64],
    means: &mut [[f32; N]],
) {
    let nothing = [0.0; N];
    let mut total = nothing;
    for sum in sums.iter().take(radius) {
        for lane in 0..N {
            total[lane] += sum[lane];
        }
    }
    for (column, (mean, column_share)) in means.iter_mut().zip(column_shares).enumerate() {
        let entering = *sums.get(column + radius).unwrap_or(&nothing);
        // Before the row's start the index wraps round, to beyond its end.
        let leaving = *sums.get(column.wrapping_sub(radius + 1)).unwrap_or(&nothing);
        let share = share * column_share;
        for lane in 0..N {
            total[lane] += entering[lane] - leaving[lane];
        }
        *mean = total.map(|total| (total * share) as f32);
    }
}

//! One step of the warp: the best compromise between the images' pull and its own regularity.
//!
//! Neighbouring nodes are joined by springs. A spring softens as it is strained, so that its energy
//! grows as the square of a small strain but only in proportion to a large one (a smoothed total
//! variation). An organ therefore deforms smoothly within, yet may slide along its neighbour.
//!
//! With the springs' stiffness held, the step solves a sparse linear system. Jacobi sweeps with
//! Chebyshev's acceleration do that with no sums over the volume, and so with the same result on any
//! number of threads.

use multiversion::multiversion;
use rayon::prelude::*;

use super::correlation::Quadratic;
use super::level::Level;
use super::raster::{Raster, Vectors, chunks_of, strides};
use super::recipe::Recipe;

/// Few enough that a task's sums stay in the fastest cache.
const NODES_PER_TASK: usize = 1024;
const SWEEPS: usize = 12;
/// The slowest error that the acceleration is tuned to: what a plain sweep would leave of it.
const SPECTRAL_RADIUS: f32 = 0.97;
/// The images' curvature is overstated by this factor. Longer steps make the nodes oscillate.
const CAUTION: f32 = 1.3;
/// The cost of a step of one voxel, which holds the nodes that nothing else does.
const DAMPING: f32 = 0.003;

/// The stiffness of the spring from each node to the next along each axis; 0 at the grid's end.
struct Springs([Raster; 3]);

impl Springs {
    fn new(warp: &Vectors, spacing: [f64; 3], recipe: Recipe) -> Self {
        let shape = warp[0].shape;

        Self([0, 1, 2].map(|axis| {
            let per_mm2 = spacing[axis].powi(-2) as f32;
            Raster::from_rows(
                shape,
                || (),
                |(), place, row| {
                    if axis > 0 && place[axis - 1] + 1 == shape[axis] {
                        return;
                    }
                    let here = warp.each_ref().map(|component| component.row(place));
                    let next = warp.each_ref().map(|component| match axis {
                        0 => &component.row(place)[1..],
                        1 => component.row_near(place, [1, 0]),
                        _ => component.row_near(place, [0, 1]),
                    });
                    let springs = &mut row[..next[0].len()];
                    let softening = per_mm2 / recipe.yield_strain.powi(2);
                    soften(here, next, recipe.stiffness * per_mm2, softening, springs);
                },
            )
        }))
    }

    /// Adds to `sums`, for the nodes from `start` on, their neighbours' `values` times the springs.
    fn add_neighbours(&self, values: &[f32], start: usize, sums: &mut [f32]) {
        for (springs, stride) in self.0.iter().zip(strides(self.0[0].shape)) {
            let springs = &springs.values;
            add_products(&springs[start..], values.get(start + stride..).unwrap_or_default(), sums);
            let first = start.max(stride);
            if let Some(sums) = sums.get_mut(first - start..) {
                add_products(&springs[first - stride..], &values[first - stride..], sums);
            }
        }
    }
}

/// The stiffness of the springs between two rows of displacements.
#[multiversion(targets("x86_64+avx2"))]
fn soften(here: [&[f32]; 3], next: [&[f32]; 3], stiffness: f32, softening: f32, out: &mut [f32]) {
    let count = out.len();
    let here = [&here[0][..count], &here[1][..count], &here[2][..count]];
    let next = [&next[0][..count], &next[1][..count], &next[2][..count]];
    for i in 0..count {
        let [x, y, z] = [next[0][i] - here[0][i], next[1][i] - here[1][i], next[2][i] - here[2][i]];
        out[i] = stiffness / (1.0 + softening * (x * x + y * y + z * z)).sqrt();
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_products(a: &[f32], b: &[f32], sums: &mut [f32]) {
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum += a * b;
    }
}

/// For each node, displacement = `inverse` × (`load` + its neighbours' pull).
struct System {
    springs: Springs,
    load: Vectors,
    /// The entries ii, jj, kk, ij, ik and jk.
    inverse: [Raster; 6],
}

impl System {
    fn new(quadratic: Quadratic, springs: Springs, warp: &Vectors, damping: f32) -> Self {
        let Quadratic { force: mut load, curvature: mut inverse } = quadratic;
        let ones = vec![1.0; warp[0].values.len()];

        let loads = chunks_of(&mut load, NODES_PER_TASK);
        let matrices = chunks_of(&mut inverse, NODES_PER_TASK);
        loads.into_par_iter().zip(matrices).for_each(|((start, load), (_, matrix))| {
            let mut held = vec![damping; load[0].len()];
            springs.add_neighbours(&ones, start, &mut held);
            for (n, held) in held.into_iter().enumerate() {
                let curvature: [f32; 6] = std::array::from_fn(|entry| CAUTION * matrix[entry][n]);
                let present: [f32; 3] = std::array::from_fn(|axis| warp[axis].values[start + n]);
                let holding = times(curvature, present);
                for axis in 0..3 {
                    load[axis][n] += holding[axis] + damping * present[axis];
                }
                let inverse = inverted(curvature, held);
                for entry in 0..6 {
                    matrix[entry][n] = inverse[entry];
                }
            }
        });
        Self { springs, load, inverse }
    }

    fn solve(&self, start: &Vectors) -> Vectors {
        let mut newer = start.clone();
        let mut older = start.clone();
        let mut weight = 1.0;
        for sweep in 0..SWEEPS {
            self.sweep(&newer, &mut older, weight);
            std::mem::swap(&mut newer, &mut older);
            // Chebyshev's recurrence.
            let previous = if sweep == 0 { 2.0 } else { weight };
            weight = 1.0 / (1.0 - SPECTRAL_RADIUS * SPECTRAL_RADIUS * previous / 4.0);
        }
        newer
    }

    /// Replaces `older` by the next estimate: itself, moved `weight` of the way to a sweep of `newer`.
    fn sweep(&self, newer: &Vectors, older: &mut Vectors, weight: f32) {
        chunks_of(older, NODES_PER_TASK).into_par_iter().for_each(|(start, older)| {
            let nodes = start..start + older[0].len();
            let mut sums = [[0.0; NODES_PER_TASK]; 3];
            for (axis, sums) in sums.iter_mut().enumerate() {
                let sums = &mut sums[..nodes.len()];
                sums.copy_from_slice(&self.load[axis].values[nodes.clone()]);
                self.springs.add_neighbours(&newer[axis].values, start, sums);
            }
            for (older, entries) in older.into_iter().zip([[0, 3, 4], [3, 1, 5], [4, 5, 2]]) {
                let row = entries.map(|entry| &self.inverse[entry].values[nodes.clone()]);
                move_towards(row, &sums, weight, older);
            }
        });
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn move_towards(row: [&[f32]; 3], sums: &[[f32; NODES_PER_TASK]; 3], weight: f32, out: &mut [f32]) {
    let count = out.len();
    let [a, b, c] = [&row[0][..count], &row[1][..count], &row[2][..count]];
    let [x, y, z] = [&sums[0][..count], &sums[1][..count], &sums[2][..count]];
    for i in 0..count {
        out[i] += weight * (a[i] * x[i] + b[i] * y[i] + c[i] * z[i] - out[i]);
    }
}

/// A symmetric matrix times a vector.
#[inline(always)]
fn times([xx, yy, zz, xy, xz, yz]: [f32; 6], [x, y, z]: [f32; 3]) -> [f32; 3] {
    [xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z]
}

/// The inverse of a symmetric matrix with `diagonal` added.
#[inline(always)]
fn inverted(matrix: [f32; 6], diagonal: f32) -> [f32; 6] {
    // Double precision, because the matrix is nearly singular at a strong straight edge.
    let [xx, yy, zz, xy, xz, yz] = matrix.map(f64::from);
    let [xx, yy, zz] = [xx, yy, zz].map(|entry| entry + f64::from(diagonal));
    let cofactors = [
        yy * zz - yz * yz,
        xx * zz - xz * xz,
        xx * yy - xy * xy,
        xz * yz - xy * zz,
        xy * yz - xz * yy,
        xy * xz - xx * yz,
    ];
    let scale = 1.0 / (xx * cofactors[0] + xy * cofactors[3] + xz * cofactors[4]);
    cofactors.map(|cofactor| (cofactor * scale) as f32)
}

/// Moves `warp` to the least of `quadratic` plus the springs' energy, or a voxel towards it.
pub(super) fn step(level: &Level, mut quadratic: Quadratic, recipe: Recipe, warp: &mut Vectors) {
    let voxel = (level.nodes.finest_spacing() / 2.0) as f32;
    if recipe.tether > 0.0 {
        quadratic.add_tether(recipe.tether / level.length_mm().powi(2), warp);
    }
    // Springs that rest at the warp's own broad trend resist only its bending.
    let trend = recipe.bends.then(|| warp.each_ref().map(broad_trend));
    if let Some(trend) = &trend {
        add_scaled(trend, -1.0, warp);
    }
    let springs = Springs::new(warp, level.nodes.spacing(), recipe);
    let system = System::new(quadratic, springs, warp, DAMPING / (voxel * voxel));
    let solved = system.solve(warp);
    for (warp, solved) in warp.iter_mut().zip(&solved) {
        for (value, solved) in warp.values.iter_mut().zip(&solved.values) {
            *value += (solved - *value).clamp(-voxel, voxel);
        }
    }
    if let Some(trend) = &trend {
        add_scaled(trend, 1.0, warp);
    }
}

fn broad_trend(component: &Raster) -> Raster {
    let halving = component.shape.map(|side| side > 1);
    component.reduced(halving).expanded(component.shape, halving)
}

fn add_scaled(vectors: &Vectors, factor: f32, sums: &mut Vectors) {
    for (sums, component) in sums.iter_mut().zip(vectors) {
        for (sum, value) in sums.values.iter_mut().zip(&component.values) {
            *sum += factor * value;
        }
    }
}

//! Local correlation of the fixed and the warped image, and how the nodes should move to raise it.
//!
//! In a small window around each node, the fixed values are fitted by a straight line in the warped
//! ones, which leaves 1 − ρ² of their variance. The cost is the logarithm of that: the window's
//! mutual information, if its values were Gaussian. The line may fall as well as rise and differs
//! from window to window, so other contrasts and uneven brightness do no harm. The logarithm makes
//! windows that fit well count most, and those with no counterpart hardly at all.

use std::cell::RefCell;

use multiversion::multiversion;
use rayon::prelude::*;

use super::joint::JointHistogram;
use super::level::Level;
use super::raster::{Raster, Vectors, chunks_of, reduce_rows};
use super::recipe::Recipe;
use crate::survey::{quantile, sorted};

const NODES_PER_TASK: usize = 4096;
/// The weight of each neighbouring node in a window, which makes its sigma 1.4 voxels.
const WINDOW_BLUR: f32 = 0.15;
/// Variation below this share of the range of values is not matched.
const NOISE: f32 = 0.003;
/// Above this ρ², a window's gain is that of |ρ|, which pulls harder on a poor fit than ρ² does.
const FAINT: f32 = 0.1;
/// The least variance of a window that says how alike the scans are.
const TEXTURED: f32 = 1e-4;

/// The cost near the present warp, as a quadratic in each node's step s: ½ sᵀ`curvature` s − `force`ᵀs.
pub(super) struct Quadratic {
    pub force: Vectors,
    /// The entries ii, jj, kk, ij, ik and jk.
    pub curvature: [Raster; 6],
}

impl Quadratic {
    /// Adds ½ `strength` |displacement|² at each node.
    pub fn add_tether(&mut self, strength: f32, warp: &Vectors) {
        for (axis, component) in warp.iter().enumerate() {
            for (node, displacement) in component.values.iter().enumerate() {
                self.force[axis].values[node] -= strength * displacement;
                self.curvature[axis].values[node] += strength;
            }
        }
    }
}

/// How alike two images are, over the windows in which both show something.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Likeness {
    /// The mean of ρ².
    pub explained: f32,
    /// The share of that which comes from windows of opposite contrast.
    pub inverted: f32,
    /// How much the ratio of the two contrasts varies: the interquartile range of its logarithm.
    pub contrast_spread: f32,
}

impl Likeness {
    /// The share of what was unexplained `before` that still is.
    pub fn share_left(&self, before: &Self) -> f32 {
        (1.0 - self.explained) / (1.0 - before.explained).max(f32::EPSILON)
    }
}

/// The mean values and products in the window around each node.
pub(super) struct Windows {
    /// The means of 1, f, m, f², m² and fm, for fixed values f and warped ones m, with 0 where either
    /// is missing.
    moments: [Raster; 6],
}

/// One window's statistics.
struct Window {
    /// The share of its voxels that both images have.
    present: f32,
    fixed_mean: f32,
    warped_mean: f32,
    fixed_variance: f32,
    warped_variance: f32,
    covariance: f32,
}

impl Window {
    /// ρ².
    #[inline(always)]
    fn explained(&self) -> f32 {
        (self.covariance * self.covariance / (self.fixed_variance * self.warped_variance)).min(1.0)
    }
}

impl Windows {
    pub fn new(level: &Level, warped: &Raster) -> Self {
        let fixed = &level.fixed.raster;
        let moments = reduce_rows(fixed.shape, level.halving, |place, rows| {
            let [present, f, m, ff, mm, fm] = rows;
            keep_shared(fixed.row(place), warped.row(place), present, f, m);
            multiply(f, f, ff);
            multiply(m, m, mm);
            multiply(f, m, fm);
        });
        Self { moments: moments.map(|moment| moment.blurred(WINDOW_BLUR)) }
    }

    #[inline(always)]
    fn window(&self, node: usize) -> Window {
        let present = self.moments[0].values[node];
        let scale = 1.0 / present.max(1e-3);
        let mean = |moment: usize| self.moments[moment].values[node] * scale;
        Window {
            present,
            fixed_mean: mean(1),
            warped_mean: mean(2),
            fixed_variance: (mean(3) - mean(1) * mean(1)).max(0.0) + NOISE * NOISE,
            warped_variance: (mean(4) - mean(2) * mean(2)).max(0.0) + NOISE * NOISE,
            covariance: mean(5) - mean(1) * mean(2),
        }
    }

    pub fn likeness(&self) -> Likeness {
        let counts = |window: &Window| {
            window.present > 0.5
                && window.fixed_variance > TEXTURED
                && window.warped_variance > 2.0 * NOISE * NOISE
        };
        let windows =
            (0..self.moments[0].values.len()).map(|node| self.window(node)).filter(counts);
        let mut explained = 0.0;
        let mut inverted = 0.0;
        let mut ratios = Vec::new();
        for window in windows {
            explained += f64::from(window.explained());
            if window.covariance < 0.0 {
                inverted += f64::from(window.explained());
            }
            ratios.push(window.fixed_variance / window.warped_variance);
        }
        if explained == 0.0 {
            return Likeness::default();
        }
        let ratios = sorted(ratios);
        Likeness {
            explained: (explained / ratios.len() as f64) as f32,
            inverted: (inverted / explained) as f32,
            contrast_spread: 0.5 * libm::logf(quantile(&ratios, 0.75) / quantile(&ratios, 0.25)),
        }
    }

    /// The cost falls with a voxel's warped value m at the rate a·f − b·m − c. This gives a, b and c,
    /// summed over the windows that hold the voxel.
    fn coefficients(&self, tolerance: f32) -> [Raster; 3] {
        let mut coefficients = [(); 3].map(|()| Raster::zeros(self.moments[0].shape));

        chunks_of(&mut coefficients, NODES_PER_TASK).into_par_iter().for_each(
            |(start, [a, b, c])| {
                for n in 0..a.len() {
                    let window = self.window(start + n);
                    let explained = window.explained();
                    // Both factors are 1 for a window that is half explained.
                    let sureness = (0.5 + tolerance) / (1.0 - explained + tolerance);
                    let reach = ((FAINT + 0.5) / (FAINT + explained)).sqrt();
                    let trust = window.present * sureness * reach;
                    let slope = window.covariance / window.warped_variance;
                    a[n] = trust * slope / window.fixed_variance;
                    b[n] = a[n] * slope;
                    c[n] = a[n] * window.fixed_mean - b[n] * window.warped_mean;
                }
            },
        );
        coefficients.map(|coefficient| coefficient.blurred(WINDOW_BLUR))
    }

    /// The Gauss-Newton model of the cost.
    pub fn quadratic(&self, level: &Level, warped: &Raster, recipe: Recipe) -> Quadratic {
        thread_local! {
            static ROWS: RefCell<[Vec<f32>; 7]> = RefCell::default();
        }
        let coefficients = self.coefficients(recipe.tolerance);
        let fixed = &level.fixed.raster;
        let joint = (recipe.information > 0.0)
            .then(|| JointHistogram::new(fixed, warped, recipe.information));
        let spacing = level.fixed.grid.spacing();
        let sums = reduce_rows(fixed.shape, level.halving, |place, out: [_; 9]| {
            ROWS.with_borrow_mut(|rows| {
                rows.iter_mut().for_each(|row| row.resize(fixed.shape[0], 0.0));
                let [line, a, b, c, x, y, z] = rows;
                for (coefficient, row) in coefficients.iter().zip([&mut *a, &mut *b, &mut *c]) {
                    coefficient.expand_row(level.halving, place, line, row);
                }
                gradient(warped, place, spacing, [x, y, z]);

                turn_into_rates(fixed.row(place), warped.row(place), a, b, c);
                if let Some(joint) = &joint {
                    joint.add_rates(fixed.row(place), warped.row(place), a, b);
                }
                project(a, b, [x, y, z], c, out);
            });
        });
        let [x, y, z, curvature @ ..] = sums;
        Quadratic { force: [x, y, z], curvature }
    }
}

/// Turns the rates and curvatures by a row's values into those by its displacements, in the order of
/// [`Quadratic`]'s fields. `spare` is working memory.
fn project(
    rates: &[f32],
    curvatures: &[f32],
    gradient: [&[f32]; 3],
    spare: &mut [f32],
    out: [&mut [f32]; 9],
) {
    const ENTRIES: [[usize; 3]; 3] = [[3, 6, 7], [6, 4, 8], [7, 8, 5]];
    for row in 0..3 {
        multiply(rates, gradient[row], out[row]);
        multiply(curvatures, gradient[row], spare);
        for column in row..3 {
            multiply(spare, gradient[column], out[ENTRIES[row][column]]);
        }
    }
}

/// Central differences per millimetre along a row, with 0 next to what is missing.
fn gradient(image: &Raster, place: [usize; 2], spacing: [f64; 3], [x, y, z]: [&mut [f32]; 3]) {
    let scale = spacing.map(|spacing| 0.5 / spacing as f32);
    let row = image.row(place);
    let last = row.len() - 1;
    if last > 0 {
        difference(&row[2..], row, scale[0], &mut x[1..last]);
    }
    x[0] = 0.0;
    x[last] = 0.0;
    difference(image.row_near(place, [1, 0]), image.row_near(place, [-1, 0]), scale[1], y);
    difference(image.row_near(place, [0, 1]), image.row_near(place, [0, -1]), scale[2], z);
}

#[multiversion(targets("x86_64+avx2"))]
fn difference(after: &[f32], before: &[f32], scale: f32, out: &mut [f32]) {
    for ((out, after), before) in out.iter_mut().zip(after).zip(before) {
        let change = (after - before) * scale;
        *out = if change.is_nan() { 0.0 } else { change };
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn multiply(a: &[f32], b: &[f32], out: &mut [f32]) {
    for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
        *out = a * b;
    }
}

/// Copies both rows with 0 where either is missing, and marks the other voxels with 1.
#[multiversion(targets("x86_64+avx2"))]
fn keep_shared(fixed: &[f32], warped: &[f32], present: &mut [f32], f: &mut [f32], m: &mut [f32]) {
    let count = fixed.len();
    let warped = &warped[..count];
    let [present, f, m] = [&mut present[..count], &mut f[..count], &mut m[..count]];
    for i in 0..count {
        let is_missing = (fixed[i] + warped[i]).is_nan();
        present[i] = if is_missing { 0.0 } else { 1.0 };
        f[i] = if is_missing { 0.0 } else { fixed[i] };
        m[i] = if is_missing { 0.0 } else { warped[i] };
    }
}

/// Replaces `a` by a·f − b·m − c, and clears both it and `b` where a value is missing.
#[multiversion(targets("x86_64+avx2"))]
fn turn_into_rates(fixed: &[f32], warped: &[f32], a: &mut [f32], b: &mut [f32], c: &[f32]) {
    let count = fixed.len();
    let [warped, c] = [&warped[..count], &c[..count]];
    let [a, b] = [&mut a[..count], &mut b[..count]];
    for i in 0..count {
        let rate = a[i] * fixed[i] - b[i] * warped[i] - c[i];
        a[i] = if rate.is_nan() { 0.0 } else { rate };
        b[i] = if rate.is_nan() { 0.0 } else { b[i] };
    }
}

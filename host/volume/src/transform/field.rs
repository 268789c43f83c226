//! A deformation, as a displacement at each voxel of a grid.
//!
//! Between voxels the displacement is trilinear, and beyond the field of view it is zero. Both are
//! as in ITK, so that a field means the same here as in the program that made it.
//!
//! The opposite way has no formula, and is solved for each point by Newton's method. That needs a
//! map without the jump at the border, so there the field is continued along its *trend*, the affine
//! map that fits it best. The trend also gives the first guess, which matters when a field holds a
//! large shift or turn.

use std::sync::Arc;

use rayon::prelude::*;

use crate::grid::to_vector;
use crate::{DAffine3, DMat3, DVec3, Grid, Progress, Volume, VolumeError, Voxels};

/// The trend is fitted to at most this many voxels along each axis.
const TREND_SAMPLES: usize = 17;
/// An inverse is found once it leads to within this many millimetres of the point.
const TOLERANCE_MM: f64 = 1e-4;
const MAX_NEWTON_STEPS: usize = 40;
/// How often a step that does not help is halved.
const MAX_HALVINGS: usize = 6;
/// How many voxels from a dead end the search starts again, in turn.
const RESTART_DISTANCES: [f64; 3] = [1.0, 3.0, 8.0];

/// For each voxel of a grid in the fixed space, the way to its point in the moving space, in RAS
/// millimetres. Clones share the displacements.
#[derive(Clone, PartialEq)]
pub struct DisplacementField {
    grid: Grid,
    displacements: Arc<Vec<[f32; 3]>>,
    to_index: DAffine3,
    /// From an index to the moving point, as nearly as an affine map can.
    trend: DAffine3,
    inverse_trend: DAffine3,
}

/// A trial solution of the inverse.
#[derive(Clone, Copy)]
struct Guess {
    index: DVec3,
    /// From where the index leads to where it should.
    miss: DVec3,
    /// The derivative of the moving point by the index.
    slope: DMat3,
}

impl Guess {
    fn is_solution(&self) -> bool {
        self.miss.length_squared() < TOLERANCE_MM * TOLERANCE_MM
    }

    fn is_nearer_than(&self, other: &Self) -> bool {
        self.miss.length_squared() < other.miss.length_squared()
    }
}

impl DisplacementField {
    /// A field with one finite displacement for each voxel of `grid`, i fastest.
    pub fn new(grid: Grid, displacements: Vec<[f32; 3]>) -> Result<Self, VolumeError> {
        if displacements.len() != grid.voxel_count() {
            let expected = 3 * grid.voxel_count();
            return Err(VolumeError::Length { expected, found: 3 * displacements.len() });
        }
        let is_unusable = |vector: &&[f32; 3]| !vector.iter().all(|part| part.is_finite());
        let unusable = displacements.par_iter().filter(is_unusable).count();
        if unusable > 0 {
            return Err(VolumeError::Displacements(unusable));
        }
        let trend = fit_trend(&grid, &displacements);
        Ok(Self {
            grid,
            displacements: Arc::new(displacements),
            to_index: grid.affine().inverse(),
            trend,
            inverse_trend: trend.inverse(),
        })
    }

    /// The field that leads each voxel's centre to `moving_point` of it, computed on all cores.
    pub fn from_fn(
        grid: Grid,
        progress: &Progress,
        moving_point: impl Fn(DVec3) -> DVec3 + Sync,
    ) -> Result<Self, VolumeError> {
        let [nx, ny, nz] = grid.shape();
        let mut displacements: Vec<[f32; 3]> = Voxels::zeroed_vec(grid.voxel_count())?;
        let row_done = progress.counter("Making a displacement field", ny * nz);
        displacements.par_chunks_mut(nx).enumerate().try_for_each(|(row, out)| {
            for (i, out) in out.iter_mut().enumerate() {
                let point = grid.voxel_centre([i, row % ny, row / ny]);
                *out = (moving_point(point) - point).as_vec3().into();
            }
            row_done()
        })?;
        Self::new(grid, displacements)
    }

    /// Where the displacements are given, in the fixed space.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// One for each voxel, i fastest.
    pub fn displacements(&self) -> &[[f32; 3]] {
        &self.displacements
    }

    /// The affine map from fixed to moving points that is nearest to the field.
    pub fn trend(&self) -> DAffine3 {
        self.trend * self.to_index
    }

    /// The determinant of the Jacobian at each voxel, by central differences: the volume in the
    /// moving space of a unit volume in the fixed one. The map folds where its sign changes.
    pub fn jacobian(&self) -> Volume {
        let shape = self.grid.shape();
        let axes = self.grid.affine().matrix3;
        let voxel_volume = axes.determinant();
        Volume::from_fn(self.grid, |index, _| {
            let [i, j, k] = [0, 1, 2].map(|axis| {
                let mut before = index;
                let mut after = index;
                before[axis] = index[axis].saturating_sub(1);
                after[axis] = (index[axis] + 1).min(shape[axis] - 1);
                let steps = (after[axis] - before[axis]).max(1) as f64;
                axes.col(axis) + (self.at(after) - self.at(before)) / steps
            });
            (DMat3::from_cols(i, j, k).determinant() / voxel_volume) as f32
        })
    }

    #[inline]
    pub(super) fn at(&self, index: [usize; 3]) -> DVec3 {
        widen(self.displacements[self.grid.offset(index)])
    }

    /// The moving point of a fixed one.
    #[inline]
    pub(super) fn moving_point(&self, point: DVec3) -> DVec3 {
        let index = self.to_index.transform_point3(point);
        if !self.grid.holds_index(index) {
            return point;
        }
        point + self.interpolate(index.clamp(DVec3::ZERO, self.last_index())).0
    }

    /// As [`Self::moving_point`], but along the trend beyond the border, so that no mesh is torn there.
    pub(super) fn continued_point(&self, point: DVec3) -> DVec3 {
        let index = self.to_index.transform_point3(point);
        point - self.guess(index, point).miss
    }

    /// The fixed point of a moving one. Where the field folds, it is one of several.
    pub(super) fn fixed_point(&self, point: DVec3) -> DVec3 {
        let mut best = self.descend(self.inverse_trend.transform_point3(point), point);
        // A fold or a sliding surface can stand in the way, and another start may get round it.
        'restarts: for distance in RESTART_DISTANCES {
            let dead_end = best.index;
            for direction in DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
                if best.is_solution() {
                    break 'restarts;
                }
                let other = self.descend(dead_end + direction * distance, point);
                if other.is_nearer_than(&best) {
                    best = other;
                }
            }
        }
        self.grid.to_world(best.index)
    }

    /// Newton's method from `start`, with each step shortened until it helps.
    fn descend(&self, start: DVec3, goal: DVec3) -> Guess {
        let mut guess = self.guess(start, goal);
        for _ in 0..MAX_NEWTON_STEPS {
            if guess.is_solution() {
                break;
            }
            let shortened = |step: DVec3| {
                let lengths = (0..=MAX_HALVINGS).map(|halvings| 1.0 / f64::from(1 << halvings));
                let mut trials = lengths.map(|share| self.guess(guess.index + step * share, goal));
                trials.find(|trial| trial.is_nearer_than(&guess))
            };
            let newton = Some(guess.slope.inverse() * guess.miss).filter(|step| step.is_finite());
            let by_trend = || shortened(self.inverse_trend.matrix3 * guess.miss);
            match newton.and_then(shortened).or_else(by_trend) {
                Some(nearer) => guess = nearer,
                None => break,
            }
        }
        guess
    }

    /// Tries `index` on the field as it is continued beyond its border.
    fn guess(&self, index: DVec3, goal: DVec3) -> Guess {
        let inside = index.clamp(DVec3::ZERO, self.last_index());
        let in_view = index.clamp(DVec3::splat(-0.5), self.last_index() + 0.5);
        let (displacement, change) = self.interpolate(inside);
        let beyond = self.trend.matrix3 * (index - in_view);
        let [i, j, k] = [0, 1, 2].map(|axis| {
            let step = self.grid.affine().matrix3.col(axis);
            if index[axis] != in_view[axis] {
                self.trend.matrix3.col(axis)
            } else if index[axis] != inside[axis] {
                step
            } else {
                step + change[axis]
            }
        });
        let reached = self.grid.to_world(in_view) + displacement + beyond;
        Guess { index, miss: goal - reached, slope: DMat3::from_cols(i, j, k) }
    }

    fn last_index(&self) -> DVec3 {
        to_vector(self.grid.shape()) - 1.0
    }

    /// The displacement at an index between the first and the last, and its derivative by each axis.
    #[inline(always)]
    fn interpolate(&self, index: DVec3) -> (DVec3, [DVec3; 3]) {
        let shape = self.grid.shape();
        let low = [0, 1, 2].map(|axis| (index[axis] as usize).min(shape[axis].saturating_sub(2)));
        let high = [0, 1, 2].map(|axis| (low[axis] + 1).min(shape[axis] - 1));
        let share = index - to_vector(low);
        // An edge along i gives a value and a derivative, and a face adds the derivative along j.
        let edge = |j, k| {
            let start = self.at([low[0], j, k]);
            let along_i = self.at([high[0], j, k]) - start;
            [start + along_i * share.x, along_i]
        };
        let face = |k| {
            let [near, far] = [edge(low[1], k), edge(high[1], k)];
            [near[0].lerp(far[0], share.y), near[1].lerp(far[1], share.y), far[0] - near[0]]
        };
        let [below, above] = [face(low[2]), face(high[2])];
        let [value, along_i, along_j] = [0, 1, 2].map(|n| below[n].lerp(above[n], share.z));
        (value, [along_i, along_j, above[0] - below[0]])
    }
}

impl std::fmt::Debug for DisplacementField {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DisplacementField").field("grid", &self.grid).finish_non_exhaustive()
    }
}

#[inline(always)]
fn widen(vector: [f32; 3]) -> DVec3 {
    glam::Vec3::from(vector).as_dvec3()
}

/// Least squares on a lattice of voxels, on which the three axes can be fitted one by one.
fn fit_trend(grid: &Grid, displacements: &[[f32; 3]]) -> DAffine3 {
    let [is, js, ks] = grid.shape().map(|side| (0..side).step_by(side.div_ceil(TREND_SAMPLES)));
    let mut samples = Vec::new();
    for k in ks {
        for j in js.clone() {
            let row = is.clone().map(|i| [i, j, k]);
            samples.extend(row.map(|at| (to_vector(at), widen(displacements[grid.offset(at)]))));
        }
    }
    let count = samples.len() as f64;
    let middle = samples.iter().map(|(index, _)| *index).sum::<DVec3>() / count;
    let mean = samples.iter().map(|(_, displacement)| *displacement).sum::<DVec3>() / count;
    let [i, j, k] = [0, 1, 2].map(|axis| {
        let offset = |index: &DVec3| index[axis] - middle[axis];
        let variance: f64 = samples.iter().map(|(index, _)| offset(index).powi(2)).sum();
        let covariance: DVec3 = samples.iter().map(|(index, value)| *value * offset(index)).sum();
        if variance > 0.0 { covariance / variance } else { DVec3::ZERO }
    });
    let through_middle = |axes: DMat3| {
        DAffine3::from_mat3_translation(axes, grid.to_world(middle) + mean - axes * middle)
    };
    let axes = grid.affine().matrix3;
    let trend = through_middle(axes + DMat3::from_cols(i, j, k));
    // A field that flattens space has no trend that could be undone.
    if Grid::new(grid.shape(), trend).is_ok() { trend } else { through_middle(axes) }
}

//! The slow change in an MRI's brightness from place to place.
//!
//! The field is the exponential of a polynomial. It is fitted in turn with a mixture of classes, so
//! that each class comes out as even as it can (after Van Leemput et al. 1999).

use glam::Vec3;
use rayon::prelude::*;
use voxfuse_volume::{Grid, Progress, Volume};

use super::mixture::Mixture;
use super::polynomial::{Basis, HIGHEST_DEGREE, LeastSquares, dot};
use super::{BrainError, coarseness, require, survey_mri};
use crate::field::index_of;
use crate::survey::{quantile, sorted};

const TASK: &str = "estimating the bias field";
/// The voxels that are examined; a smooth field needs few.
const CANDIDATES: usize = 60_000;
const LEAST_PLACES: usize = 100;
/// Rounds at each degree. The degree rises step by step, so the broadest trend is explained first.
const ROUNDS: usize = 25;
const RIDGE: f64 = 1e-4;
/// Enough for a head: fluid, cortex and muscle, deep grey matter, white matter, and fat.
const CLASSES: usize = 5;
/// Each round goes this many times as far as its own best fit, since plain rounds creep.
const OVERSHOOT: f32 = 1.8;

/// A coarse voxel in a thin fold also holds what lies around the fold, so the brain seems to fade
/// towards its surface, and a fit would take that for bias. This many times the voxel's difference
/// from the mean around it undoes, to second order, a blur of a little under a voxel.
const COARSE_SHARPENING: f32 = 2.25;

/// How to estimate a bias field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BiasOptions {
    /// The polynomial's total degree, up to 6; 4 by default. 0 assumes no bias.
    pub degree: usize,
}

impl Default for BiasOptions {
    fn default() -> Self {
        Self { degree: 4 }
    }
}

/// The factor by which each voxel of an MRI is too bright. Over the body it averages about 1.
pub fn bias_field(
    scan: &Volume,
    options: &BiasOptions,
    progress: &Progress,
) -> Result<Volume, BrainError> {
    let survey = survey_mri(scan)?;
    let is_body = |value: f32| value > 0.0 && survey.is_body(value);
    let field = estimate(&scan.to_f32(), scan.grid(), is_body, options, progress)?;
    Ok(Volume::new(*scan.grid(), field)?)
}

/// An MRI divided by its [`bias_field`], as `f32`.
pub fn correct_bias(
    scan: &Volume,
    options: &BiasOptions,
    progress: &Progress,
) -> Result<Volume, BrainError> {
    let field = bias_field(scan, options, progress)?;
    let values = scan.to_f32();
    let field = field.to_f32();
    let even: Vec<f32> =
        values.iter().zip(field.iter()).map(|(value, bias)| value / bias).collect();
    Ok(Volume::new(*scan.grid(), even)?.with_meta(scan.meta().clone()))
}

/// The field at every voxel, from the voxels that count, which must be above zero.
pub(super) fn estimate(
    values: &[f32],
    grid: &Grid,
    counts: impl Fn(f32) -> bool,
    options: &BiasOptions,
    progress: &Progress,
) -> Result<Vec<f32>, BrainError> {
    require(options.degree <= HIGHEST_DEGREE, "degree", "at most 6")?;
    if options.degree == 0 {
        return Ok(vec![1.0; values.len()]);
    }
    let shape = grid.shape();
    let places = even_places(values, grid, counts)?;
    let indices: Vec<[usize; 3]> = places.iter().map(|place| place.index).collect();
    let along = |axis: usize| indices.iter().map(move |index| index[axis]);
    let first = [0, 1, 2].map(|axis| along(axis).min().unwrap_or(0));
    let last = [0, 1, 2].map(|axis| along(axis).max().unwrap_or(0));
    let basis = Basis::new(options.degree, shape, first, last);
    let terms: Vec<Vec<f32>> = indices.iter().map(|index| basis.at(*index).collect()).collect();

    let observed: Vec<f32> = places.iter().map(|place| place.value.ln()).collect();
    let weights = fit(&observed, &terms, options.degree, progress)?;

    // A polynomial runs wild outside the body, so it is held to the range that it has inside.
    let logs = sorted(terms.iter().map(|terms| dot(terms, &weights)));
    let low = quantile(&logs, 0.0);
    let high = quantile(&logs, 1.0);
    let mut field = vec![0.0; values.len()];
    field.par_chunks_mut(shape[0]).enumerate().for_each(|(row, out)| {
        let logs = basis.row(&weights, row % shape[1], row / shape[1]);
        for (out, log) in out.iter_mut().zip(logs) {
            *out = log.max(low).min(high).exp();
        }
    });
    Ok(field)
}

/// The weights of the terms whose sum, taken from the logarithms `observed`, leaves the classes
/// narrowest. The sum averages zero.
fn fit(
    observed: &[f32],
    terms: &[Vec<f32>],
    degree: usize,
    progress: &Progress,
) -> Result<Vec<f32>, BrainError> {
    let mut corrected = observed.to_vec();
    let mut weights = vec![0.0];
    let Some(mut mixture) = Mixture::<CLASSES>::k_means(observed, |_| ()) else {
        // Values that are all alike have no bias.
        return Ok(weights);
    };
    let rounds = ROUNDS * degree;
    for round in 0..rounds {
        progress.report(TASK, round as f64 / rounds as f64)?;
        let posteriors: Vec<_> =
            corrected.iter().map(|v| mixture.posterior(*v, [0.0; CLASSES])).collect();
        mixture = mixture.refit(&corrected, &posteriors);

        let mut fit = LeastSquares::new(Basis::count(1 + round / ROUNDS));
        for n in 0..observed.len() {
            // A narrow class says more about the field than a wide one.
            let sureness: [f32; CLASSES] =
                std::array::from_fn(|c| posteriors[n][c] / mixture.variances[c]);
            let weight: f32 = sureness.iter().sum();
            let excess = corrected[n] - dot(&sureness, &mixture.means) / weight;
            fit.observe(&terms[n], observed[n] - corrected[n] + OVERSHOOT * excess, weight);
        }
        weights = fit.solve(RIDGE);
        corrected =
            observed.iter().zip(terms).map(|(log, terms)| log - dot(terms, &weights)).collect();
    }
    progress.report(TASK, 1.0)?;
    let total: f32 = terms.iter().map(|terms| dot(terms, &weights)).sum();
    weights[0] -= total / terms.len() as f32;
    Ok(weights)
}

/// A voxel, and what the 27 around it hold.
struct Neighbourhood {
    index: [usize; 3],
    /// The brightness of its tissue.
    value: f32,
    /// The gradient's length, relative to the values.
    unevenness: f32,
}

/// The third of the voxels that lie most clearly within one tissue. Voxels on borders
/// mix tissues, and a fit would take the anatomy that they show for bias.
fn even_places(
    values: &[f32],
    grid: &Grid,
    counts: impl Fn(f32) -> bool,
) -> Result<Vec<Neighbourhood>, BrainError> {
    let shape = grid.shape();
    // Neighbours in a thick slice are too far away to say anything about a voxel.
    let reach = grid.spacing().map(|spacing| usize::from(spacing < 2.5 * grid.finest_spacing()));
    let sharpening = COARSE_SHARPENING * coarseness(grid);
    let examine = |voxel: usize| {
        let centre = index_of(voxel, shape);
        let mut sum = 0.0;
        let mut slope = Vec3::ZERO;
        for step in (0..27).map(|n| index_of(n, [3; 3])) {
            let index = [0, 1, 2]
                .map(|axis| (centre[axis] + step[axis] * reach[axis]).wrapping_sub(reach[axis]));
            let inside = (0..3).all(|axis| index[axis] < shape[axis]);
            let value =
                inside.then(|| values[grid.offset(index)]).filter(|value| counts(*value))?;
            sum += value;
            slope += (Vec3::from(step.map(|n| n as f32)) - 1.0) * value;
        }
        let mean = sum / 27.0;
        let value =
            Some(mean + sharpening * (values[voxel] - mean)).filter(|value| counts(*value))?;
        Some(Neighbourhood { index: centre, value, unevenness: slope.length() / sum })
    };
    let all: Vec<usize> = (0..values.len()).filter(|n| counts(values[*n])).collect();
    // One at random from each equal run: an even step could fall in time with the rows.
    let mut random = fastrand::Rng::with_seed(1);
    let runs = all.chunks(all.len().div_ceil(CANDIDATES).max(1));
    let mut places: Vec<_> =
        runs.filter_map(|run| examine(run[random.u32(..run.len() as u32) as usize])).collect();
    places.sort_by(|a, b| a.unevenness.total_cmp(&b.unevenness));
    places.truncate(places.len() / 3);
    if places.len() < LEAST_PLACES {
        return Err(BrainError::TooLittle);
    }
    Ok(places)
}

//! What a voxel's six neighbours say about it: how much of its value is noise, and which class it
//! is likely to be.

use rayon::prelude::*;
use voxfuse_volume::{Cancelled, Grid, Progress};

use super::mixture::Mixture;
use crate::field::index_of;
use crate::survey::{quantile, sorted};

const TASK: &str = "classifying tissues";
const ROUNDS: usize = 8;

/// The links between the voxels of a list.
pub(super) struct Neighbours {
    /// For each voxel, the places in the list of the two next to it along i, j and k; past the
    /// list's end for those that are not in it.
    links: Vec<[u32; 6]>,
    /// How much a neighbour along each axis counts: 1 up to a millimetre away, and less beyond.
    weights: [f32; 3],
}

impl Neighbours {
    /// Links `voxels`, which are flat positions in `grid`.
    pub fn new(grid: &Grid, voxels: &[usize]) -> Self {
        let mut places = vec![u32::MAX; grid.voxel_count()];
        for (place, voxel) in voxels.iter().enumerate() {
            places[*voxel] = place as u32;
        }
        let shape = grid.shape();
        let around = |voxel: &usize| {
            let centre = index_of(*voxel, shape);
            std::array::from_fn(|side| {
                let axis = side / 2;
                let mut index = centre;
                index[axis] = index[axis].wrapping_add_signed([-1, 1][side % 2]);
                if index[axis] < shape[axis] { places[grid.offset(index)] } else { u32::MAX }
            })
        };
        let weights = grid.spacing().map(|spacing| 1.0 / spacing.max(1.0) as f32);
        Self { links: voxels.par_iter().map(around).collect(), weights }
    }

    /// The weight of each neighbour of voxel `n`, and its entry in `entries`.
    #[inline]
    fn around<'a, T>(&'a self, n: usize, entries: &'a [T]) -> impl Iterator<Item = (f32, &'a T)> {
        let links = self.links[n].iter().enumerate();
        links
            .filter_map(|(side, link)| Some((self.weights[side / 2], entries.get(*link as usize)?)))
    }

    /// Moves each value towards its neighbours' mean, by the share of such differences that is
    /// noise (a Wiener filter). A clean scan hardly changes.
    pub fn denoise(&self, values: &[f32]) -> Vec<f32> {
        /// The lower quartile of the square of a standard normal variable. The smallest
        /// differences come from inside the tissues, where noise is their only cause.
        const QUARTILE: f32 = 0.1015;
        let difference = |n: usize| {
            let mut sum = 0.0;
            let mut total = 0.0;
            for (weight, value) in self.around(n, values) {
                sum += weight * value;
                total += weight;
            }
            if total > 0.0 { sum / total - values[n] } else { 0.0 }
        };
        let differences: Vec<f32> = (0..values.len()).into_par_iter().map(difference).collect();
        let squares = sorted(differences.iter().step_by(7).map(|d| d * d));
        // Borders with bone and air are left out of the total.
        let usual = &squares[..(squares.len() * 49).div_ceil(50)];
        let total = usual.iter().sum::<f32>() / usual.len() as f32;
        let noise = quantile(&squares, 0.25) / QUARTILE;
        // With nothing but noise, the voxel counts as one of seven.
        let share = if total > 0.0 { (noise / total).min(1.0) * 6.0 / 7.0 } else { 0.0 };
        values
            .iter()
            .zip(differences)
            .map(|(value, difference)| value + share * difference)
            .collect()
    }

    /// The probability of each class at each voxel under a Potts Markov random field, in the
    /// mean-field approximation. One neighbour adds `strength` to the log odds of its own class.
    pub fn classify(
        &self,
        values: &[f32],
        mixture: &Mixture<3>,
        strength: f32,
        progress: &Progress,
    ) -> Result<Vec<[f32; 3]>, Cancelled> {
        let mut current: Vec<_> =
            values.par_iter().map(|v| mixture.posterior(*v, [0.0; 3])).collect();
        for round in 0..ROUNDS {
            progress.report(TASK, round as f64 / ROUNDS as f64)?;
            let update = |(n, value): (usize, &f32)| {
                let mut support = [0.0; 3];
                for (weight, theirs) in self.around(n, &current) {
                    for class in 0..3 {
                        support[class] += strength * weight * theirs[class];
                    }
                }
                mixture.posterior(*value, support)
            };
            current = values.par_iter().enumerate().map(update).collect();
        }
        progress.report(TASK, 1.0)?;
        Ok(current)
    }
}

//! First and second derivatives along the gradient, in units per millimetre.

use voxfuse_plugin::prelude::*;

/// About how many voxels [`survey`] visits in a large volume.
const SURVEY_SIZE: usize = 1_000_000;
/// The slices that one task reads.
const SLAB: usize = 16;

/// How the data changes at one voxel.
#[derive(Clone, Copy, Debug)]
pub struct Derivatives {
    /// The voxel's value, f.
    pub value: f32,
    /// The gradient's magnitude, |∇f|.
    pub first: f32,
    /// The signed second derivative along the gradient, ∇fᵀ H ∇f / |∇f|².
    pub second: f32,
}

/// The derivatives, by central differences, at an even scatter of the voxels of a job's source.
///
/// Voxels at a border or next to a missing value are left out; an axis under three voxels long has
/// no border and no derivative.
pub fn survey(job: &Job) -> Vec<Derivatives> {
    let grid = job.grid();
    let step = grid.region().voxels().div_ceil(SURVEY_SIZE);
    let slabs = grid.region().tiles([SLAB, grid.shape[1], grid.shape[2]]);
    let found = job.parallel_map(slabs.len(), |slab| {
        let region = slabs[slab].grown([1, 0, 0], grid.shape);
        if region.shape[0] < grid.shape[0].min(3) {
            return Vec::new();
        }
        let spacing = grid.spacing().map(|mm| mm as f32);
        scatter(job.block(region).value_slice(0), region.shape, spacing, step)
    });
    found.concat()
}

/// A percentile of the gradient magnitudes at values over `threshold`; 0 if there are none.
pub fn gradient_percentile(found: &[Derivatives], threshold: f32, percent: f32) -> f32 {
    let mut gradients: Vec<f32> =
        found.iter().filter(|at| at.value > threshold).map(|at| at.first).collect();
    let Some(last) = gradients.len().checked_sub(1) else { return 0.0 };
    let rank = ((last as f32 * percent / 100.0) as usize).min(last);
    *gradients.select_nth_unstable_by(rank, f32::total_cmp).1
}

fn scatter(values: &[f32], shape: [usize; 3], spacing: [f32; 3], step: usize) -> Vec<Derivatives> {
    let memory = [shape[1] * shape[2], shape[2], 1];
    let strides = [0, 1, 2].map(|axis| if shape[axis] < 3 { 0 } else { memory[axis] });
    (0..values.len() / step)
        // The jitter keeps the scatter from falling into step with the rows.
        .map(|cell| cell * step + ((cell.wrapping_mul(0x9e37_79b1) >> 12) & 0xf_ffff) % step)
        .filter(|index| {
            (0..3).all(|axis| {
                let position = index / memory[axis] % shape[axis];
                strides[axis] == 0 || (1..shape[axis] - 1).contains(&position)
            })
        })
        .map(|index| at(values, index, strides, spacing))
        .filter(|found| (found.value + found.first + found.second).is_finite())
        .collect()
}

fn at(values: &[f32], index: usize, strides: [usize; 3], spacing: [f32; 3]) -> Derivatives {
    let value = values[index];
    let slope = |centre: usize, axis: usize| {
        (values[centre + strides[axis]] - values[centre - strides[axis]]) / (2.0 * spacing[axis])
    };
    let gradient = [0, 1, 2].map(|axis| slope(index, axis));
    let first = gradient.iter().map(|part| part * part).sum::<f32>().sqrt();
    let direction = gradient.map(|part| if first > 0.0 { part / first } else { 0.0 });
    let mut second = 0.0;
    for axis in 0..3 {
        let ahead = index + strides[axis];
        let behind = index - strides[axis];
        let pure = (values[ahead] - value) + (values[behind] - value);
        second += pure * (direction[axis] / spacing[axis]).powi(2);
        for other in 0..axis {
            let twice_mixed = (slope(ahead, other) - slope(behind, other)) / spacing[axis];
            second += twice_mixed * direction[axis] * direction[other];
        }
    }
    Derivatives { value, first, second }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_paraboloid_has_its_closed_form_on_any_spacing() {
        // f = r² about an off-grid centre: |∇f| = 2r, and the second derivative is 2 everywhere.
        let shape = [5, 6, 7];
        let spacing = [0.5, 1.0, 2.0];
        let values: Vec<f32> = (0..7 * 6 * 5)
            .map(|index| [index / 42, index / 7 % 6, index % 7])
            .map(|at| (0..3).map(|axis| (at[axis] as f32 * spacing[axis] - 1.3).powi(2)).sum())
            .collect();
        let found = scatter(&values, shape, spacing, 1);
        assert_eq!(found.len(), 5 * 4 * 3);
        for Derivatives { value, first, second } in found {
            assert!((first - 2.0 * value.sqrt()).abs() < 1e-4);
            assert!((second - 2.0).abs() < 1e-3);
        }
    }

    #[test]
    fn neighbours_of_missing_values_are_left_out() {
        let found = scatter(&[0.0, 1.0, 2.0, f32::NAN, 4.0, 5.0, 7.0], [1, 1, 7], [1.0; 3], 1);
        let pairs: Vec<_> = found.iter().map(|found| (found.value, found.first)).collect();
        assert_eq!(pairs, [(1.0, 1.0), (5.0, 1.5)]);
    }
}

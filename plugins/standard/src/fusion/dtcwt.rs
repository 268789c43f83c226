//! `dtcwt`: the same rule as `dwt` in Kingsbury's dual-tree complex wavelet transform, whose
//! magnitudes hardly change when a picture shifts.
//!
//! Along each axis two real transforms run side by side, one on the even places of an array and one
//! on the odd. The filters keep the two trees half a sample apart at every level, which makes one the
//! real part of a complex wavelet and the other its imaginary part. So each 2 × 2 cell of a band holds
//! two complex coefficients, of mirrored directions, and each 2 × 2 × 2 cell four.

use voxfuse_plugin::prelude::*;

use super::shared::published::{self, Pair};
use super::shared::wavelet::{self, Channel, Wavelet};
use crate::maths::field::{Field, Taps, reflected, reflecting_convolution};

pub struct Dtcwt;

/// The finest level is not decimated, so each axis adds whole copies of both sources and a result.
const MEMORY: Memory = Memory::new(64, 0);

/// LeGall's 5/3 filters, for the finest level: the analysis and the synthesis of each channel.
const LEGALL: [[&[f32]; 2]; 2] = [
    [&[-0.125, 0.25, 0.75, 0.25, -0.125], &[0.25, 0.5, 0.25]],
    [&[-0.25, 0.5, -0.25], &[-0.125, -0.25, 0.75, -0.25, -0.125]],
];

/// The first two rotations of the lattice in [`quarter_shift_filter`].
///
/// Interleaved with its own reverse, a filter that delays by a quarter of a sample makes a smooth
/// low-pass of twice its length. These angles give that the least energy above 0.36π.
const LATTICE_ANGLES: [f64; 2] = [1.701_366_239_742_309_3, 2.539_992_916_955_507];

impl Fusion for Dtcwt {
    fn declare(&self) -> Declaration {
        published::declare(crate::declaration("dtcwt", "Dual-tree complex wavelet transform"))
            .summary(
                "Takes each complex wavelet detail from the source that is stronger around it.",
            )
            .citation(
                "Lewis et al., Pixel- and Region-based Image Fusion with Complex Wavelets, 2007",
            )
            .memory(MEMORY)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(super::shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        published::fuse(block, out, |pair, levels| wavelet::fuse(&DualTree, &pair, levels))
    }
}

struct DualTree;

impl Wavelet for DualTree {
    fn channels(&self, level: usize, length: usize) -> [Channel; 2] {
        if level == 0 {
            return LEGALL.map(|filters| finest_channel(filters, length));
        }
        let low = quarter_shift_filter();
        let high = std::array::from_fn(|tap| [-1.0, 1.0][tap % 2] * low[low.len() - 1 - tap]);
        // The high channel swaps the trees' places, which keeps each direction in the same band.
        [coarser_channel(low, [0, 1], length), coarser_channel(high, [1, 0], length)]
    }

    fn fuse_detail<'a>(&self, pair: &Pair<'a>) -> Field<'a> {
        let mut fused = Field::zeros(pair[0].job, pair[0].shape);
        let directions = Direction::all(fused.shape);
        for direction in &directions {
            let [real, imaginary] = [Part::Real, Part::Imaginary]
                .map(|part| pair.each_ref().map(|band| direction.part_of(band, part)));
            let squared_magnitudes = [0, 1].map(|source| {
                let x = &real[source].values;
                let y = &imaginary[source].values;
                real[source].like(|cell| x[cell] * x[cell] + y[cell] * y[cell])
            });
            let wins = published::first_wins(squared_magnitudes);
            let gain = 1.0 / directions.len() as f32;
            direction.add(&published::choose(&wins, &real), Part::Real, gain, &mut fused);
            direction.add(&published::choose(&wins, &imaginary), Part::Imaginary, gain, &mut fused);
        }
        fused
    }
}

/// Undecimated, since the trees are the even and the odd samples. An odd axis repeats its last voxel.
fn finest_channel([analysis, synthesis]: [&[f32]; 2], length: usize) -> Channel {
    let even_length = length.next_multiple_of(2);
    let mut analysis = reflecting_convolution(even_length, analysis, 1);
    for (voxel, _) in analysis.iter_mut().flatten() {
        *voxel = (*voxel).min(length - 1);
    }
    let mut synthesis = reflecting_convolution(even_length, synthesis, 1);
    synthesis.truncate(length);
    Channel { analysis, synthesis }
}

/// One tree takes `filter` and the other its reverse, and they write to these `places` of each pair.
///
/// An axis that cannot be halved into pairs first repeats a voxel at each end. The two channels
/// together are then an orthogonal matrix, so the way back is the transpose.
fn coarser_channel(filter: [f32; 10], places: [usize; 2], length: usize) -> Channel {
    let padded = length.next_multiple_of(4);
    let margin = (padded - length) / 2;
    let mut analysis = vec![Taps::new(); padded / 2];
    let mut synthesis = vec![Taps::new(); length];
    for pair in 0..padded / 4 {
        for tree in 0..2 {
            let output = 2 * pair + places[tree];
            for tap in 0..filter.len() {
                let weight = filter[if tree == 0 { tap } else { filter.len() - 1 - tap }];
                let place = (4 * pair + filter.len() + tree) as isize - 2 * tap as isize;
                let input = reflected(place, padded);
                let voxel = input.saturating_sub(margin).min(length - 1);
                analysis[output].push((voxel, weight));
                if voxel + margin == input {
                    synthesis[voxel].push((output, weight));
                }
            }
        }
    }
    Channel { analysis, synthesis }
}

/// A low-pass of ten taps, of which six are not zero, whose delay is a quarter of a sample.
///
/// Any lattice of rotations is orthonormal, so reconstruction is perfect whatever the angles. The
/// third brings their sum to π/4, so that the high-pass gives nothing for a constant.
fn quarter_shift_filter() -> [f32; 10] {
    /// Where the lattice's six taps go: its odd ones are delayed by one more pair.
    const PLACES: [usize; 6] = [2, 5, 4, 7, 6, 9];
    let [first, second] = LATTICE_ANGLES;
    let third = std::f64::consts::FRAC_PI_4 - first - second;
    let mut low = [first.cos(), first.sin(), 0.0, 0.0, 0.0, 0.0];
    let mut high = [-first.sin(), first.cos(), 0.0, 0.0, 0.0, 0.0];
    for angle in [second, third] {
        high.rotate_right(2);
        let (sin, cos) = angle.sin_cos();
        for (low, high) in low.iter_mut().zip(&mut high) {
            [*low, *high] = [cos * *low + sin * *high, cos * *high - sin * *low];
        }
    }
    let mut filter = [0.0; 10];
    for (place, tap) in PLACES.into_iter().zip(low) {
        filter[place] = tap as f32;
    }
    filter
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Real,
    Imaginary,
}

/// One complex band within a real one. Along each axis the odd place of a cell counts i or −i times.
struct Direction {
    /// The side of a cell along each axis: 2, or 1 along a flat axis.
    cell: [usize; 3],
    /// That factor for each axis, in quarter turns.
    turns: [usize; 3],
}

impl Direction {
    fn all(shape: [usize; 3]) -> Vec<Self> {
        let cell = shape.map(|length| length.min(2));
        let mut directions = vec![Self { cell, turns: [1; 3] }];
        // Turning every axis the other way gives only the conjugate, so the first is left as it is.
        for axis in (0..3).filter(|&axis| cell[axis] == 2).skip(1) {
            for index in 0..directions.len() {
                let mut turns = directions[index].turns;
                turns[axis] = 3;
                directions.push(Self { cell, turns });
            }
        }
        directions
    }

    /// The sign with which a corner of a cell counts towards a part, if it does.
    fn sign(&self, corner: [usize; 3], part: Part) -> Option<f32> {
        let turns: usize = (0..3).map(|axis| corner[axis] * self.turns[axis]).sum();
        let own_part = if turns.is_multiple_of(2) { Part::Real } else { Part::Imaginary };
        (own_part == part).then_some(if turns % 4 < 2 { 1.0 } else { -1.0 })
    }

    /// One part of each cell's coefficient.
    fn part_of<'a>(&self, band: &Field<'a>, part: Part) -> Field<'a> {
        let [depth, height, width] = self.cell;
        let shape = [0, 1, 2].map(|axis| band.shape[axis] / self.cell[axis]);
        let mut cells = Field::zeros(band.job, shape);
        cells.update_rows(|[k, j], sums| {
            for corner in ndarray::indices(self.cell) {
                let corner: [usize; 3] = corner.into();
                let Some(sign) = self.sign(corner, part) else { continue };
                let row = band.row([k * depth + corner[0], j * height + corner[1]]);
                for (sum, cell) in sums.iter_mut().zip(row.chunks_exact(width)) {
                    *sum += sign * cell[corner[2]];
                }
            }
        });
        cells
    }

    /// The transpose of [`part_of`](Self::part_of), times `gain`, added to `band`.
    fn add(&self, cells: &Field, part: Part, gain: f32, band: &mut Field) {
        let [depth, height, width] = self.cell;
        band.update_rows(|[k, j], row| {
            let values = cells.row([k / depth, j / height]);
            for i in 0..width {
                let Some(sign) = self.sign([k % depth, j % height, i], part) else { continue };
                for (cell, value) in row.chunks_exact_mut(width).zip(values) {
                    cell[i] += gain * sign * value;
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::{PI, SQRT_2};

    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    #[test]
    fn a_volume_fused_with_itself_comes_back() {
        published::check_reconstruction(&Dtcwt);
    }

    #[test]
    fn the_filter_is_orthonormal_and_interleaves_into_a_smooth_low_pass() {
        let filter = quarter_shift_filter();
        let product = |shift: usize| filter.iter().zip(&filter[shift..]).map(|(a, b)| a * b).sum();
        assert_close(&[0, 2, 4, 6, 8].map(product), &[1.0, 0.0, 0.0, 0.0, 0.0], 1e-6);
        // With its reverse in the odd places, it is symmetric about 9.5.
        let gain = |share_of_pi: f32| {
            let wave = |tap: usize| (share_of_pi * PI * (2.0 * tap as f32 - 9.5)).cos();
            (0..10).map(|tap| filter[tap] * wave(tap)).sum::<f32>() / SQRT_2
        };
        assert_close(&[gain(0.0)], &[1.0], 1e-6);
        assert!((40..=100).all(|percent| gain(percent as f32 / 100.0).abs() < 0.1));
    }

    /// Only if the trees make a complex wavelet does its magnitude stay as the edge moves.
    #[test]
    fn a_moving_edge_changes_the_energy_of_both_trees_far_less_than_that_of_one() {
        let apply = |taps: &[Taps], row: Vec<f32>| -> Vec<f32> {
            let sum = |taps: &Taps| taps.iter().map(|&(at, weight)| weight * row[at]).sum();
            taps.iter().map(sum).collect()
        };
        let energy = |edge: usize, step: usize| {
            let mut row: Vec<f32> = (0..128).map(|voxel| f32::from(voxel >= edge)).collect();
            for (level, channel) in [0, 0, 1].into_iter().enumerate() {
                row = apply(&DualTree.channels(level, row.len())[channel].analysis, row);
            }
            row.iter().step_by(step).map(|value| value * value).sum::<f32>()
        };
        let [both, one] = [1, 2].map(|step| {
            let energies = || (60..68).map(|edge| energy(edge, step));
            energies().fold(0.0, f32::max) / energies().fold(f32::MAX, f32::min)
        });
        assert!(both < 1.5 && one > 5.0, "they vary by factors of {both} and {one}");
    }

    /// Two levels, as dense matrices and NumPy's complex numbers.
    const SCRIPT: &str = "
import itertools
def finest(n, taps):
    return ndimage.correlate1d(np.eye(n), np.array(taps) / 8, 0)
def coarser(n, taps, trees):
    wide = np.pad(np.eye(n), [(10, 10), (0, 0)], 'symmetric')
    rows = [[h @ wide[m + 2 + t : m + 22 + t : 2] for t, h in enumerate([taps[::-1], taps])][::trees]
            for m in range(0, n, 4)]
    return np.reshape(rows, (-1, n))
def along(matrices, x):
    for matrix in matrices:
        x = np.tensordot(x, matrix, (0, 1))
    return x
def detail(pair):
    fused, d = 0, pair[0].ndim
    for signs in itertools.product([1], *[[1, -1]] * (d - 1)):
        cells = [np.kron(np.eye(n // 2), [1, 1j * sign]) for n, sign in zip(pair[0].shape, signs)]
        chosen = rule(*(along(cells, x) for x in pair))
        fused += along([cell.conj().T for cell in cells], chosen).real / 2 ** (d - 1)
    return fused
def channels(level, n):
    if level == 0:
        return [(finest(n, [-1, 2, 6, 2, -1]), finest(n, [2, 4, 2])),
                (finest(n, [-2, 4, -2]), finest(n, [-1, -2, 6, -2, -1]))]
    low = np.array(FILTER)
    return [(m, m.T) for m in (coarser(n, low, 1), coarser(n, low[::-1] * ([-1, 1] * 5), -1))]
def fuse(pair, level):
    if level == 2:
        return np.mean(pair, 0)
    fused = 0
    for number, band in enumerate(itertools.product(*(channels(level, n) for n in pair[0].shape))):
        there, back = zip(*band)
        parts = [along(there, x) for x in pair]
        fused += along(back, detail(parts) if number else fuse(parts, level + 1))
    return fused
result = (fuse([a, b], 0) / 255).clip(0, 1)";

    #[test]
    fn it_matches_numpy_in_two_and_three_dimensions() {
        let script = SCRIPT.replace("FILTER", &format!("{:?}", quarter_shift_filter()));
        for shape in [[1, 20, 28], [8, 12, 16]] {
            let sources = volumes(2, shape);
            let fused = test_of(&sources).param("levels", 2).fuse(&Dtcwt).unwrap();
            let expected = numpy(&[published::RULE, &script].concat(), &sources);
            assert_close(&fused.values(), &expected, 1e-5);
        }
    }
}

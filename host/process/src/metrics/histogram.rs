//! Entropy and mutual information, from a joint histogram of 256 × 256 bins.

use multiversion::multiversion;

const BINS: usize = 256;
/// The most entropy that one image can have, in bits.
pub(super) const MOST_BITS: f64 = BINS.ilog2() as f64;

/// Counts by the first image's bin, then the second's.
pub(super) struct JointHistogram(Vec<u64>);

impl Default for JointHistogram {
    fn default() -> Self {
        Self(vec![0; BINS * BINS])
    }
}

/// The entropies of two images, in bits.
#[derive(Clone, Copy)]
pub(super) struct Entropies {
    pub first: f64,
    pub second: f64,
    joint: f64,
}

impl Entropies {
    pub fn mutual_information(self) -> f64 {
        (self.first + self.second - self.joint).max(0.0)
    }
}

impl JointHistogram {
    /// Counts the voxels whose gate is 0. Values are rounded, halves upwards, and held to 0..=255.
    pub fn count(&mut self, first: &[f32], second: &[f32], gate: &[f32]) {
        // Finding the cells apart from counting them lets that much be vector code.
        const RUN: usize = 256;
        const GROUP: usize = 8;
        let mut cells = [0; RUN];
        for ((first, second), gate) in
            first.chunks(RUN).zip(second.chunks(RUN)).zip(gate.chunks(RUN))
        {
            let cells = &mut cells[..gate.len()];
            find_cells(first, second, gate, cells);
            for group in cells.chunks(GROUP) {
                // In a background, each count would otherwise wait for the one before.
                if group.iter().fold(true, |same, &cell| same & (cell == group[0])) {
                    self.add(group[0], group.len() as u64);
                } else {
                    group.iter().for_each(|&cell| self.add(cell, 1));
                }
            }
        }
    }

    fn add(&mut self, cell: u32, voxels: u64) {
        if let Some(count) = self.0.get_mut(cell as usize) {
            *count += voxels;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
    }

    /// In bits.
    pub fn second_entropy(&self) -> f64 {
        let mut counts = [0; BINS];
        for row in self.0.chunks(BINS) {
            counts.iter_mut().zip(row).for_each(|(count, more)| *count += more);
        }
        entropy(&counts)
    }

    pub fn entropies(&self) -> Entropies {
        let of_first: Vec<u64> = self.0.chunks(BINS).map(|row| row.iter().sum()).collect();
        Entropies {
            first: entropy(&of_first),
            second: self.second_entropy(),
            joint: entropy(&self.0),
        }
    }
}

/// The cell of each voxel, or one that does not exist if the voxel does not count.
#[multiversion(targets("x86_64+avx2"))]
fn find_cells(first: &[f32], second: &[f32], gate: &[f32], cells: &mut [u32]) {
    /// Adding 2²³ leaves a whole number in the low bits, without a saturating cast.
    const ROUNDER: f32 = 8_388_608.0;
    let bin = |value: f32| {
        let level = (value + 0.5).clamp(0.0, (BINS - 1) as f32).floor();
        (level + ROUNDER).to_bits() % BINS as u32
    };
    for (((cell, &first), &second), &gate) in cells.iter_mut().zip(first).zip(second).zip(gate) {
        *cell = if gate == 0.0 { bin(first) * BINS as u32 + bin(second) } else { u32::MAX };
    }
}

fn entropy(counts: &[u64]) -> f64 {
    /// Most cells hold fewer than this. Those of one count are taken together, for one logarithm.
    const FEW: usize = 64;
    const GLANCE: usize = 8;
    let total = counts.iter().sum::<u64>() as f64;
    let term = |count: u64| {
        let share = count as f64 / total;
        -share * libm::log2(share)
    };
    let mut bits = 0.0;
    let mut cells_with = [0_u32; FEW];
    let occupied = counts
        .as_chunks::<GLANCE>()
        .0
        .iter()
        .filter(|cells| cells.iter().fold(0, |any, count| any | count) != 0);
    for &count in occupied.flatten() {
        match cells_with.get_mut(count as usize) {
            Some(cells) => *cells += 1,
            None => bits += term(count),
        }
    }
    let few = (0..).zip(cells_with).skip(1);
    bits + few.map(|(count, cells)| f64::from(cells) * term(count)).sum::<f64>()
}

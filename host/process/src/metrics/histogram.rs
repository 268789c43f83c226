//! Entropy and mutual information, from a joint histogram of 256 × 256 bins.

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
        let bin = |value: f32| usize::from((value + 0.5) as u8);
        for ((&first, &second), &gate) in first.iter().zip(second).zip(gate) {
            if gate == 0.0 {
                self.0[bin(first) * BINS + bin(second)] += 1;
            }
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

fn entropy(counts: &[u64]) -> f64 {
    let total = counts.iter().sum::<u64>() as f64;
    let shares = counts.iter().filter(|&&count| count > 0).map(|&count| count as f64 / total);
    shares.map(|share| -share * libm::log2(share)).sum()
}

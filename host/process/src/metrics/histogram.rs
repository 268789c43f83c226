//! Entropy and mutual information, from a joint histogram of 256 × 256 bins.

const BINS: usize = 256;

/// Counts by the source's bin, then the fusion's.
#[derive(Clone)]
pub(super) struct Joint(Vec<u64>);

impl Default for Joint {
    fn default() -> Self {
        Self(vec![0; BINS * BINS])
    }
}

impl Joint {
    /// Counts one voxel. Values are rounded, halves upwards, and held to 0..=255.
    #[inline]
    pub fn count(&mut self, source: f32, fused: f32) {
        let bin = |value: f32| usize::from((value + 0.5) as u8);
        self.0[bin(source) * BINS + bin(fused)] += 1;
    }

    pub fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
    }

    /// In bits.
    pub fn fused_entropy(&self) -> f64 {
        entropy(&(0..BINS).map(|bin| self.0[bin..].iter().step_by(BINS).sum()).collect::<Vec<_>>())
    }

    /// In bits.
    pub fn mutual_information(&self) -> f64 {
        let source: Vec<u64> = self.0.chunks(BINS).map(|row| row.iter().sum()).collect();
        (entropy(&source) + self.fused_entropy() - entropy(&self.0)).max(0.0)
    }
}

fn entropy(counts: &[u64]) -> f64 {
    let total = counts.iter().sum::<u64>() as f64;
    let shares = counts.iter().filter(|&&count| count > 0).map(|&count| count as f64 / total);
    shares.map(|share| -share * libm::log2(share)).sum()
}

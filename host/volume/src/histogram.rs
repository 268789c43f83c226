//! Counts of a volume's values in equal bins.

use rayon::prelude::*;

use crate::Volume;
use crate::stats::CHUNK;

/// Counts of a volume's finite values in equal bins.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    range: [f64; 2],
    counts: Vec<u64>,
}

impl Histogram {
    /// Counts over the volume's whole range, in at least one bin.
    pub fn of(volume: &Volume, bins: usize) -> Self {
        let stats = volume.stats();
        Self::over(volume, [stats.min, stats.max], bins)
    }

    /// Counts the values inside `range`, ends included.
    pub fn over(volume: &Volume, range: [f64; 2], bins: usize) -> Self {
        let bins = bins.max(1);
        let len = volume.voxels().len();
        let low = range[0] as f32;
        let high = range[1] as f32;
        let per_value = (bins as f64 / (range[1] - range[0])) as f32;
        let add = |counts: &mut [u64], value: f32, count: u64| {
            if value >= low && value <= high {
                counts[(((value - low) * per_value) as u32 as usize).min(bins - 1)] += count;
            }
        };
        if let Some((values, tally)) = volume.tally() {
            let mut counts = vec![0; bins];
            values.iter().zip(tally).for_each(|(value, count)| add(&mut counts, *value, *count));
            return Self { range, counts };
        }
        let counts = (0..len.div_ceil(CHUNK))
            .into_par_iter()
            .fold(
                || (vec![0_u64; bins], vec![0.0; CHUNK]),
                |(mut counts, mut buffer), run| {
                    let values = &mut buffer[..CHUNK.min(len - run * CHUNK)];
                    volume.read_f32(run * CHUNK, values);
                    // Scans are mostly long runs of one background value.
                    for same in values.chunk_by(|a, b| a == b) {
                        add(&mut counts, same[0], same.len() as u64);
                    }
                    (counts, buffer)
                },
            )
            .map(|(counts, _)| counts)
            .reduce(|| vec![0; bins], |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect());
        Self { range, counts }
    }

    /// The low edge of the first bin and the high edge of the last.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// The count in each bin.
    pub fn counts(&self) -> &[u64] {
        &self.counts
    }

    /// The value at a position counted in bins: `n` is the low edge of bin n, `n + 0.5` its middle.
    pub fn value_at(&self, position: f64) -> f64 {
        self.range[0] + (self.range[1] - self.range[0]) * position / self.counts.len() as f64
    }

    /// The value below which `share` (0..1) of the counts lie; NaN when there are none.
    pub fn quantile(&self, share: f64) -> f64 {
        let mut wanted = share.clamp(0.0, 1.0) * self.counts.iter().sum::<u64>() as f64;
        for (bin, &count) in self.counts.iter().enumerate().filter(|(_, count)| **count > 0) {
            if wanted <= count as f64 {
                return self.value_at(bin as f64 + wanted / count as f64);
            }
            wanted -= count as f64;
        }
        f64::NAN
    }

    /// The bin edge that best splits the counts in two (Otsu 1979).
    pub fn otsu_threshold(&self) -> f64 {
        let total = self.counts.iter().sum::<u64>() as f64;
        let moment: f64 = self.counts.iter().enumerate().map(|(n, c)| n as f64 * *c as f64).sum();
        let mut below = 0.0;
        let mut moment_below = 0.0;
        // Empty bins between the classes all score the same: take the middle of them.
        let mut best = 0.0;
        let mut first = 0;
        let mut last = 0;
        for (bin, &count) in self.counts.iter().enumerate() {
            below += count as f64;
            moment_below += bin as f64 * count as f64;
            let gap = moment_below / below - (moment - moment_below) / (total - below);
            let score = below * (total - below) * gap * gap;
            if score > best {
                best = score;
                first = bin;
                last = bin;
            } else if score == best {
                last = bin;
            }
        }
        self.value_at((first + last) as f64 / 2.0 + 1.0)
    }
}

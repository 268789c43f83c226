//! Sizes the pieces of a job by how long the earlier ones took.

use std::time::Duration;

/// A quick piece may just have been an easy one, so the next is at most this many times larger.
const MAX_GROWTH: usize = 4;

/// How many items, such as rays or voxels, to submit at once.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    size: usize,
    least: usize,
    most: usize,
}

impl Pace {
    /// What a piece should take. A watchdog such as that of Windows waits for two seconds.
    pub const TARGET: Duration = Duration::from_millis(100);
    /// How many times smaller a piece is than one that was dropped.
    pub const RETREAT: usize = 4;

    /// Starts with pieces of `least` items, and never goes beyond `most`.
    pub fn new(least: usize, most: usize) -> Self {
        Self { size: least, least, most: most.max(least) }
    }

    /// As [`Pace::new`], but starts with, and never goes beyond, as many items as fit the target
    /// if `items` of them take `elapsed`.
    pub fn measured(least: usize, most: usize, items: usize, elapsed: Duration) -> Self {
        let most = within_target(items, elapsed).min(most).max(least);
        Self { size: most, least, most }
    }

    /// The size of the next piece.
    pub fn size(self) -> usize {
        self.size
    }

    /// Takes note that a piece of `items` took so long.
    pub fn record(&mut self, items: usize, elapsed: Duration) {
        // The short piece at the end of a job is mostly overhead, and says nothing about speed.
        let is_remainder = items < self.size && elapsed <= Self::TARGET;
        let smallest = if is_remainder { self.size } else { self.least };
        let largest = items.saturating_mul(MAX_GROWTH).clamp(self.size, self.most);
        self.size = within_target(items, elapsed).clamp(smallest, largest);
    }

    /// Takes note that a piece of `items` was dropped, perhaps for being too long.
    pub fn record_drop(&mut self, items: usize) {
        self.size = (items / Self::RETREAT).clamp(self.least, self.size);
    }
}

fn within_target(items: usize, elapsed: Duration) -> usize {
    (items as f64 * Pace::TARGET.div_duration_f64(elapsed)) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The size that is reached where each item takes so long, and the longest piece on the way.
    fn settle(pace: &mut Pace, each: Duration) -> Duration {
        let mut longest = Duration::ZERO;
        for _ in 0..20 {
            let elapsed = each * pace.size() as u32;
            longest = longest.max(elapsed);
            pace.record(pace.size(), elapsed);
        }
        longest
    }

    #[test]
    fn pieces_grow_to_the_target_and_shrink_when_work_gets_harder() {
        let mut pace = Pace::new(10, 1 << 20);
        assert!(settle(&mut pace, Duration::from_micros(10)) <= Pace::TARGET);
        assert!((9_990..=10_000).contains(&pace.size()));
        settle(&mut pace, Duration::from_micros(100));
        assert!((990..=1_000).contains(&pace.size()));
    }

    #[test]
    fn pieces_stay_within_their_limits() {
        let mut pace = Pace::new(10, 5_000);
        settle(&mut pace, Duration::ZERO);
        assert_eq!(pace.size(), 5_000);
        pace.record(3, Duration::from_millis(1));
        assert_eq!(pace.size(), 5_000);
        pace.record_drop(5_000);
        assert_eq!(pace.size(), 1_250);
        settle(&mut pace, Duration::from_secs(1));
        assert_eq!(pace.size(), 10);
    }
}

//! Selection networks: order statistics of many windows at once, without a branch.
//!
//! Each input of the network is a row of [`LANES`] values, one for each window, so every
//! compare-exchange is a handful of vector minimum and maximum instructions.

use std::ops::RangeInclusive;

use multiversion::multiversion;

/// How many windows go through a network together.
pub(super) const LANES: usize = 128;

/// One input of a network, aligned so that no vector straddles a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Wire<K>(pub [K; LANES]);

/// A fixed sequence of compare-exchanges that brings some ranks into place.
pub(super) struct Network {
    exchanges: Vec<[usize; 2]>,
}

impl Network {
    /// Batcher's merge exchange sort of `inputs` values, less whatever cannot affect `ranks`.
    pub fn selecting(inputs: usize, ranks: RangeInclusive<usize>) -> Self {
        let mut needed: Vec<bool> = (0..inputs).map(|wire| ranks.contains(&wire)).collect();
        let mut exchanges = Vec::new();
        for [low, high] in merge_exchanges(inputs).into_iter().rev() {
            if needed[low] || needed[high] {
                needed[low] = true;
                needed[high] = true;
                exchanges.push([low, high]);
            }
        }
        exchanges.reverse();
        Self { exchanges }
    }

    /// Leaves each selected rank on the wire of that number.
    pub fn run<K: Copy + Ord>(&self, wires: &mut [Wire<K>]) {
        exchange_all(&self.exchanges, wires);
    }
}

#[multiversion(targets("x86_64+avx2", "x86_64+sse4.1"))]
fn exchange_all<K: Copy + Ord>(exchanges: &[[usize; 2]], wires: &mut [Wire<K>]) {
    for &[low, high] in exchanges {
        let (below, above) = wires.split_at_mut(high);
        exchange(&mut below[low].0, &mut above[0].0);
    }
}

#[inline(always)]
fn exchange<K: Copy + Ord>(low: &mut [K; LANES], high: &mut [K; LANES]) {
    for (low, high) in low.iter_mut().zip(high) {
        let smaller = (*low).min(*high);
        *high = (*low).max(*high);
        *low = smaller;
    }
}

/// The compare-exchanges of a full sort, in order (Knuth's algorithm 5.2.2 M).
fn merge_exchanges(inputs: usize) -> Vec<[usize; 2]> {
    let mut exchanges = Vec::new();
    let top = inputs.next_power_of_two() / 2;
    let mut bit = top;
    while bit > 0 {
        let mut merging = top;
        let mut wanted = 0;
        let mut distance = bit;
        loop {
            let lows = (0..inputs.saturating_sub(distance)).filter(|low| low & bit == wanted);
            exchanges.extend(lows.map(|low| [low, low + distance]));
            if merging == bit {
                break;
            }
            distance = merging - bit;
            merging /= 2;
            wanted = bit;
        }
        bit /= 2;
    }
    exchanges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selected_ranks_are_those_of_a_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for inputs in (1..40).chain([75, 125, 343]) {
            let ranks = inputs / 3..=inputs / 2;
            let before: Vec<_> =
                (0..inputs).map(|_| Wire(std::array::from_fn(|_| random.i16(-50..50)))).collect();
            let mut after = before.clone();
            Network::selecting(inputs, ranks.clone()).run(&mut after);
            for lane in 0..LANES {
                let mut sorted: Vec<_> = before.iter().map(|wire| wire.0[lane]).collect();
                sorted.sort_unstable();
                assert!(ranks.clone().all(|rank| after[rank].0[lane] == sorted[rank]), "{inputs}");
            }
        }
    }
}

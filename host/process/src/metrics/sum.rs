//! Sums that leave out NaN, in an order that is the same on every processor.

use multiversion::multiversion;

use super::error::Undefined;

#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub total: f64,
    pub count: f64,
}

impl Sum {
    /// Adds each of `terms` whose `gate` is 0.
    pub fn add(&mut self, terms: &[f64], gate: &[f32]) {
        self.merge(gated_sum(terms, gate));
    }

    pub fn add_one(&mut self, term: f64) {
        if !term.is_nan() {
            self.merge(Self { total: term, count: 1.0 });
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.total += other.total;
        self.count += other.count;
    }

    pub fn mean(self) -> Result<f64, Undefined> {
        if self.count > 0.0 { Ok(self.total / self.count) } else { Err(Undefined::NoWindow) }
    }
}

/// Adds each of `parts` to its own total, which starts from nothing if there is none yet.
pub(super) fn merge_all(totals: &mut Vec<Sum>, parts: &[Sum]) {
    totals.resize(totals.len().max(parts.len()), Sum::default());
    totals.iter_mut().zip(parts).for_each(|(total, &part)| total.merge(part));
}

/// The mean of some values, or the first reason why one is undefined.
pub(super) fn mean(values: impl Iterator<Item = Result<f64, Undefined>>) -> Result<f64, Undefined> {
    let values: Vec<f64> = values.collect::<Result<_, _>>()?;
    Ok(values.iter().sum::<f64>() / values.len() as f64)
}

/// Sets each term from the values at its place in `a` and `b`.
#[inline(always)]
pub(super) fn set_terms(terms: &mut [f64], a: &[f32], b: &[f32], term: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in terms.iter_mut().zip(a).zip(b) {
        *out = term(a.into(), b.into());
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn gated_sum(terms: &[f64], gate: &[f32]) -> Sum {
    const LANES: usize = 16;
    let mut totals = [0.0; LANES];
    let mut counts = [0.0; LANES];
    let mut add = |lane: usize, term: f64, gate: f32| {
        let term = term + f64::from(gate);
        totals[lane] += if term.is_nan() { 0.0 } else { term };
        counts[lane] += if term.is_nan() { 0.0 } else { 1.0 };
    };
    let (terms, last_terms) = terms[..gate.len()].as_chunks::<LANES>();
    let (gates, last_gates) = gate.as_chunks::<LANES>();
    for (terms, gates) in terms.iter().zip(gates) {
        for lane in 0..LANES {
            add(lane, terms[lane], gates[lane]);
        }
    }
    last_terms.iter().zip(last_gates).for_each(|(&term, &gate)| add(0, term, gate));
    Sum { total: totals.iter().sum(), count: counts.iter().sum() }
}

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

    /// Adds a term of the values of `a` and `b` at each place whose `gate` is 0.
    pub fn add_pairs(
        &mut self,
        a: &[f32],
        b: &[f32],
        gate: &[f32],
        term: impl Fn(f64, f64) -> f64,
    ) {
        self.merge(gated_sum_of(a, b, gate, term));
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

/// The terms that are added side by side.
const LANES: usize = 16;

/// A [`Sum`] in each lane. It has no branch and no remainder, so that it becomes vector code.
#[derive(Default)]
struct Lanes {
    totals: [f64; LANES],
    counts: [u64; LANES],
}

impl Lanes {
    #[inline(always)]
    fn add(&mut self, gate: &[f32; LANES], term: impl Fn(usize) -> f64) {
        for (lane, &gate) in gate.iter().enumerate() {
            let term = term(lane) + f64::from(gate);
            let counts = u64::from(!term.is_nan());
            self.totals[lane] += f64::from_bits(term.to_bits() & counts.wrapping_neg());
            self.counts[lane] += counts;
        }
    }

    // Inlined, its order of addition would keep the lanes from being vectors.
    #[inline(never)]
    fn finish(&self, rest: impl Iterator<Item = f64>) -> Sum {
        let count = self.counts.iter().sum::<u64>() as f64;
        let mut sum = Sum { total: self.totals.iter().sum(), count };
        rest.for_each(|term| sum.add_one(term));
        sum
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn gated_sum(terms: &[f64], gate: &[f32]) -> Sum {
    let (terms, last_terms) = terms[..gate.len()].as_chunks::<LANES>();
    let (gates, last_gates) = gate.as_chunks::<LANES>();
    let mut lanes = Lanes::default();
    for (terms, gates) in terms.iter().zip(gates) {
        lanes.add(gates, |lane| terms[lane]);
    }
    lanes.finish(last_terms.iter().zip(last_gates).map(|(term, &gate)| term + f64::from(gate)))
}

#[multiversion(targets("x86_64+avx2"))]
fn gated_sum_of<F: Fn(f64, f64) -> f64>(a: &[f32], b: &[f32], gate: &[f32], term: F) -> Sum {
    let (a, last_a) = a[..gate.len()].as_chunks::<LANES>();
    let (b, last_b) = b[..gate.len()].as_chunks::<LANES>();
    let (gates, last_gates) = gate.as_chunks::<LANES>();
    let mut lanes = Lanes::default();
    for ((a, b), gates) in a.iter().zip(b).zip(gates) {
        lanes.add(gates, |lane| term(a[lane].into(), b[lane].into()));
    }
    let rest = last_a.iter().zip(last_b).zip(last_gates);
    lanes.finish(rest.map(|((&a, &b), &gate)| term(a.into(), b.into()) + f64::from(gate)))
}

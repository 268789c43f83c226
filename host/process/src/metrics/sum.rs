//! Sums that leave out NaN, in an order that is the same on every processor.

use multiversion::multiversion;

#[derive(Clone, Copy, Default)]
pub(super) struct Sum {
    pub total: f64,
    pub count: f64,
}

impl Sum {
    /// Adds each of `values` whose `gate` is 0.
    pub fn add(&mut self, values: &[f64], gate: &[f32]) {
        self.merge(gated_sum(values, gate));
    }

    pub fn merge(&mut self, other: Self) {
        self.total += other.total;
        self.count += other.count;
    }

    pub fn mean(self) -> Option<f64> {
        (self.count > 0.0).then(|| self.total / self.count)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn gated_sum(values: &[f64], gate: &[f32]) -> Sum {
    const LANES: usize = 16;
    let (mut totals, mut counts) = ([0.0; LANES], [0.0; LANES]);
    let mut add = |lane: usize, value: f64, gate: f32| {
        let value = value + f64::from(gate);
        totals[lane] += if value.is_nan() { 0.0 } else { value };
        counts[lane] += if value.is_nan() { 0.0 } else { 1.0 };
    };
    let ((values, last_values), (gates, last_gates)) =
        (values[..gate.len()].as_chunks::<LANES>(), gate.as_chunks::<LANES>());
    for (values, gates) in values.iter().zip(gates) {
        for lane in 0..LANES {
            add(lane, values[lane], gates[lane]);
        }
    }
    last_values.iter().zip(last_gates).for_each(|(&value, &gate)| add(0, value, gate));
    Sum { total: totals.iter().sum(), count: counts.iter().sum() }
}

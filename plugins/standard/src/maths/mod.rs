//! Numerical kernels, which belong to no one plugin.

pub mod colour;
pub mod derivatives;
pub mod eigen;
pub mod field;
pub mod moving_mean;

/// The cubic ramp t²(3 − 2t) from 0 at `start` to 1 at `end`; a step if the two are equal.
pub fn ramp(start: f32, end: f32, value: f32) -> f32 {
    if value >= end {
        1.0
    } else if value <= start {
        0.0
    } else {
        let t = (value - start) / (end - start);
        t * t * (3.0 - 2.0 * t)
    }
}

/// The broken line through `points`, which rise in their first part; constant beyond its ends.
///
/// # Panics
/// If there are no points.
pub fn interpolate<const N: usize>(points: &[(f32, [f32; N])], at: f32) -> [f32; N] {
    let next = points.partition_point(|point| point.0 <= at);
    match (points[next.max(1) - 1], points.get(next)) {
        ((start, from), Some(&(end, to))) if at > points[0].0 => {
            colour::mix(from, to, ((at / 2.0 - start / 2.0) / (end / 2.0 - start / 2.0)).min(1.0))
        }
        (last, None) if at > points[0].0 => last.1,
        _ => points[0].1,
    }
}

//! Straight lines through points, as presets give their curves.

/// The point at `x` on straight lines through `points`, whose first numbers rise. Beyond the ends the
/// line is level.
pub(crate) fn point_at<const N: usize>(points: &[[f64; N]], x: f64) -> [f64; N] {
    let next = points.partition_point(|point| point[0] <= x);
    match (points[..next].last(), points.get(next)) {
        (Some(from), Some(to)) => {
            let share = (x - from[0]) / (to[0] - from[0]);
            std::array::from_fn(|n| from[n] + (to[n] - from[n]) * share)
        }
        (Some(end), None) | (None, Some(end)) => *end,
        (None, None) => [0.0; N],
    }
}

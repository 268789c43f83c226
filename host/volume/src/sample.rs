//! A few of a volume's rows, where reading all would be too slow for an estimate.

/// All of `rows`, or `most` of them, spread by the golden ratio so that they follow no period.
#[doc(hidden)]
pub fn sampled_rows(rows: usize, most: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_RATIO: f64 = 0.618_033_988_75;
    let spread = move |n: usize| ((n as f64 * GOLDEN_RATIO).fract() * rows as f64) as usize;
    (0..rows.min(most)).map(move |n| if rows <= most { n } else { spread(n) })
}

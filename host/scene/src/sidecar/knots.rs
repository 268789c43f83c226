//! A look-up table in a sidecar file: only the entries that a straight line through their neighbours
//! would miss.

use serde::{Deserialize, Serialize};
use voxfuse_look::{InvalidLut, Lut, Rgba, lerp};

/// The most entries that a stored table may claim.
const MAX_ENTRIES: usize = 1 << 22;
/// How far a restored colour channel may be off.
const COLOUR_TOLERANCE: f32 = 1e-3;
/// Opacity adds up along a ray, so it is kept to a share of itself, and zero stays zero.
const OPACITY_TOLERANCE: f32 = 2e-3;

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Knots", into = "Knots")]
pub(super) struct StoredLut(pub Lut);

#[derive(Serialize, Deserialize)]
struct Knots {
    range: [f64; 2],
    /// 0 without a gradient axis.
    max_gradient: f64,
    columns: usize,
    /// The position of an entry, counted through all rows, and its RGBA.
    knots: Vec<(usize, Rgba)>,
}

#[derive(Debug, thiserror::Error)]
enum InvalidKnots {
    #[error("a table must start at its first entry")]
    Start,
    #[error("a table's entries must rise and fill whole rows")]
    Order,
    #[error(transparent)]
    Lut(#[from] InvalidLut),
}

/// The entry at `position` on the line between two knots.
fn on_line(from: (usize, Rgba), to: (usize, Rgba), position: usize) -> Rgba {
    lerp(from.1, to.1, (position - from.0) as f32 / (to.0 - from.0) as f32)
}

fn is_close(found: Rgba, wanted: Rgba) -> bool {
    let error = |channel: usize| (found[channel] - wanted[channel]).abs();
    (0..3).all(|channel| error(channel) <= COLOUR_TOLERANCE)
        && error(3) <= OPACITY_TOLERANCE * wanted[3]
}

impl From<StoredLut> for Knots {
    fn from(StoredLut(lut): StoredLut) -> Self {
        let entries = lut.entries();
        let knot = |position: usize| (position, entries[position]);
        let is_straight = |from: usize, to: usize| {
            (from + 1..to).all(|at| is_close(on_line(knot(from), knot(to), at), entries[at]))
        };
        let mut knots = vec![knot(0)];
        let mut last_kept = 0;
        for next in 2..entries.len() {
            if !is_straight(last_kept, next) {
                last_kept = next - 1;
                knots.push(knot(last_kept));
            }
        }
        if entries.len() > 1 {
            knots.push(knot(entries.len() - 1));
        }
        let max_gradient = lut.max_gradient().unwrap_or(0.0);
        Self { range: lut.range(), max_gradient, columns: lut.columns(), knots }
    }
}

impl TryFrom<Knots> for StoredLut {
    type Error = InvalidKnots;

    fn try_from(stored: Knots) -> Result<Self, InvalidKnots> {
        let knots = &stored.knots;
        let Some(&(0, first)) = knots.first() else { return Err(InvalidKnots::Start) };
        let (last, _) = knots[knots.len() - 1];
        if last >= MAX_ENTRIES || !knots.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(InvalidKnots::Order);
        }
        let mut entries = vec![first];
        for pair in knots.windows(2) {
            let between = pair[0].0 + 1..pair[1].0;
            entries.extend(between.map(|position| on_line(pair[0], pair[1], position)));
            entries.push(pair[1].1);
        }
        Ok(Self(Lut::new(stored.range, stored.max_gradient, stored.columns, entries)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_table_is_short_and_comes_back_the_same() {
        let ramp = |value: f64| ((value - 200.0) / 300.0).clamp(0.0, 1.0) as f32;
        let lut = Lut::from_fn([-1000.0, 3000.0], 2048, |value| {
            [ramp(value), 0.5, 0.2, 0.02 * ramp(value).powi(2)]
        });
        let text = serde_json::to_string(&StoredLut(lut.clone())).unwrap();
        let StoredLut(back) = serde_json::from_str(&text).unwrap();
        assert!(text.len() < 5000, "{}", text.len());
        assert_eq!(back.range(), lut.range());
        assert_eq!(back.entries().len(), 2048);
        for (ours, theirs) in lut.entries().iter().zip(back.entries()) {
            assert!((ours[0] - theirs[0]).abs() <= 1e-3);
            assert!((ours[3] - theirs[3]).abs() <= 2.1e-3 * ours[3]);
        }
    }

    #[test]
    fn a_damaged_table_is_refused() {
        for knots in [
            "[]",
            "[[1,[0,0,0,0]]]",
            "[[0,[0,0,0,0]],[99999999999,[0,0,0,0]]]",
            "[[0,[0,0,0,0]],[2,[0,0,0,0]]]",
        ] {
            let text = format!(r#"{{"range":[0,1],"max_gradient":0,"columns":2,"knots":{knots}}}"#);
            assert!(serde_json::from_str::<StoredLut>(&text).is_err(), "{knots}");
        }
    }
}

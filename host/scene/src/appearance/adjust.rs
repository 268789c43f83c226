//! A look's `minimum`, `maximum`, `window`, `threshold`, `opacity` and `density`, applied to its tables.
//!
//! They act on whatever the tone map and transfer function plugins have made, so they serve every
//! plugin, and every consumer of the tables obeys them without knowing of them. A hidden value is
//! clear to rays and black on slices, and has the *resting* tone: 0, or with a two-sided threshold
//! the tone of the middle of what is hidden. Projections and inverse tiles go by the window alone.

use voxfuse_loader::Curve;
use voxfuse_look::{ColourTable, Layer, Lut, TransferFunction, rgb, rgba};
use voxfuse_standard::ct_windows;

use crate::document::{Cutoff, Look};

const COLUMNS: usize = ColourTable::COLUMNS;
/// The opacity of a millimetre of a glow at the end of its window.
const GLOW_OPACITY: f32 = 0.6;
/// On a slice, a volume that lies over another covers most from this tone up.
const COVERING_TONE: f32 = 0.5;

/// `curve`, stretched between the ends that `look` gives. The error says why those make no window.
pub(crate) fn windowed(look: &Look, mut curve: Curve) -> Result<Curve, String> {
    if let Some(window) = look.window.as_deref().and_then(ct_windows::find) {
        [curve.min, curve.max] = window.ends();
    }
    curve.min = look.minimum.map_or(curve.min, |value| value as f32);
    curve.max = look.maximum.map_or(curve.max, |value| value as f32);
    if look.minimum.or(look.maximum).is_some() && curve.min >= curve.max {
        return Err(format!(
            "the window would run from {} to {}; give a `minimum` that is lower than the `maximum`",
            curve.min, curve.max
        ));
    }
    Ok(curve)
}

/// `curve`, at rest wherever the look's threshold hides the values.
fn thresholded(look: &Look, curve: &Curve) -> Curve {
    let Some(threshold) = look.threshold else { return curve.clone() };
    let rest = resting_tone(look, curve);
    let [min, max] = span_of(threshold, [curve.min.into(), curve.max.into()]);
    let tone = |value: f32| if threshold.hides(value.into()) { rest } else { curve.at(value) };
    let mut stepped = Curve::from_fn(min as f32, max as f32, COLUMNS, tone);
    stepped.above = curve.above;
    stepped
}

/// The tones that fusions see: at rest where hidden, and nearer to it the less opaque the look is.
pub(crate) fn for_fusions(look: &Look, curve: &Curve) -> Curve {
    let mut curve = thresholded(look, curve);
    if let Some(opacity) = look.opacity {
        let rest = resting_tone(look, &curve);
        for tone in curve.tones.iter_mut().chain(&mut curve.above) {
            *tone = rest + opacity as f32 * (*tone - rest);
        }
    }
    curve
}

fn resting_tone(look: &Look, curve: &Curve) -> f32 {
    match look.threshold {
        Some(Cutoff::Between([low, high])) => curve.at(low.midpoint(high) as f32),
        _ => 0.0,
    }
}

/// `range`, widened until a table over it ends in values that are shown.
fn span_of(threshold: Cutoff, [min, max]: [f64; 2]) -> [f64; 2] {
    let margin = 2.0 * (max - min) / COLUMNS as f64;
    match threshold {
        Cutoff::Below(value) => [min, max.max(value + margin)],
        Cutoff::Between([low, high]) => [min.min(low - margin), max.max(high + margin)],
    }
}

/// The colours of `table` over `curve`. The fourth number says how strongly each lies
/// over other volumes.
pub(crate) fn colours(look: &Look, table: &ColourTable, curve: &Curve) -> Lut {
    let plain = table.over(&thresholded(look, curve));
    if look.threshold.is_none() && look.opacity.is_none() {
        return plain;
    }
    let rest = resting_tone(look, curve);
    let opacity = look.opacity.unwrap_or(1.0) as f32;
    // Inverse grey keeps its white ground. Under a map in colour that would cover the anatomy.
    let is_grey = table.colours().iter().all(|[red, green, blue]| red == green && green == blue);
    let ground = if look.invert == Some(true) && is_grey { table.at(rest) } else { [0.0; 3] };
    plain.map(|value, entry| {
        if look.threshold.is_some_and(|threshold| threshold.hides(value)) {
            return rgba(ground, 0.0);
        }
        let strength = (entry[3] - rest).abs() / rest.max(1.0 - rest);
        rgba(rgb(entry), opacity * strength.min(COVERING_TONE))
    })
}

/// Layers in the colours of `slice`, whose opacity rises from the threshold to the end of the window.
/// It rises slowly at first, so that weak values do not hide the strong ones behind them.
pub(crate) fn glow(threshold: Cutoff, slice: &Lut, name: &str) -> TransferFunction {
    let [min, max] = slice.range();
    let layer = |name: &str, start: f64, end: f64| {
        let lut = slice.map(|value, entry| {
            let share = ((value - start) / (end - start)).clamp(0.0, 1.0) as f32;
            rgba(rgb(entry), GLOW_OPACITY * share * share)
        });
        Layer { name: name.to_owned(), visible: true, lut }
    };
    let layers = match threshold {
        Cutoff::Below(value) => vec![layer(name, value, max.max(value.next_up()))],
        Cutoff::Between([low, high]) => vec![
            layer("negative", low, min.min(low.next_down())),
            layer("positive", high, max.max(high.next_up())),
        ],
    };
    TransferFunction { layers }
}

/// `transfer`, clear where the look's threshold hides the values, and thinned as it says.
pub(crate) fn thinned(look: &Look, transfer: TransferFunction) -> TransferFunction {
    let opacity = (look.opacity.unwrap_or(1.0) * look.density.unwrap_or(1.0)) as f32;
    if look.threshold.is_none() && opacity == 1.0 {
        return transfer;
    }
    let thin = |value: f64, entry: [f32; 4]| match look.threshold {
        Some(threshold) if threshold.hides(value) => [0.0; 4],
        _ => rgba(rgb(entry), opacity * entry[3]),
    };
    transfer.map(|lut| match look.threshold.filter(|_| lut.max_gradient().is_none()) {
        // The threshold may lie beyond the table, or between two of its entries.
        Some(threshold) => {
            let range = span_of(threshold, lut.range());
            Lut::from_fn(range, COLUMNS, |value| thin(value, lut.at(value, 0.0)))
        }
        None => lut.map(thin),
    })
}

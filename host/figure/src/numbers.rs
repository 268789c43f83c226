//! Numbers as a reader wants them: short, and round where they are ours to choose.

/// The greatest round length, 1, 2 or 5 times a power of ten, that is at most `most`.
pub fn scale_bar_mm(most: f64) -> f64 {
    let decade = decade_of(most);
    decade * [5.0, 2.0].into_iter().find(|digit| digit * decade <= most).unwrap_or(1.0)
}

/// Three significant digits, or all the digits of a whole number, without trailing zeros.
pub fn short_number(value: f64) -> String {
    rounded(value, 3)
}

fn decade_of(value: f64) -> f64 {
    10_f64.powf(value.log10().floor())
}

/// A round number on an axis.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tick {
    /// How far along the axis it lies, in 0..1.
    pub share: f32,
    pub label: String,
}

/// Round numbers that divide a range into at most `intervals`.
pub(crate) fn ticks([low, high]: [f64; 2], intervals: u32) -> Vec<Tick> {
    /// Keeps a tick at an end of the range that single precision has just missed.
    const ROUNDING: f64 = 1e-4;
    let least = (high - low) / f64::from(intervals);
    let decade = decade_of(least);
    let digit = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0);
    let step = digit * decade;
    let decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
    let values = (0..=intervals).map(|n| ((low / step - ROUNDING).ceil() + f64::from(n)) * step);
    let tick = |value: f64| Tick {
        share: ((value - low) / (high - low)) as f32,
        label: format!("{value:.decimals$}"),
    };
    values.filter(|value| *value <= high + ROUNDING * step).map(tick).collect()
}

/// At most `digits` significant digits, or all those of a whole number, with a printer's minus sign.
pub(crate) fn significant(value: f64, digits: u32) -> String {
    with_minus_sign(&rounded(value, digits))
}

fn rounded(value: f64, digits: u32) -> String {
    let decimals = (f64::from(digits - 1) - value.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
}

fn with_minus_sign(number: &str) -> String {
    number.replace('-', "\u{2212}")
}

/// As many round numbers as fit along `length`, given the `room` that each label needs. Where fewer
/// than two do, the two ends.
pub(crate) fn fitting_ticks(range: [f64; 2], length: f32, room: impl Fn(&str) -> f32) -> Vec<Tick> {
    const MOST_INTERVALS: u32 = 10;
    let [low, high] = range;
    if !(low < high && (high - low).is_finite()) {
        return vec![Tick { share: 0.5, label: significant(low, 3) }];
    }
    let fits = |ticks: &Vec<Tick>| {
        let [first, second, ..] = &ticks[..] else { return false };
        let pitch = (second.share - first.share) * length;
        ticks.iter().all(|tick| room(&tick.label) <= pitch)
    };
    let mut choices = (1..=MOST_INTERVALS).rev().map(|intervals| ticks(range, intervals));
    if let Some(mut ticks) = choices.find(fits) {
        ticks.iter_mut().for_each(|tick| tick.label = with_minus_sign(&tick.label));
        return ticks;
    }
    end_ticks(range)
}

/// The two ends of a range, with enough digits to tell them apart.
pub(crate) fn end_ticks([low, high]: [f64; 2]) -> Vec<Tick> {
    let digits = 2.0 + (low.abs().max(high.abs()) / (high - low)).log10().ceil().clamp(1.0, 9.0);
    let end = |share: f32, value: f64| Tick { share, label: significant(value, digits as u32) };
    vec![end(0.0, low), end(1.0, high)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.0, 0.5, -1024.0, 25.4123, 100.0].map(short_number),
            ["0", "0.5", "-1024", "25.4", "100"]
        );
    }

    #[test]
    fn ticks_are_round() {
        let labels = |range| ticks(range, 8).into_iter().map(|tick| tick.label).collect::<Vec<_>>();
        assert_eq!(labels([-1024.0, 1700.0]), ["-1000", "-500", "0", "500", "1000", "1500"]);
        assert_eq!(labels([0.0, 0.9]), ["0.0", "0.2", "0.4", "0.6", "0.8"]);
    }
}

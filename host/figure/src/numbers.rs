//! Numbers as a reader wants them: short, and round where they are ours to choose.

/// The greatest round length, 1, 2 or 5 times a power of ten, that is at most `most`.
pub fn scale_bar_mm(most: f64) -> f64 {
    let decade = decade_of(most);
    decade * [5.0, 2.0].into_iter().find(|digit| digit * decade <= most).unwrap_or(1.0)
}

/// Three significant digits, or all the digits of a whole number, without trailing zeros.
pub fn short_number(value: f64) -> String {
    let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 9.0) as usize;
    let text = format!("{value:.decimals$}");
    if decimals == 0 { text } else { text.trim_end_matches('0').trim_end_matches('.').to_owned() }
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
    let least = (high - low) / f64::from(intervals);
    let decade = decade_of(least);
    let digit = [1.0, 2.0, 5.0].into_iter().find(|digit| digit * decade >= least).unwrap_or(10.0);
    let step = digit * decade;
    let decimals = (-step.log10().floor()).clamp(0.0, 12.0) as usize;
    let values = (0..=intervals).map(|n| ((low / step).ceil() + f64::from(n)) * step);
    let tick = |value: f64| Tick {
        share: ((value - low) / (high - low)) as f32,
        label: format!("{value:.decimals$}"),
    };
    values.filter(|value| *value <= high).map(tick).collect()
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

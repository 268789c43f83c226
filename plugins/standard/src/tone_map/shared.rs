//! The parameters that tone maps have in common.

use voxfuse_plugin::prelude::*;

use crate::levels;

/// The entries of a curve that is not straight.
pub const ENTRIES: usize = 4097;

/// Customary CT windows, as name, width and level in Hounsfield units.
const PRESETS: [(&str, f32, f32); 5] = [
    ("brain", 80.0, 40.0),
    ("soft-tissue", 400.0, 40.0),
    ("liver", 150.0, 60.0),
    ("lung", 1500.0, -600.0),
    ("bone", 1800.0, 400.0),
];

/// Declares `brightness` and `black_above`, which [`finish`] applies.
pub fn declare_finish(declaration: Declaration) -> Declaration {
    declaration
        .param(Param::number("brightness", 1.0).range(0.0, 16.0).help("Multiplies every tone"))
        .param(Param::flag("black_above", false).help("Show values over the maximum as black"))
}

/// Applies `brightness` and `black_above`.
pub fn finish(job: &Job, mut curve: Curve) -> Result<Curve> {
    let brightness = job.params().number("brightness")?;
    if brightness > 1.0 {
        // Clipping at white puts a bend even in a straight line.
        curve = Curve::from_fn(curve.min, curve.max, ENTRIES, |value| curve.at(value));
    }
    curve.tones.iter_mut().for_each(|tone| *tone = (*tone * brightness).clamp(0.0, 1.0));
    Ok(if job.params().flag("black_above")? { curve.above(0.0) } else { curve })
}

/// Declares `window`, `level` and `preset`, which [`window`] reads.
pub fn declare_window(declaration: Declaration) -> Declaration {
    let presets = ["auto"].into_iter().chain(PRESETS.map(|(name, ..)| name));
    declaration
        .param(
            Param::optional_number("window")
                .editor(Editor::WindowWidth)
                .at_least(0.0)
                .help("The width of the values of interest"),
        )
        .param(Param::optional_number("level").editor(Editor::WindowLevel).help("Their middle"))
        .param(
            Param::choice("preset", presets)
                .editor(Editor::Preset)
                .help("A CT window, for whichever of those is not given"),
        )
}

/// The two ends of the window.
pub fn window(job: &Job) -> Result<[f32; 2]> {
    let params = job.params();
    let (width, level) = match (params.optional_number("window")?, params.optional_number("level")?)
    {
        (Some(width), Some(level)) => (width, level),
        (width, level) => {
            let chosen = params.choice("preset")?;
            let preset =
                PRESETS.into_iter().find(|(name, ..)| *name == chosen).unwrap_or_else(|| {
                    let [black, white] = levels::window(job.source(0));
                    ("auto", white - black, black / 2.0 + white / 2.0)
                });
            (width.unwrap_or(preset.1), level.unwrap_or(preset.2))
        }
    };
    Ok([level - width / 2.0, level + width / 2.0].map(|end| end.clamp(f32::MIN, f32::MAX)))
}

/// Declares a spline's parameters, which [`Knots::of`] reads.
pub fn declare_spline(declaration: Declaration) -> Declaration {
    let share =
        Param::number("share", 0.8).range(0.01, 0.99).help("The window's share of the tones");
    declare_finish(declare_window(declaration).param(share)).citation(crate::BAUM)
}

/// Where a spline is pinned, with values scaled so that the data runs from 0 to 1.
pub struct Knots {
    range: [f32; 2],
    /// The window's ends.
    pub values: [f64; 2],
    /// Their tones.
    pub tones: [f64; 2],
}

impl Knots {
    /// The tones that the window leaves go to the values below and above it, by their extents.
    pub fn of(job: &Job) -> Result<Self> {
        let range = levels::range(job.source(0));
        let [min, max] = range.map(f64::from);
        let [low, high] =
            window(job)?.map(|end| ((f64::from(end) - min) / (max - min)).clamp(0.0, 1.0));
        let outside = low + (1.0 - high);
        if outside > 0.0 && high > low {
            let slope = (1.0 - f64::from(job.params().number("share")?)) / outside;
            return Ok(Self {
                range,
                values: [low, high],
                tones: [slope * low, 1.0 - slope * (1.0 - high)],
            });
        }
        if outside > 0.0 {
            job.warn(format!("the window holds none of the values, which run from {min} to {max}"));
        }
        Ok(Self { range, values: [0.0, 1.0], tones: [0.0, 1.0] })
    }

    /// The mean slope inside the window.
    pub fn slope(&self) -> f64 {
        (self.tones[1] - self.tones[0]) / (self.values[1] - self.values[0])
    }

    /// The extent and the rise of the part below the window, then of the part above.
    pub fn tails(&self) -> [(f64, f64); 2] {
        [(self.values[0], self.tones[0]), (1.0 - self.values[1], 1.0 - self.tones[1])]
    }

    /// Tabulates a spline from its part `inside` the window, a function of 0..1 across it, and from
    /// how much `tail` 0 or 1 has changed at a distance from the window.
    pub fn curve(&self, inside: impl Fn(f64) -> f64, tail: impl Fn(usize, f64) -> f64) -> Curve {
        // A narrow window in a wide range needs more entries than other curves.
        const STEPS: u32 = 1 << 14;
        let [low, high] = self.values;
        let tone = |at: f64| match at {
            _ if at < low => self.tones[0] - tail(0, low - at),
            _ if at > high => self.tones[1] + tail(1, at - high),
            _ => inside((at - low) / (high - low)),
        };
        let tones = (0..=STEPS).map(|step| tone(f64::from(step) / f64::from(STEPS)) as f32);
        Curve::from_table(self.range[0], self.range[1], tones.collect())
    }
}

/// Checks that a spline is smooth and strictly rising through its knots, for many windows.
#[cfg(test)]
pub fn check_spline(plugin: &impl ToneMap) {
    use voxfuse_plugin::testing::Test;

    let mut random = fastrand::Rng::with_seed(2);
    for case in 0..100 {
        let (low, share) = (random.f32() * 7000.0, 0.1 + 0.8 * random.f32());
        let high = low + 500.0 + random.f32() * 2400.0;
        let (low, high) = [(0.0, high), (low, 10_000.0), (low, high)][case.min(2)];
        let test = Test::new().source([0.0, 10_000.0]).param("share", share);
        let test = test.param("window", high - low).param("level", (low + high) / 2.0);
        let curve = test.tone_map(plugin).unwrap();
        assert!(curve.at(0.0).abs() < 1e-6 && (curve.at(10_000.0) - 1.0).abs() < 1e-6);
        assert!((curve.at(high) - curve.at(low) - share).abs() < 1e-4);
        let slopes: Vec<f32> = curve.tones.windows(2).map(|pair| pair[1] - pair[0]).collect();
        assert!(slopes.iter().all(|&slope| slope > 0.0));
        let steepest = slopes.iter().copied().fold(0.0, f32::max);
        assert!(
            slopes.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.3 * steepest),
            "case {case}"
        );
    }
}

//! The parameters that tone maps have in common.

use voxfuse_plugin::prelude::*;

use crate::{ct_windows, levels};

/// The entries of a curve that is not straight.
pub const ENTRIES: usize = 4097;

/// Customary CT windows.
#[derive(Choice)]
enum Preset {
    Auto,
    Brain,
    SoftTissue,
    Liver,
    Lung,
    Bone,
}

impl Preset {
    /// Its width and level, in Hounsfield units unless they come from the source.
    fn width_and_level(&self, source: Source) -> [f32; 2] {
        let window = match self {
            Self::Auto => {
                let [black, white] = levels::window(source);
                return [white - black, black / 2.0 + white / 2.0];
            }
            Self::Brain => ct_windows::BRAIN,
            Self::SoftTissue => ct_windows::SOFT_TISSUE,
            Self::Liver => ct_windows::LIVER,
            Self::Lung => ct_windows::LUNG,
            Self::Bone => ct_windows::BONE,
        };
        [window.width, window.level]
    }
}

#[derive(Params)]
struct FinishSettings {
    /// Multiplies every tone.
    #[param(default = 1.0, min = 0, max = 16)]
    brightness: f32,
    /// Show values over the maximum as black.
    black_above: bool,
}

#[derive(Params)]
struct WindowSettings {
    /// The width of the values of interest.
    #[param(min = 0, editor = Editor::WindowWidth)]
    window: Option<f32>,
    /// Their middle.
    #[param(editor = Editor::WindowLevel)]
    level: Option<f32>,
    /// A CT window, for whichever of those is not given.
    #[param(editor = Editor::Preset)]
    preset: Preset,
}

#[derive(Params)]
struct SplineSettings {
    /// The window's share of the tones.
    #[param(default = 0.8, min = 0.01, max = 0.99)]
    share: f32,
}

/// Declares `brightness` and `black_above`, which [`finish`] applies.
pub fn declare_finish(declaration: Declaration) -> Declaration {
    declaration.params::<FinishSettings>()
}

/// Applies `brightness` and `black_above`.
pub fn finish(job: &Job, mut curve: Curve) -> Result<Curve> {
    let FinishSettings { brightness, black_above } = job.settings()?;
    if brightness > 1.0 {
        // Clipping at white puts a bend even in a straight line.
        curve = Curve::from_fn(curve.min, curve.max, ENTRIES, |value| curve.at(value));
    }
    curve.tones.iter_mut().for_each(|tone| *tone = (*tone * brightness).clamp(0.0, 1.0));
    Ok(if black_above { curve.above(0.0) } else { curve })
}

/// Declares `window`, `level` and `preset`, which [`window`] reads.
pub fn declare_window(declaration: Declaration) -> Declaration {
    declaration.params::<WindowSettings>()
}

/// The two ends of the window.
pub fn window(job: &Job) -> Result<[f32; 2]> {
    let WindowSettings { window, level, preset } = job.settings()?;
    let [width, level] = match (window, level) {
        (Some(width), Some(level)) => [width, level],
        _ => {
            let [preset_width, preset_level] = preset.width_and_level(job.source(0));
            [window.unwrap_or(preset_width), level.unwrap_or(preset_level)]
        }
    };
    Ok([level - width / 2.0, level + width / 2.0].map(|end| end.clamp(f32::MIN, f32::MAX)))
}

/// Declares a spline's parameters, which [`Knots::of`] reads.
pub fn declare_spline(declaration: Declaration) -> Declaration {
    declare_finish(declare_window(declaration).params::<SplineSettings>()).citation(crate::BAUM)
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
            let SplineSettings { share } = job.settings()?;
            let slope = (1.0 - f64::from(share)) / outside;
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
        let low = random.f32() * 7000.0;
        let share = 0.1 + 0.8 * random.f32();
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

//! `cubic-spline`: an S-curve that is steepest in the middle of a window, and loses no value.

use voxfuse_plugin::prelude::*;

use super::shared::{self, Knots};

pub struct CubicSpline;

impl ToneMap for CubicSpline {
    fn declare(&self) -> Declaration {
        shared::declare_spline(crate::declaration("cubic-spline", "Monotone cubic spline"))
            .summary("Gives a window a share of the tones, as an S-curve, and squeezes the rest.")
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let knots = Knots::of(job)?;
        let [bottom, top] = knots.tones;
        let inner = knots.slope();
        // The harmonic mean of the slopes either side of a knot is under twice the lesser, which
        // keeps both cubics rising.
        let joins = knots.tails().map(|(extent, rise)| {
            if extent > 0.0 { 2.0 / (1.0 / inner + extent / rise) } else { inner }
        });
        let curve = knots.curve(
            |across| bottom + (top - bottom) * hermite(joins.map(|slope| slope / inner), across),
            |side, distance| {
                let (extent, rise) = knots.tails()[side];
                let start = joins[side] * extent / rise;
                // This slope leaves no curvature at the data's end.
                rise * hermite([start, (3.0 - start) / 2.0], distance / extent)
            },
        );
        shared::finish(job, curve)
    }
}

/// The cubic from (0, 0) to (1, 1) that has these slopes there.
fn hermite([start, end]: [f64; 2], t: f64) -> f64 {
    t * t * (3.0 - 2.0 * t) + t * (1.0 - t) * (start * (1.0 - t) - end * t)
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{assert_close, numpy};

    #[test]
    fn it_is_smooth_and_rises_through_its_knots() {
        shared::check_spline(&CubicSpline);
    }

    #[test]
    fn between_even_knots_the_window_is_scipys_pchip() {
        let values = Array3::from_shape_fn([1, 1, 26], |(.., step)| 2500.0 + 100.0 * step as f32);
        let script = "from scipy.interpolate import PchipInterpolator\n\
            result = PchipInterpolator([0, 2500, 5000, 7500], [0, 0.1, 0.9, 1])(s[0])";
        let test = Test::new().source([0.0, 7500.0]).param("window", 2500).param("level", 3750);
        let curve = test.tone_map(&CubicSpline).unwrap();
        let tones: Vec<f32> = values.iter().map(|&value| curve.at(value)).collect();
        assert_close(&tones, &numpy(script, &[values]), 1e-5);
    }
}

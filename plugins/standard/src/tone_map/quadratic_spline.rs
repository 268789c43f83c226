//! `quadratic-spline`: a straight window with parabolic shoulders, so that no value is lost.

use voxfuse_plugin::prelude::*;

use super::shared::{self, Knots};

pub struct QuadraticSpline;

impl ToneMap for QuadraticSpline {
    fn declare(&self) -> Declaration {
        shared::declare_spline(crate::declaration("quadratic-spline", "Quadratic spline"))
            .summary("Gives a window a share of the tones, evenly, and squeezes the rest smoothly.")
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let knots = Knots::of(job)?;
        let [bottom, top] = knots.tones;
        let curve = knots.curve(
            |across| bottom + across * (top - bottom),
            |side, distance| tail(knots.slope(), knots.tails()[side], distance),
        );
        shared::finish(job, curve)
    }
}

/// Leaves the window at its `slope` along a parabola, and changes by `rise` over `extent`.
///
/// One parabola from a steep window would turn back, so it then ends early, at half the tail's mean
/// slope, and a straight line goes on.
fn tail(slope: f64, (extent, rise): (f64, f64), distance: f64) -> f64 {
    let mean = rise / extent;
    let last_slope = (2.0 * mean - slope).max(mean / 2.0);
    let bend = if slope > 1.5 * mean { rise / (slope - last_slope) } else { extent };
    let bent = distance.min(bend);
    last_slope * distance + (slope - last_slope) * bent * (1.0 - bent / (2.0 * bend))
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::assert_close;

    #[test]
    fn it_is_smooth_and_rises_through_its_knots() {
        shared::check_spline(&QuadraticSpline);
    }

    #[test]
    fn baums_window_takes_four_fifths_evenly() {
        let test = Test::new().source([0.0, 7500.0]).param("window", 2500).param("level", 3750);
        let curve = test.tone_map(&QuadraticSpline).unwrap();
        assert_close(
            &[1250.0, 2500.0, 3125.0, 5000.0].map(|value| curve.at(value)),
            &[0.025, 0.1, 0.3, 0.9],
            1e-5,
        );
    }
}

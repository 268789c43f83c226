//! `min-max`: a straight line from the least value to the greatest.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::levels;

pub struct MinMax;

#[derive(Params)]
struct Settings {
    /// Black; by default the least value.
    min: Option<f32>,
    /// White; by default the greatest value.
    max: Option<f32>,
}

impl ToneMap for MinMax {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("min-max", "Minimum to maximum")
            .summary("A straight line from black at one value to white at another.")
            .params::<Settings>()
            .default_for(Purpose::Data);
        shared::declare_finish(declaration)
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let Settings { min, max } = job.settings()?;
        // The statistics cost a pass over the volume, so they are asked for only if needed.
        let min = min.unwrap_or_else(|| levels::range(job.source(0))[0]);
        let max = max.unwrap_or_else(|| levels::range(job.source(0))[1]);
        if min > max {
            return Err(format!("`min` is {min} and `max` is {max}: make `min` the lower").into());
        }
        shared::finish(job, Curve::linear(min, max))
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close};

    fn tones(test: Test) -> [f32; 5] {
        let curve = test.source([-10.0, NAN, 30.0]).tone_map(&MinMax).unwrap();
        [-10.0, 0.0, 20.0, 30.0, NAN].map(|value| curve.at(value))
    }

    #[test]
    fn the_line_is_exact() {
        assert_close(&tones(Test::new()), &[0.0, 0.25, 0.75, 1.0, NAN], 0.0);
        assert_close(
            &tones(Test::new().param("min", 0).param("max", 80)),
            &[0.0, 0.0, 0.25, 0.375, NAN],
            0.0,
        );
    }

    #[test]
    fn brightness_scales_and_values_over_the_maximum_can_be_black() {
        assert_close(
            &tones(Test::new().param("brightness", 0.5)),
            &[0.0, 0.125, 0.375, 0.5, NAN],
            0.0,
        );
        let test = Test::new().param("brightness", 1.5).param("max", 20).param("black_above", true);
        assert_close(&tones(test), &[0.0, 0.5, 1.0, 0.0, NAN], 1e-6);
    }
}

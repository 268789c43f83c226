//! `window`: the radiologist's window and level.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Window;

impl ToneMap for Window {
    fn declare(&self) -> Declaration {
        shared::declare_finish(shared::declare_window(crate::declaration(
            "window",
            "Window and level",
        )))
        .summary("A straight line across a window of values.")
        .description("tone = ½ + (value − level) / window, held in 0..1.")
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let [black, white] = shared::window(job)?;
        shared::finish(job, Curve::linear(black, white))
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;

    #[test]
    fn a_given_level_overrides_the_presets() {
        let test = Test::new().source([0.0]).param("preset", "brain").param("level", 60);
        let curve = test.tone_map(&Window).unwrap();
        assert_eq!([0.0, 40.0, 60.0, 500.0].map(|value| curve.at(value)), [0.0, 0.25, 0.5, 1.0]);
    }
}

//! `grey-difference`: an average that leans towards the brighter source, the more so the more
//! the two differ.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct GreyDifference;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    if !s[0].present {
        return select(missing(), s[1].tone, s[1].present);
    }
    let weight = saturate(0.5 + 0.5 * params.gain * (s[1].tone - s[0].tone));
    return mix(s[0].tone, s[1].tone, select(0.0, weight, s[1].present));
}";

#[derive(Params)]
struct Settings {
    /// 0 is the mean; a large gain nears the maximum.
    #[param(default = 1.0, min = 0, max = 100)]
    gain: f32,
}

impl Fusion for GreyDifference {
    fn declare(&self) -> Declaration {
        crate::declaration("grey-difference", "Grey-difference weights")
            .summary("Averages two tones, with more weight on the brighter the more they differ.")
            .description("w = ½ + gain · (b − a) / 2, held in 0..1, and f = (1 − w)·a + w·b.")
            .citation("After Liao and Guo, PET/CT Three-dimensional Fusion Algorithm Based on Gray Difference, 2013")
            .source("first", SourceKind::Scalar)
            .source("second", SourceKind::Scalar)
            .params::<Settings>()
            .transparent_with_sources()
            .wgsl(WGSL)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { gain } = block.settings()?;
        out.map([block.tone(0), block.tone(1)], |[a, b]| {
            let weight = (0.5 + 0.5 * gain * (b - a)).clamp(0.0, 1.0);
            // `max` passes over a missing value.
            if weight.is_nan() { a.max(b) } else { a + weight * (b - a) }
        })
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close, tones};

    #[test]
    fn the_brighter_source_gains_by_the_difference() {
        let test = Test::new()
            .source(tones([0.4, 0.2, 1.0, NAN, NAN]))
            .source(tones([0.4, 0.6, 0.0, 0.3, NAN]));
        assert_close(
            &test.fuse(&GreyDifference).unwrap().values(),
            &[0.4, 0.48, 1.0, 0.3, NAN],
            1e-6,
        );
    }
}

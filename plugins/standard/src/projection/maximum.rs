//! `maximum`: the maximum intensity projection.

use voxfuse_plugin::prelude::*;

pub struct Maximum;

const WGSL: &str = "
fn start() -> vec4f {
    return vec4f(missing());
}

fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {
    return select(state, max(state, vec4f(min(tone, weight(depth) * tone))), contributes(tone));
}

fn finish(state: vec4f) -> f32 {
    return state.x;
}";

impl Projection for Maximum {
    fn declare(&self) -> Declaration {
        super::declare(crate::declaration("maximum", "Maximum intensity"), WGSL)
            .summary("The brightest sample along each ray.")
            .description("max w·t, with w = 1 − depth_correction · depth.")
            .default_for(Purpose::Display)
            .default_for(Purpose::Data)
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        super::each_ray(rays, f32::NAN, |brightest, tone, weight| {
            // A negative value, such as air in a CT, must not grow brighter with depth.
            brightest.max(tone.min(weight * tone))
        })
    }
}

#[test]
fn far_samples_fade_to_black() {
    super::check(&Maximum, [0.8, 0.4, 0.8]);
}

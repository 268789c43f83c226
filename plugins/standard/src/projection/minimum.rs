//! `minimum`: the minimum intensity projection, for airways and veins.

use voxfuse_plugin::prelude::*;

pub struct Minimum;

const WGSL: &str = "
fn start() -> vec4f {
    return vec4f(missing());
}

fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {
    let faded = max(tone, mix(1.0, tone, weight(depth)));
    return select(state, vec4f(faded), contributes(tone) && (is_missing(state.x) || faded < state.x));
}

fn finish(state: vec4f) -> f32 {
    return state.x;
}";

impl Projection for Minimum {
    fn declare(&self) -> Declaration {
        super::declare(crate::declaration("minimum", "Minimum intensity"), WGSL)
            .summary("The darkest sample along each ray.")
            .description("min w·t + (1 − w), with w = 1 − depth_correction · depth.")
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        super::each_ray(rays, f32::NAN, |darkest, tone, weight| {
            // A value over 1, which is physical, must not grow darker with depth.
            darkest.min(tone.max(weight * tone + (1.0 - weight)))
        })
    }
}

#[test]
fn far_samples_fade_to_white() {
    super::check(&Minimum, [0.2, 0.52, 0.5]);
}

//! Projections, and the two parameters that they share.

mod maximum;
mod mean;
mod minimum;

use voxfuse_plugin::prelude::*;

pub fn library() -> Library {
    Library::new().projection(maximum::Maximum).projection(minimum::Minimum).projection(mean::Mean)
}

/// The WGSL twin of [`each_ray`]. An unset `min_value` is `missing()`, which is below every sample.
const SHARED_WGSL: &str = "
fn contributes(tone: f32) -> bool {
    return tone >= params.min_value;
}

fn weight(depth: f32) -> f32 {
    return 1.0 - params.depth_correction * depth;
}";

#[derive(Params)]
struct Settings {
    /// How much less the far end of a ray counts than the near end.
    #[param(default = 0.0, min = 0, max = 1)]
    depth_correction: f32,
    /// Leave out samples below this: a value for `project`, a tone in a scene.
    min_value: Option<f32>,
}

/// Adds the shared parameters, and `wgsl` with the shared functions.
fn declare(declaration: Declaration, wgsl: &str) -> Declaration {
    declaration.citation(crate::BAUM).params::<Settings>().wgsl([wgsl, SHARED_WGSL].join("\n"))
}

/// Folds each ray's contributing samples, with their weights, into a state.
fn each_ray<S: Copy>(
    rays: &Rays,
    start: S,
    accumulate: impl Fn(S, f32, f32) -> S,
) -> Result<Vec<S>> {
    let Settings { depth_correction, min_value } = rays.settings()?;
    let least = min_value.unwrap_or(f32::MIN);
    let weights: Vec<f32> =
        (0..rays.steps()).map(|step| 1.0 - depth_correction * rays.depth(step)).collect();
    let fold = |ray: &[f32]| {
        // A missing sample is NaN, which fails the comparison.
        let samples = ray.iter().zip(&weights).filter(|(tone, _)| **tone >= least);
        samples.fold(start, |state, (&tone, &weight)| accumulate(state, tone, weight))
    };
    Ok(rays.iter().map(fold).collect())
}

/// Checks a projection of one ray: plain, with `depth_correction` 0.8, and with `min_value` 0.3.
#[cfg(test)]
fn check(plugin: &impl Projection, expected: [f32; 3]) {
    use crate::reference::{NAN, assert_close};

    let rays = [[NAN, 0.5, 0.2, NAN, 0.8], [NAN; 5]].concat();
    let settings = [("depth_correction", 0.0), ("depth_correction", 0.8), ("min_value", 0.3)];
    for ((name, value), expected) in settings.into_iter().zip(expected) {
        let found =
            voxfuse_plugin::testing::Test::new().param(name, value).project(plugin, &rays, 5);
        assert_close(&found.unwrap(), &[expected, NAN], 1e-6);
    }
}

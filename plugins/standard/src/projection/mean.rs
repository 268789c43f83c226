//! `mean`: the mean intensity projection, which looks like a radiograph.

use voxfuse_plugin::prelude::*;

pub struct Mean;

const WGSL: &str = "
fn start() -> vec4f {
    return vec4f();
}

fn accumulate(state: vec4f, tone: f32, depth: f32) -> vec4f {
    return state + select(0.0, weight(depth), contributes(tone)) * vec4f(tone, 1.0, 0.0, 0.0);
}

fn finish(state: vec4f) -> f32 {
    return select(missing(), state.x / max(state.y, 1e-30), state.y > 0.0);
}";

impl Projection for Mean {
    fn declare(&self) -> Declaration {
        super::declare(crate::declaration("mean", "Mean intensity"), WGSL)
            .summary("The mean of the samples along each ray.")
            .description("Σ w·t / Σ w, with w = 1 − depth_correction · depth.")
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        let sums = super::each_ray(rays, [0.0; 2], |[sum, total], tone, weight| {
            [sum + f64::from(weight * tone), total + f64::from(weight)]
        })?;
        Ok(sums.into_iter().map(|[sum, total]| (sum / total) as f32).collect())
    }
}

#[test]
fn near_samples_count_for_more() {
    super::check(&Mean, [0.5, (0.4 + 0.12 + 0.16) / 1.6, 0.65]);
}

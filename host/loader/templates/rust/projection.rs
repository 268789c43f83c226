use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    /// How much the far end is dimmed.
    #[param(default = 0.5, min = 0, max = 1)]
    fade: f32,
}

struct Plugin;

impl Projection for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary("The brightest sample, dimmed with depth.")
            .params::<Settings>()
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        let Settings { fade } = rays.settings()?;
        let dim = |(step, sample): (usize, &f32)| sample * (1.0 - fade * rays.depth(step));
        // Samples outside the volume are NaN, which `max` passes over.
        let brightest = |ray: &[f32]| ray.iter().enumerate().map(dim).fold(f32::NAN, f32::max);
        Ok(rays.iter().map(brightest).collect())
    }
}

export!(projection: Plugin);

#[test]
fn the_far_end_is_dimmed() -> Result<()> {
    let test = voxfuse_plugin::testing::Test::new();
    assert_eq!(test.project(&Plugin, &[0.25, 0.0, 1.0], 3)?, [0.5]);
    Ok(())
}

use voxfuse_plugin::prelude::*;

struct Plugin;

impl Projection for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("rust-projection", "Rust projection")
            .summary("The brightest sample, dimmed with depth.")
            .param(
                Param::number("fade", 0.5).range(0.0, 1.0).help("How much the far end is dimmed"),
            )
    }

    fn project(&self, rays: &Rays) -> Result<Vec<f32>> {
        let fade = rays.params().number("fade")?;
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

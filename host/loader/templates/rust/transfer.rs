use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    /// Of 1 mm at the greatest value.
    #[param(default = 0.5, min = 0, max = 1)]
    opacity: f32,
}

struct Plugin;

impl Transfer for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary("Amber, from transparent at the least value to opaque at the greatest.")
            .params::<Settings>()
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let Settings { opacity } = job.settings()?;
        let stats = job.source(0).stats();
        let (min, max) = if stats.max > stats.min { (stats.min, stats.max) } else { (0.0, 1.0) };
        let amber = |value| [1.0, 0.75, 0.25, opacity * (value - min) / (max - min)];
        Ok(Layers::new(min, max, 256).layer("amber", amber))
    }
}

export!(transfer: Plugin);

#[test]
fn the_greatest_value_has_the_full_opacity() -> Result<()> {
    let layers = voxfuse_plugin::testing::Test::new().source([0.0, 10.0]).transfer(&Plugin)?;
    assert_eq!(layers.at(10.0, 0.0), [1.0, 0.75, 0.25, 0.5]);
    Ok(())
}

use voxfuse_plugin::prelude::*;

struct Plugin;

impl Transfer for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("rust-transfer", "Rust transfer")
            .summary("Amber, from transparent at the least value to opaque at the greatest.")
            .param(
                Param::number("opacity", 0.5).range(0.0, 1.0).help("Of 1 mm at the greatest value"),
            )
    }

    fn design(&self, job: &Job) -> Result<Layers> {
        let opacity = job.params().number("opacity")?;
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

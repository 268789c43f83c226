use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    /// Below 1 brightens.
    #[param(default = 0.5, min = 0.1, max = 10)]
    gamma: f32,
}

struct Plugin;

impl ToneMap for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary("A power curve from the least value to the greatest.")
            .params::<Settings>()
    }

    fn curve(&self, job: &Job) -> Result<Curve> {
        let Settings { gamma } = job.settings()?;
        let stats = job.source(0).stats();
        let (min, max) = if stats.max > stats.min { (stats.min, stats.max) } else { (0.0, 1.0) };
        Ok(Curve::from_fn(min, max, 1025, |value| ((value - min) / (max - min)).powf(gamma)))
    }
}

export!(tone_map: Plugin);

#[test]
fn a_quarter_becomes_a_half() -> Result<()> {
    let curve = voxfuse_plugin::testing::Test::new().source([0.0, 16.0]).tone_map(&Plugin)?;
    assert_eq!(curve.at(4.0), 0.5);
    Ok(())
}

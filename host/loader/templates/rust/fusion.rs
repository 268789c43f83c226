use voxfuse_plugin::prelude::*;

#[derive(Params)]
struct Settings {
    /// Strength of the light.
    #[param(default = 1.0, min = 0, max = 1)]
    gain: f32,
}

struct Plugin;

impl Fusion for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("my-plugin", "My plugin")
            .summary("Lightens the first source by the second.")
            .source("base", SourceKind::Scalar)
            .source("light", SourceKind::Scalar)
            .params::<Settings>()
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { gain } = block.settings()?;
        // A missing voxel is NaN, which `max` passes over.
        out.map([block.tone(0), block.tone(1)], |[base, light]| {
            1.0 - (1.0 - base) * (1.0 - gain * light.max(0.0))
        })
    }
}

export!(fusion: Plugin);

#[test]
fn two_halves_make_three_quarters() -> Result<()> {
    let test = voxfuse_plugin::testing::Test::new().source([0.0, 5.0, 10.0]);
    assert_eq!(test.source([0.0, 1.0, 2.0]).fuse(&Plugin)?.values(), [0.0, 0.75, 1.0]);
    Ok(())
}

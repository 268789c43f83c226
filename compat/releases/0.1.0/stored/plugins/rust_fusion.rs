use voxfuse_plugin::prelude::*;

struct Plugin;

impl Fusion for Plugin {
    fn declare(&self) -> Declaration {
        Declaration::new("rust-fusion", "Rust fusion")
            .summary("Lightens the first source by the second.")
            .source("base", SourceKind::Scalar)
            .source("light", SourceKind::Scalar)
            .param(Param::number("gain", 1.0).range(0.0, 1.0).help("Strength of the light"))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let gain = block.params().number("gain")?;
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

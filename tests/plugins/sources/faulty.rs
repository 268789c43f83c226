// Plugins that `plugin check` must fail, and one after them that it must still reach.
use voxfuse_plugin::prelude::*;

struct Faulty(&'static str);

impl Fusion for Faulty {
    fn declare(&self) -> Declaration {
        Declaration::new(self.0, self.0).source("a", SourceKind::Scalar).wgsl(match self.0 {
            "c-disagrees" => "fn fuse(s: Sources, at: Place) -> f32 { return 0.9 * s[0].tone; }",
            _ => "fn fuse(s: Sources, at: Place) -> f32 { return select(missing(), s[0].tone, s[0].present); }",
        })
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        match self.0 {
            "a-aborts" => std::process::abort(),
            "b-panics" => assert!(block.grid().shape[0] > 1, "needs depth"),
            _ => {}
        }
        out.map([block.tone(0)], |[tone]| tone)
    }
}

export!(
    fusion: Faulty("a-aborts"),
    fusion: Faulty("b-panics"),
    fusion: Faulty("c-disagrees"),
    fusion: Faulty("d-sound"),
);

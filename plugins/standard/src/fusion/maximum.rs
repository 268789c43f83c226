//! `maximum`: the brightest source wins.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Maximum;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    var greatest = missing();
    for (var i = 0; i < SOURCES; i++) {
        greatest = max(greatest, select(missing(), s[i].tone, s[i].present));
    }
    return greatest;
}";

impl Fusion for Maximum {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("maximum", "Maximum")
            .summary("Takes the greatest of the sources' tones.")
            .transparent_with_sources()
            .wgsl(WGSL);
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        shared::greatest(&shared::tones(block), out.scalar_slice()?);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close};

    #[test]
    fn tones_are_compared_not_values() {
        let test =
            Test::new().source([0.0, 100.0, 400.0, NAN, NAN]).source([0.0, 1.0, NAN, 2.0, NAN]);
        assert_close(&test.fuse(&Maximum).unwrap().values(), &[0.0, 0.5, 1.0, 1.0, NAN], 0.0);
    }
}

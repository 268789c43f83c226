//! `layered`: each source in its own colours, over those before it.
//!
//! An overlay's colour counts as premultiplied, with its brightest channel for an opacity. So black
//! covers nothing, and what shows is decided by the overlay's own look alone: its colour table, its
//! window and its threshold. That serves a signed map, whose table is black in the middle, as well
//! as uptake.

use voxfuse_plugin::prelude::*;

pub struct Layered;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    var fused = select(vec4f(), s[0].colour, s[0].present);
    for (var i = 1; i < SOURCES; i++) {
        let over = select(0.0, params.opacity, s[i].present) * s[i].colour;
        let cover = max(over.r, max(over.g, over.b));
        fused = vec4f(over.rgb + (1.0 - cover) * fused.rgb, max(fused.a, over.a));
    }
    return fused;
}";

#[derive(Params)]
struct Settings {
    /// How much an overlay covers where it is brightest.
    #[param(default = 0.8, min = 0, max = 1)]
    opacity: f32,
}

impl Fusion for Layered {
    fn declare(&self) -> Declaration {
        crate::declaration("layered", "Layered colours")
            .summary("Lays each source over those before it, in its own colours.")
            .description("c = opacity · overlay + (1 − opacity · max(overlay's r, g, b)) · base.")
            .source("base", SourceKind::Colour)
            .source("overlay", SourceKind::Colour)
            .more_sources("further", SourceKind::Colour)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .default_for(Purpose::Overlay)
            .colour_wgsl(WGSL)
            .transparent_with_sources()
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { opacity } = block.settings()?;
        let fused = out.colour_slice()?;
        fused.copy_from_slice(block.colour_slice(0));
        for source in 1..block.source_count() {
            for (under, over) in fused.iter_mut().zip(block.colour_slice(source)) {
                *under = laid_over(*under, over.map(|part| opacity * part));
            }
        }
        Ok(())
    }
}

fn laid_over(under: Rgba, over: Rgba) -> Rgba {
    let cover = over[0].max(over[1]).max(over[2]);
    let channel = |n: usize| (over[n] + (1.0 - cover) * under[n]).min(1.0);
    [channel(0), channel(1), channel(2), under[3].max(over[3])]
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_colours, colours};

    #[test]
    fn an_overlay_covers_by_its_brightness_and_shows_beyond_the_base() {
        let grey = [0.6, 0.6, 0.6, 0.1];
        let red = [1.0, 0.0, 0.0, 0.4];
        let test = Test::new()
            .source(colours(&[grey, grey, grey, [NAN; 4]]))
            .source(colours(&[[0.0; 4], red, [NAN; 4], red]));
        let fused = test.param("opacity", 0.5).fuse(&Layered).unwrap();
        let expected = [grey, [0.8, 0.3, 0.3, 0.2], grey, [0.5, 0.0, 0.0, 0.2]];
        assert_colours(&fused.colours(), &expected, 1e-6);
    }
}

//! `colour-overlay`: one source in colour, laid over another wherever it is strong.

use voxfuse_plugin::prelude::*;

use super::shared::{self, or_zero};
use crate::colour_tables::{self, TableOrAuto};
use crate::maths::colour::{mix, with_opacity};
use crate::maths::ramp;

pub struct ColourOverlay;

/// The span of tone over which the overlay fades in.
const FADE: f32 = 0.1;

// The prepared numbers are the last index of a colour table, then the table; 0 if there is none.
const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let tone = or_zero(s[1]);
    var over = s[1].colour.rgb;
    if prepared(0) > 0.0 {
        over = table_entry(i32(tone * prepared(0) + 0.5));
    }
    let shown = smoothstep(params.threshold, params.threshold + 0.1, tone);
    let under = select(vec4f(), s[0].colour, s[0].present);
    return vec4f(mix(under.rgb, over, params.opacity * shown), max(under.a, s[1].colour.a * shown));
}";

#[derive(Params)]
struct Settings {
    /// How much the overlay covers.
    #[param(default = 0.6, min = 0, max = 1)]
    opacity: f32,
    /// The tone at which it starts.
    #[param(default = 0.2, min = 0, max = 1)]
    threshold: f32,
    /// The overlay's colours; `auto` keeps its own, or takes hot-metal if those are grey.
    colour_table: TableOrAuto,
}

impl Fusion for ColourOverlay {
    fn declare(&self) -> Declaration {
        crate::declaration("colour-overlay", "Colour overlay")
            .summary("Lays the second source over the first, in colour, where it is strong.")
            .description("c = base + opacity · ramp(tone − threshold) · (overlay − base).")
            .citation(crate::BAUM)
            .source("base", SourceKind::Colour)
            .source("overlay", SourceKind::Colour)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let table = match job.settings::<Settings>()?.colour_table {
            TableOrAuto::Named(table) => Some(table),
            TableOrAuto::Auto if shared::is_grey(job.source(1)) => colour_tables::find("hot-metal"),
            TableOrAuto::Auto => None,
        };
        let colours = table.map_or(vec![[0.0; 3]], |table| table.colours());
        Ok(Prepared::new().numbers([(colours.len() - 1) as f32]).numbers(colours.into_flattened()))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { opacity, threshold, .. } = block.settings()?;
        let last = block.prepared()[0];
        let table = block.prepared()[1..].as_chunks::<3>().0;
        let bases = block.colour_slice(0);
        let overlays = block.colour_slice(1);
        let tones = block.tone_slice(1);
        for (voxel, out) in out.colour_slice()?.iter_mut().enumerate() {
            let [under @ .., under_opacity] = bases[voxel];
            let [own @ .., own_opacity] = overlays[voxel];
            let tone = or_zero(tones[voxel]).min(1.0);
            let over = if last > 0.0 { table[(tone * last + 0.5) as usize] } else { own };
            let shown = ramp(threshold, threshold + FADE, tone);
            *out = with_opacity(
                mix(under, over, opacity * shown),
                under_opacity.max(own_opacity * shown),
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_colours, tones};

    #[test]
    fn the_overlay_fades_in_above_its_threshold() {
        let test = Test::new().source(tones([0.5; 4])).source(tones([0.1, 0.25, 1.0, NAN]));
        let fused = test.param("colour_table", "red").fuse(&ColourOverlay).unwrap();
        let expected = [[0.5; 4], [0.425, 0.35, 0.35, 0.5], [0.8, 0.2, 0.2, 1.0], [0.5; 4]];
        assert_colours(&fused.colours(), &expected, 1e-3);
    }

    #[test]
    fn a_grey_overlay_is_given_colour() {
        let test =
            Test::new().source(tones([0.0; 2])).source(tones([0.5, 1.0])).param("opacity", 1);
        let [red, _, blue, _] = test.fuse(&ColourOverlay).unwrap().colours()[0];
        assert!(red > 0.9 && blue < 0.1);
    }
}

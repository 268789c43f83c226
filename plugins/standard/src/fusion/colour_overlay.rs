//! `colour-overlay`: one source in colour, laid over another wherever it is strong.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::colour_tables::{self, TableOrAuto};
use crate::levels::{self, Scan};
use crate::maths::colour::{mix, with_opacity};
use crate::maths::ramp;

pub struct ColourOverlay;

/// The span of tone over which the overlay fades in.
const FADE: f32 = 0.1;

// The prepared numbers are the last index of a colour table (0 if there is none), the table, and
// the overlay's resting tone.
const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let rest = prepared(3 * i32(prepared(0)) + 4);
    let tone = select(rest, s[1].tone, s[1].present);
    let strength = abs(tone - rest) / max(rest, 1.0 - rest);
    var over = s[1].colour.rgb;
    if prepared(0) > 0.0 {
        over = table_entry(i32(tone * prepared(0) + 0.5));
    }
    let shown = smoothstep(params.threshold, params.threshold + 0.1, strength);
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
        let overlay = job.source(1);
        if Scan::of(job.source(0)) == Scan::Pet && matches!(Scan::of(overlay), Scan::Ct | Scan::Mri)
        {
            job.warn(
                "the anatomy is coloured as if it were uptake; give it first, and the PET second",
            );
        }
        let rest = resting_tone(overlay);
        let table = match job.settings::<Settings>()?.colour_table {
            TableOrAuto::Named(table) => Some(table),
            TableOrAuto::Auto if !shared::is_grey(overlay) => None,
            TableOrAuto::Auto if rest > 0.0 => colour_tables::find("cold-hot"),
            TableOrAuto::Auto => colour_tables::find("hot-metal"),
        };
        let colours = table.map_or(vec![[0.0; 3]], |table| table.colours());
        let last = (colours.len() - 1) as f32;
        Ok(Prepared::new().numbers([last]).numbers(colours.into_flattened()).numbers([rest]))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { opacity, threshold, .. } = block.settings()?;
        let last = block.prepared()[0];
        let rest = block.prepared()[block.prepared().len() - 1];
        let table = block.prepared()[1..].as_chunks::<3>().0;
        let bases = block.colour_slice(0);
        let overlays = block.colour_slice(1);
        let tones = block.tone_slice(1);
        for (voxel, out) in out.colour_slice()?.iter_mut().enumerate() {
            let [under @ .., under_opacity] = bases[voxel];
            let [own @ .., own_opacity] = overlays[voxel];
            let tone = if tones[voxel].is_nan() { rest } else { tones[voxel].min(1.0) };
            let strength = (tone - rest).abs() / rest.max(1.0 - rest);
            let over = if last > 0.0 { table[(tone * last + 0.5) as usize] } else { own };
            let shown = ramp(threshold, threshold + FADE, strength);
            *out = with_opacity(
                mix(under, over, opacity * shown),
                under_opacity.max(own_opacity * shown),
            );
        }
        Ok(())
    }
}

/// The tone at which an overlay is weakest: that of 0 if its look hides the values on both sides of
/// 0, as a signed map's does, and otherwise the lowest.
fn resting_tone(overlay: Source) -> f32 {
    let [min, max] = levels::range(overlay);
    let near_zero = 1e-4 * (max - min);
    let tone = overlay.tone_at(0.0);
    let is_hidden = |value| overlay.tone_at(value) == tone && overlay.colour_at(value) == [0.0; 4];
    if tone < 1.0 && is_hidden(-near_zero) && is_hidden(near_zero) { tone } else { 0.0 }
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

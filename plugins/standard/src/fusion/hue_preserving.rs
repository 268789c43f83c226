//! `hue-preserving`: a blend that passes through grey, and so shows no hue that neither source has.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::maths::colour::mix;
use crate::maths::ramp;

pub struct HuePreserving;

// The prepared numbers are each source's tint.
const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let weight = select(f32(s[1].present), params.weight, s[0].present && s[1].present);
    let a = (1.0 - weight) * s[0].colour.rgb * prepared_rgb(0);
    let b = weight * s[1].colour.rgb * prepared_rgb(3);
    let greys = vec2f(dot(a, vec3f(1.0)), dot(b, vec3f(1.0))) / 3.0;
    let hue_a = a - greys.x;
    let hue_b = b - greys.y;
    let chromas = vec2f(length(hue_a), length(hue_b));
    let left = abs(chromas.x - chromas.y) / max(max(chromas.x, chromas.y), 1e-9);
    let opposed = greys.x + greys.y + left * select(hue_b, hue_a, chromas.x > chromas.y);
    let alike = smoothstep(0.9, 1.0, dot(hue_a, hue_b) / max(chromas.x * chromas.y, 1e-9));
    return paint(s, saturate(mix(opposed, a + b, alike)));
}";

#[derive(Params)]
struct Settings {
    /// The second source's share.
    #[param(default = 0.5, min = 0, max = 1)]
    weight: f32,
    /// For a first source that is grey.
    #[param(colour, default = [1.0, 0.75, 0.1])]
    first_tint: [f32; 3],
    /// For a second source that is grey.
    #[param(colour, default = [0.2, 0.8, 1.0])]
    second_tint: [f32; 3],
}

impl Fusion for HuePreserving {
    fn declare(&self) -> Declaration {
        crate::declaration("hue-preserving", "Hue-preserving blend")
            .summary("Blends two colours through grey, so that no third hue appears.")
            .description(
                "The greys of the two weighted colours add. The hue is that of the more colourful \
                 one, and its chroma is what is left after taking away the other's. Hues within \
                 25° of each other add as usual.",
            )
            .citation("After Kühne et al., A Data-driven Approach to Hue-preserving Color-blending, IEEE TVCG 18(12), 2012")
            .source("first", SourceKind::Colour)
            .source("second", SourceKind::Colour)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources()
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let Settings { first_tint, second_tint, .. } = job.settings()?;
        let mut prepared = Prepared::new();
        for (source, tint) in job.sources().zip([first_tint, second_tint]) {
            let tint = if shared::is_grey(source) { tint } else { [1.0; 3] };
            prepared = prepared.numbers(tint);
        }
        Ok(prepared)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { weight, .. } = block.settings()?;
        let tints = block.prepared().as_chunks::<3>().0;
        let colours = [block.colour_slice(0), block.colour_slice(1)];
        let present = [block.present_slice(0), block.present_slice(1)];
        shared::paint(block, out, |voxel| {
            let weights = match present.map(|present| present[voxel]) {
                [true, true] => [1.0 - weight, weight],
                alone => alone.map(f32::from),
            };
            blend([0, 1].map(|source| {
                [0, 1, 2].map(|part| {
                    weights[source] * colours[source][voxel][part] * tints[source][part]
                })
            }))
        })
    }
}

/// The hue-preserving sum of two weighted colours.
fn blend(colours: [[f32; 3]; 2]) -> [f32; 3] {
    let dot = |a: [f32; 3], b: [f32; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let greys = colours.map(|colour| dot(colour, [1.0; 3]) / 3.0);
    let hues = [0, 1].map(|source| colours[source].map(|part| part - greys[source]));
    let [first, second] = hues.map(|hue| dot(hue, hue).sqrt());
    let left = (first - second).abs() / first.max(second).max(1e-9);
    let opposed = hues[usize::from(first <= second)].map(|part| greys[0] + greys[1] + left * part);
    let sum = [0, 1, 2].map(|part| colours[0][part] + colours[1][part]);
    let alike = ramp(0.9, 1.0, dot(hues[0], hues[1]) / (first * second).max(1e-9));
    mix(opposed, sum, alike).map(|part| part.clamp(0.0, 1.0))
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_colours, colours};

    #[test]
    fn red_and_green_meet_in_grey_and_never_in_yellow() {
        let red = [1.0, 0.0, 0.0, 1.0];
        let green = [0.0, 1.0, 0.0, 1.0];
        let third = 1.0 / 3.0;
        let blend = |weight: f32| {
            let test =
                Test::new().source(colours(&[red; 3])).source(colours(&[green, red, [NAN; 4]]));
            test.param("weight", weight).fuse(&HuePreserving).unwrap().colours()
        };
        assert_colours(&blend(0.0), &[red; 3], 1e-6);
        assert_colours(
            &blend(0.25),
            &[[2.0 * third, third / 2.0, third / 2.0, 1.0], red, red],
            1e-6,
        );
        assert_colours(&blend(0.5), &[[third, third, third, 1.0], red, red], 1e-6);
        assert_colours(&blend(1.0), &[green, red, red], 1e-6);
    }
}

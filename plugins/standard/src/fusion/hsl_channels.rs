//! `hsl-channels`: one source gives the lightness, the others hue and saturation.

use voxfuse_plugin::prelude::*;

use super::shared::{self, channels};
use crate::maths::colour::hsl_to_rgb;

pub struct HslChannels;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let hsl = hue_channels(s, vec2f(params.hue_from, params.hue_to), params.saturation, 0.5);
    let chroma = hsl.y * (1.0 - abs(2.0 * hsl.z - 1.0));
    return paint(s, hsl.z + chroma * (pure_hue(hsl.x) - 0.5));
}";

#[derive(Choice)]
enum Channel {
    Lightness,
    Hue,
    Saturation,
}

#[derive(Params)]
struct Settings {
    /// The channel of each source; by default lightness, hue, saturation.
    channels: Vec<Channel>,
}

impl Fusion for HslChannels {
    fn declare(&self) -> Declaration {
        channels::declare(crate::declaration("hsl-channels", "HSL channels"))
            .summary("Puts the sources' tones in lightness, hue and saturation.")
            .citation(crate::BAUM)
            .params::<Settings>()
            .params::<channels::HueSettings>()
            .colour_wgsl(shared::wgsl(WGSL))
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        channels::assign(job, &job.settings::<Settings>()?.channels)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        channels::paint_hue(block, out, 0.5, hsl_to_rgb)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    #[test]
    fn it_matches_pythons_colorsys() {
        let sources = volumes(3, [2, 5, 9]);
        let script = "import colorsys\n\
            result = [[*colorsys.hls_to_rgb((1 - h) * 2 / 3, l, c), max(l, h, c)]\n\
            for h, c, l in zip(*map(np.ravel, s))]";
        let test = test_of(&sources).param("channels", json!(["hue", "saturation", "lightness"]));
        let fused = test.fuse(&HslChannels).unwrap().colours();
        assert_close(fused.as_flattened(), &numpy(script, &sources), 1e-5);
    }

    #[test]
    fn a_channel_cannot_take_two_sources() {
        let test = test_of(&volumes(2, [1; 3])).param("channels", json!(["hue", "hue"]));
        assert!(test.fuse(&HslChannels).unwrap_err().to_string().contains("twice"));
    }
}

//! `hsv-channels`: one source gives the value, the others hue and saturation.

use voxfuse_plugin::prelude::*;

use super::shared::{self, channels};
use crate::maths::colour::hsv_to_rgb;

pub struct HsvChannels;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let hsv = hue_channels(s, vec2f(params.hue_from, params.hue_to), params.saturation, 1.0);
    return paint(s, hsv.z * mix(vec3f(1.0), pure_hue(hsv.x), hsv.y));
}";

#[derive(Choice)]
enum Channel {
    Value,
    Hue,
    Saturation,
}

#[derive(Params)]
struct Settings {
    /// The channel of each source; by default value, hue, saturation.
    channels: Vec<Channel>,
}

impl Fusion for HsvChannels {
    fn declare(&self) -> Declaration {
        channels::declare(crate::declaration("hsv-channels", "HSV channels"))
            .summary("Puts the sources' tones in value, hue and saturation.")
            .citation(crate::BAUM)
            .params::<Settings>()
            .params::<channels::HueSettings>()
            .colour_wgsl(shared::wgsl(WGSL))
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        channels::assign(job, &job.settings::<Settings>()?.channels)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        channels::paint_hue(block, out, 1.0, hsv_to_rgb)
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, assert_close, numpy, test_of, tones, volumes};

    #[test]
    fn it_matches_pythons_colorsys() {
        let sources = volumes(2, [2, 5, 9]);
        let script = "import colorsys\n\
            result = [[*colorsys.hsv_to_rgb((240 - 400 * h) / 360 % 1, 0.7, v), max(v, h)]\n\
            for v, h in zip(*map(np.ravel, s))]";
        let fused = test_of(&sources).param("hue_to", -160).fuse(&HsvChannels).unwrap().colours();
        assert_close(fused.as_flattened(), &numpy(script, &sources), 1e-5);
    }

    #[test]
    fn a_missing_hue_leaves_grey() {
        let fused = Test::new().source(tones([0.5])).source(tones([NAN])).fuse(&HsvChannels);
        assert_eq!(fused.unwrap().colours(), [[0.5; 4]]);
    }
}

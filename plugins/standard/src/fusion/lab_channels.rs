//! `lab-channels`: one source gives the perceived lightness, the others tint it.

use voxfuse_plugin::prelude::*;

use super::shared::{self, channels, or_zero};
use crate::maths::colour::lab_to_rgb;

pub struct LabChannels;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let a = params.a * channel(s, 1, 0.0, 0.0);
    let b = params.b * channel(s, 2, 0.0, 0.0);
    return paint(s, lab_to_rgb(100.0 * channel(s, 0, 0.6, 0.0), a, b));
}";

#[derive(Choice)]
enum Channel {
    Lightness,
    A,
    B,
}

#[derive(Params)]
struct Settings {
    /// The channel of each source; by default lightness, a, b.
    channels: Vec<Channel>,
    /// The a* of tone 1: red above 0, green below.
    #[param(default = 70.0, min = -128, max = 128)]
    a: f32,
    /// The b* of tone 1: yellow above 0, blue below.
    #[param(default = 70.0, min = -128, max = 128)]
    b: f32,
}

impl Fusion for LabChannels {
    fn declare(&self) -> Declaration {
        channels::declare(crate::declaration("lab-channels", "Lab channels"))
            .summary("Puts the sources' tones in CIE L*, a* and b*.")
            .description("Tone 0 is neutral in a* and b*. Colours outside sRGB are clipped.")
            .citation(crate::BAUM)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        channels::assign(job, &job.settings::<Settings>()?.channels)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { a, b, .. } = block.settings()?;
        let tones = channels::tones(block);
        shared::paint(block, out, |voxel| {
            let tone = |channel: usize, unassigned| {
                tones[channel].map_or(unassigned, |tones| or_zero(tones[voxel]))
            };
            lab_to_rgb(100.0 * tone(0, 0.6), a * tone(1, 0.0), b * tone(2, 0.0))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    #[test]
    fn it_matches_scikit_image() {
        let sources = volumes(3, [2, 5, 9]);
        let script = "from skimage.color import lab2rgb\n\
            rgb = lab2rgb(np.stack(s, -1) * [100, 70, -50])\n\
            result = np.concatenate([rgb, np.max(s, 0)[..., None]], -1)";
        let fused = test_of(&sources).param("b", -50).fuse(&LabChannels).unwrap().colours();
        assert_close(fused.as_flattened(), &numpy(script, &sources), 1e-4);
    }
}

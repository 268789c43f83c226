//! `rgb-channels`: each source lights one primary colour.

use voxfuse_plugin::prelude::*;

use super::shared::{self, channels, or_zero};

pub struct RgbChannels;

#[derive(Choice)]
enum Channel {
    Red,
    Green,
    Blue,
    Cyan,
    Magenta,
    Yellow,
    Grey,
}

/// The colour of each [`Channel`], in its order.
const COLOURS: [[f32; 3]; 7] = [
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.0, 1.0, 1.0],
    [1.0, 0.0, 1.0],
    [1.0, 1.0, 0.0],
    [1.0, 1.0, 1.0],
];

#[derive(Params)]
struct Settings {
    /// The channel of each source: by default red, blue for two and red, green, blue for three.
    channels: Vec<Channel>,
}

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    var sum = vec3f();
    for (var i = 0; i < SOURCES; i++) {
        sum += or_zero(s[i]) * prepared_rgb(3 * i);
    }
    return paint(s, saturate(sum));
}";

impl Fusion for RgbChannels {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("rgb-channels", "RGB channels")
            .summary("Puts the sources' tones in red, green and blue.")
            .description("A missing value is 0. The opacity is the greatest of the sources'.")
            .citation(crate::BAUM)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources();
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let mut chosen = job.settings::<Settings>()?.channels;
        if chosen.is_empty() && job.source_count() == 2 {
            chosen = vec![Channel::Red, Channel::Blue];
        }
        let numbers = channels::numbers(job, &chosen)?;
        Ok(Prepared::new().numbers(numbers.into_iter().flat_map(|number| COLOURS[number])))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let tones = shared::tones(block);
        let colours = block.prepared().as_chunks::<3>().0;
        shared::paint(block, out, |voxel| {
            tones.iter().zip(colours).fold([0.0; 3], |sum, (tones, colour)| {
                std::array::from_fn(|part| {
                    (sum[part] + or_zero(tones[voxel]) * colour[part]).min(1.0)
                })
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use voxfuse_plugin::testing::Test;

    use super::*;
    use crate::reference::{NAN, tones};

    fn pair() -> Test {
        Test::new().source(tones([0.0, 0.5, NAN, NAN])).source(tones([0.0, 0.25, 1.0, NAN]))
    }

    #[test]
    fn two_sources_give_red_and_blue_and_air_is_clear() {
        let expected = [[0.0; 4], [0.5, 0.0, 0.25, 0.5], [0.0, 0.0, 1.0, 1.0], [0.0; 4]];
        assert_eq!(pair().fuse(&RgbChannels).unwrap().colours(), expected);
    }

    #[test]
    fn channels_follow_the_order_of_the_sources_or_the_parameter() {
        let second = |test: Test| test.fuse(&RgbChannels).unwrap().colours()[1];
        assert_eq!(second(pair().source(tones([0.75; 4]))), [0.5, 0.25, 0.75, 0.75]);
        assert_eq!(
            second(pair().param("channels", json!(["magenta", "green"]))),
            [0.5, 0.25, 0.5, 0.5]
        );
        assert!(pair().param("channels", "red").fuse(&RgbChannels).is_err());
    }
}

//! `rgb-channels`: each source lights one primary colour.

use voxfuse_plugin::prelude::*;

use super::shared::{self, channels, or_zero};

pub struct RgbChannels;

const CHANNELS: [(&str, [f32; 3]); 7] = [
    ("red", [1.0, 0.0, 0.0]),
    ("green", [0.0, 1.0, 0.0]),
    ("blue", [0.0, 0.0, 1.0]),
    ("cyan", [0.0, 1.0, 1.0]),
    ("magenta", [1.0, 0.0, 1.0]),
    ("yellow", [1.0, 1.0, 0.0]),
    ("grey", [1.0, 1.0, 1.0]),
];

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
            .param(Param::choices("channels", CHANNELS.map(|(name, _)| name)).help(
                "The channel of each source: by default red, blue for two and red, green, blue \
                 for three",
            ))
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources();
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, job: &Job) -> Result<Prepared> {
        let default = match job.source_count() {
            2 => vec!["red", "blue"],
            _ => CHANNELS.map(|(name, _)| name).to_vec(),
        };
        let colour = |chosen| CHANNELS.into_iter().find(|(name, _)| *name == chosen);
        let colours = channels::chosen(job, &default)?.into_iter().filter_map(colour);
        Ok(Prepared::new().numbers(colours.flat_map(|(_, colour)| colour)))
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let (tones, colours) = (shared::tones(block), block.prepared().as_chunks::<3>().0);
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

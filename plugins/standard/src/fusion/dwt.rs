//! `dwt`: the wavelet baseline of fusion papers.

use voxfuse_plugin::prelude::*;

use super::shared::published::{self, Pair};
use super::shared::wavelet::{self, Channel, Wavelet};
use crate::maths::field::Field;

pub struct Dwt;

/// Both sources, their halves along each axis, and a band under the rule.
const MEMORY: Memory = Memory::new(40, 0);

impl Fusion for Dwt {
    fn declare(&self) -> Declaration {
        published::declare(crate::declaration("dwt", "Discrete wavelet transform"))
            .summary("Takes each Haar detail from the source that is stronger around it.")
            .citation(
                "Li, Manjunath and Mitra, Multisensor Image Fusion Using the Wavelet Transform, 1995",
            )
            .memory(MEMORY)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(super::shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        published::fuse(block, out, |pair, levels| wavelet::fuse(&Haar, &pair, levels))
    }
}

/// Half sums and half differences, which are exact where those over √2 would not be.
struct Haar;

impl Wavelet for Haar {
    fn channels(&self, _level: usize, length: usize) -> [Channel; 2] {
        [1.0, -1.0].map(|sign| {
            // The last of an odd number of voxels is paired with itself.
            let of_pair = |even: usize| vec![(even, 0.5), ((even + 1).min(length - 1), 0.5 * sign)];
            let of_voxel = |voxel: usize| vec![(voxel / 2, [1.0, sign][voxel % 2])];
            Channel {
                analysis: (0..length).step_by(2).map(of_pair).collect(),
                synthesis: (0..length).map(of_voxel).collect(),
            }
        })
    }

    fn fuse_detail<'a>(&self, pair: &Pair<'a>) -> Field<'a> {
        published::stronger(pair)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    const SCRIPT: &str = "
import pywt
first, second = (pywt.wavedecn(x, 'haar', level=2) for x in (a, b))
details = [{key: rule(x[key], y[key]) for key in x} for x, y in zip(first[1:], second[1:])]
fused = pywt.waverecn([(first[0] + second[0]) / 2, *details], 'haar')
result = (fused[tuple(map(slice, a.shape))] / 255).clip(0, 1)";

    #[test]
    fn it_matches_pywavelets_in_two_and_three_dimensions() {
        for shape in [[1, 21, 30], [9, 12, 17]] {
            let sources = volumes(2, shape);
            let fused = test_of(&sources).param("levels", 2).fuse(&Dwt).unwrap();
            let expected = numpy(&[published::RULE, SCRIPT].concat(), &sources);
            assert_close(&fused.values(), &expected, 1e-5);
        }
    }

    #[test]
    fn a_volume_fused_with_itself_comes_back() {
        published::check_reconstruction(&Dwt);
    }

    #[test]
    fn equal_details_go_to_the_second_source() {
        let row = |levels: [f32; 2]| crate::reference::tones(levels.map(|level| level / 255.0));
        let test = voxfuse_plugin::testing::Test::new().source(row([17.0, 3.0]));
        let fused = test.source(row([100.0, 114.0])).fuse(&Dwt).unwrap();
        assert_close(&fused.values(), &[51.5 / 255.0, 65.5 / 255.0], 1e-7);
    }
}

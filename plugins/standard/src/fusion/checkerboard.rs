//! `checkerboard`: the sources take turns, cube by cube. Edges break where they are misaligned.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Checkerboard;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> f32 {
    let cube = floor((floor(at.voxel + 0.5) + 0.5) / f32(params.size));
    let source = take_turn(s, cube.x + cube.y + cube.z);
    return select(missing(), source.tone, source.present);
}";

#[derive(Params)]
struct Settings {
    /// Of each cube.
    #[param(default = 16, min = 1, max = 4096, unit = "voxels")]
    size: usize,
}

impl Fusion for Checkerboard {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("checkerboard", "Checkerboard")
            .summary("Shows the sources' tones in alternate cubes.")
            .description("Where a source is missing, the next takes its turn.")
            .params::<Settings>()
            .transparent_with_sources()
            .wgsl(shared::wgsl(WGSL));
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { size } = block.settings()?;
        let tones = shared::tones(block);
        let [_, rows, columns] = block.shape();
        out.fill_with(|index @ [k, j, i]| {
            let voxel = (k * rows + j) * columns + i;
            let cube = (0..3).map(|axis| (block.offset()[axis] + index[axis]) / size).sum();
            tones[shared::take_turn(&tones, voxel, cube)][voxel]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{NAN, assert_close, numpy, test_of, volumes};

    #[test]
    fn cubes_alternate_however_the_grid_is_cut() {
        let mut sources = volumes(2, [7, 8, 9]);
        sources[1].slice_mut(s![.., 5.., ..]).fill(NAN);
        let script = "odd = (np.indices(s[0].shape) // 3).sum(0) % 2 == 1\n\
            result = np.where(odd & ~np.isnan(s[1]), s[1], s[0])";
        let fused = test_of(&sources).param("size", 3).in_blocks([2, 5, 4]).fuse(&Checkerboard);
        assert_close(&fused.unwrap().values(), &numpy(script, &sources), 1e-7);
    }
}

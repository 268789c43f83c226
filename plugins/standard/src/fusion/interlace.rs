//! `interlace`: the sources take turns, line by line, each in its own colours.

use voxfuse_plugin::prelude::*;

use super::shared;

pub struct Interlace;

const WGSL: &str = "
fn fuse(s: Sources, at: Place) -> vec4f {
    let index = floor(at.voxel + 0.5);
    let across = select(select(index.y, index.x, params.axis == 1u), index.z, params.axis == 2u);
    let source = take_turn(s, floor((across + 0.5) / f32(params.width)));
    return select(vec4f(), source.colour, source.present);
}";

#[derive(Choice, PartialEq)]
enum Across {
    J,
    I,
    K,
}

#[derive(Params)]
struct Settings {
    /// Of each line.
    #[param(default = 1, min = 1, max = 1024, unit = "voxels")]
    width: usize,
    /// Alternate rows, columns or slices.
    axis: Across,
}

impl Fusion for Interlace {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("interlace", "Interlace")
            .summary("Shows the sources in alternate lines, each in its own colours.")
            .description("Where a source is missing, the next takes its turn.")
            .citation(crate::BAUM)
            .output(OutputKind::Colour)
            .params::<Settings>()
            .colour_wgsl(shared::wgsl(WGSL))
            .transparent_with_sources();
        shared::two_or_more(declaration, SourceKind::Colour)
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { width, axis } = block.settings()?;
        let axis = match axis {
            Across::K => 0,
            Across::J => 1,
            Across::I => 2,
        };
        let values = shared::values(block);
        let [_, rows, columns] = block.shape();
        let colours: Vec<_> = (0..values.len()).map(|source| block.colour_slice(source)).collect();
        out.fill_with(|index @ [k, j, i]| {
            let voxel = (k * rows + j) * columns + i;
            let line = (block.offset()[axis] + index[axis]) / width;
            colours[shared::take_turn(&values, voxel, line)][voxel]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{test_of, volumes};

    #[test]
    fn rows_alternate_however_the_grid_is_cut() {
        let sources = volumes(3, [2, 13, 4]);
        let fused =
            test_of(&sources).param("width", 2).in_blocks([1, 3, 3]).fuse(&Interlace).unwrap();
        for ((k, j, i), colour) in fused.colour().indexed_iter() {
            assert_eq!(*colour, [sources[j / 2 % 3][[k, j, i]]; 4]);
        }
    }
}

//! `laplacian-pyramid`: at every scale the strongest detail is kept.

use voxfuse_plugin::prelude::*;

use super::shared::{self, Gaps};
use crate::maths::field::{Field, Taps, convolution};

pub struct LaplacianPyramid;

/// Burt and Adelson's generating kernel, with a = 3/8.
pub const KERNEL: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];

/// One source at a time with its expansion under way, and the coarser levels of each. That is for a
/// picture, which is a single slab; a volume needs a third of it.
const MEMORY: Memory = Memory::new(23, 1);

#[derive(Params)]
struct Settings {
    /// How many scales of detail.
    #[param(default = 4, min = 1, max = 12)]
    levels: usize,
}

impl Fusion for LaplacianPyramid {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("laplacian-pyramid", "Laplacian pyramid")
            .summary("Keeps the strongest detail at every scale, over the mean of what remains.")
            .citation("Burt and Adelson, The Laplacian Pyramid as a Compact Image Code, 1983")
            .params::<Settings>()
            .neighbourhood(Neighbourhood::Whole)
            .memory(MEMORY);
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let Settings { levels } = block.settings()?;
        let out = out.scalar_slice()?;
        let mut gaps = Gaps::of(block);
        let count = block.source_count();
        // Nearly all the work is in the finest level, whose sources are read one at a time.
        let sources = (0..count).map(|source| {
            block.progress(source as f32 / count as f32)?;
            Ok(gaps.filled(source))
        });
        fuse_levels(sources, block.shape(), levels, out)?;
        gaps.restore(out);
        Ok(())
    }
}

/// Writes the fusion of `sources`, which have this `shape`, by at least one level of detail.
fn fuse_levels<'a>(
    sources: impl Iterator<Item = Result<Field<'a>>>,
    shape: [usize; 3],
    levels: usize,
    fused: &mut [f32],
) -> Result<()> {
    fused.fill(0.0);
    let mut coarser = Vec::new();
    for source in sources {
        let source = source?;
        let reduced = reduce(&source);
        reduced.filter_in_slabs(expansion(reduced.shape, shape), |voxels, smooth| {
            let details = source.values[voxels.clone()].iter().zip(smooth).map(|(a, b)| a - b);
            for (strongest, detail) in fused[voxels].iter_mut().zip(details) {
                *strongest = if detail.abs() > strongest.abs() { detail } else { *strongest };
            }
        });
        coarser.push(reduced);
    }
    let base = fuse_coarser(coarser, levels - 1)?;
    base.filter_in_slabs(expansion(base.shape, shape), |voxels, smooth| {
        fused[voxels].iter_mut().zip(smooth).for_each(|(detail, smooth)| *detail += smooth);
    });
    Ok(())
}

fn fuse_coarser(sources: Vec<Field<'_>>, levels: usize) -> Result<Field<'_>> {
    let mut fused = Field::zeros(sources[0].job, sources[0].shape);
    if levels == 0 {
        let sum = |voxel: usize| sources.iter().map(|source| source.values[voxel]).sum::<f32>();
        fused.update(|voxel, _| sum(voxel) / sources.len() as f32);
    } else {
        fuse_levels(sources.into_iter().map(Ok), fused.shape, levels, &mut fused.values)?;
    }
    Ok(fused)
}

/// Blurs, and keeps every other voxel.
fn reduce<'a>(field: &Field<'a>) -> Field<'a> {
    field.filter(|axis| convolution(field.shape[axis], &KERNEL).into_iter().step_by(2).collect())
}

/// The filters that interpolate from the `coarse` shape to the `fine` one with the same kernel.
fn expansion(coarse: [usize; 3], fine: [usize; 3]) -> [Vec<Taps>; 3] {
    [0, 1, 2].map(|axis| {
        let taps = |voxel: usize| -> Taps {
            let reaching = (0..KERNEL.len()).filter(|tap| (voxel + tap).is_multiple_of(2));
            let source = |tap: usize| ((voxel + tap).saturating_sub(2) / 2).min(coarse[axis] - 1);
            reaching.map(|tap| (source(tap), 2.0 * KERNEL[tap])).collect()
        };
        (0..fine[axis]).map(taps).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{NAN, assert_close, numpy, test_of, volumes};

    const SCRIPT: &str = "
from scipy.ndimage import convolve
w = np.array([1, 4, 6, 4, 1]) / 16
kernel = np.einsum('a,b,c', w, w, w)
def expand(a, shape):
    spread = np.zeros([2 * n + 4 for n in a.shape])
    spread[::2, ::2, ::2] = np.pad(a, 1, 'edge')
    return convolve(spread, 8 * kernel)[tuple(slice(2, 2 + n) for n in shape)]
def fuse(s, levels):
    if levels == 0:
        return np.mean(s, 0)
    small = [convolve(a, kernel, mode='nearest')[::2, ::2, ::2] for a in s]
    details = np.array([a - expand(b, a.shape) for a, b in zip(s, small)])
    best = np.take_along_axis(details, abs(details).argmax(0)[None], 0)[0]
    return best + expand(fuse(small, levels - 1), best.shape)
result = fuse(s, 3).clip(0, 1)";

    #[test]
    fn it_matches_scipy_in_two_and_three_dimensions() {
        for shape in [[1, 21, 30], [9, 12, 17]] {
            let sources = volumes(3, shape);
            let fused = test_of(&sources).param("levels", 3).fuse(&LaplacianPyramid).unwrap();
            assert_close(&fused.values(), &numpy(SCRIPT, &sources), 1e-5);
        }
    }

    #[test]
    fn a_volume_fused_with_itself_comes_back_gaps_and_all() {
        for shape in [[1, 1, 1], [1, 16, 7], [5, 2, 33], [12, 13, 14]] {
            let mut volume = volumes(1, shape).remove(0);
            volume.slice_mut(s![.., 1.., ..;3]).fill(NAN);
            let fused = test_of(&[volume.clone(), volume.clone()]).fuse(&LaplacianPyramid).unwrap();
            assert_close(&fused.values(), volume.as_slice().unwrap(), 1e-6);
        }
    }
}

//! `laplacian-pyramid`: at every scale the strongest detail is kept.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::maths::field::{Field, Taps, convolution};

pub struct LaplacianPyramid;

/// Burt and Adelson's generating kernel, with a = 3/8.
const KERNEL: [f32; 5] = [0.0625, 0.25, 0.375, 0.25, 0.0625];

/// Each source's values, tones and filled tones; the strongest detail; and an expansion under way.
const MEMORY: Memory = Memory::new(14, 12);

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
        shared::without_gaps(block, out, |sources| fuse_levels(block, sources, levels))
    }
}

fn fuse_levels<'a>(job: &Job, sources: Vec<Field<'a>>, levels: usize) -> Result<Field<'a>> {
    let count = sources.len() as f32;
    if levels == 0 {
        return Ok(sources[0]
            .like(|voxel| sources.iter().map(|source| source.values[voxel]).sum::<f32>() / count));
    }
    let mut strongest = sources[0].like(|_| 0.0);
    let mut coarser = Vec::new();
    for source in sources {
        // Nearly all the work is in the finest level.
        job.progress(
            1.0 - strongest.values.len() as f32 / job.grid().region().voxels() as f32
                * (1.0 - 0.8 * coarser.len() as f32 / count),
        )?;
        let reduced = reduce(&source);
        let smooth = expand(&reduced, source.shape);
        strongest.update(|voxel, strongest| {
            let detail = source.values[voxel] - smooth.values[voxel];
            if detail.abs() > strongest.abs() { detail } else { strongest }
        });
        coarser.push(reduced);
    }
    let smooth = expand(&fuse_levels(job, coarser, levels - 1)?, strongest.shape);
    strongest.update(|voxel, detail| detail + smooth.values[voxel]);
    Ok(strongest)
}

/// Blurs, and keeps every other voxel.
fn reduce<'a>(field: &Field<'a>) -> Field<'a> {
    field.filter(|axis| convolution(field.shape[axis], &KERNEL).into_iter().step_by(2).collect())
}

/// Interpolates back to `shape` with the same kernel.
fn expand<'a>(field: &Field<'a>, shape: [usize; 3]) -> Field<'a> {
    field.filter(|axis| {
        let taps = |fine: usize| -> Taps {
            let reaching =
                KERNEL.iter().enumerate().filter(|(tap, _)| (fine + tap).is_multiple_of(2));
            let coarse =
                |tap: usize| ((fine + tap).saturating_sub(2) / 2).min(field.shape[axis] - 1);
            reaching.map(|(tap, weight)| (coarse(tap), 2.0 * weight)).collect()
        };
        (0..shape[axis]).map(taps).collect()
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

//! `lp`: the Laplacian pyramid as fusion papers run it, to the last detail of its borders.
//!
//! `laplacian-pyramid` is the textbook form, for any number of sources and in less memory.

use voxfuse_plugin::prelude::*;

use super::laplacian_pyramid::KERNEL;
use super::shared::published::{self, Pair, mirror, mirrored, with_margin, within_margin};
use crate::maths::field::{Field, Taps, picking};

pub struct Lp;

/// Both sources' details, their magnitudes with a margin, and a copy under way.
const MEMORY: Memory = Memory::new(48, 0);

impl Fusion for Lp {
    fn declare(&self) -> Declaration {
        published::declare(crate::declaration("lp", "Laplacian pyramid, as published"))
            .summary("Takes each Laplacian detail from the source that is stronger around it.")
            .citation(
                "Liu, Liu and Wang, A General Framework for Image Fusion Based on Multi-scale \
                 Transform and Sparse Representation, 2015",
            )
            .memory(MEMORY)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(super::shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        published::fuse(block, out, fuse_levels)
    }
}

fn fuse_levels(pair: Pair<'_>, levels: usize) -> Result<Field<'_>> {
    if levels == 0 {
        return Ok(published::mean(&pair));
    }
    let job = pair[0].job;
    let shape = pair[0].shape;
    job.progress(1.0 - pair[0].values.len() as f32 / job.grid().region().voxels() as f32)?;
    let mut details = pair.map(with_even_sides);
    let coarser = details.each_ref().map(reduce);
    for (detail, coarse) in details.iter_mut().zip(&coarser) {
        let smooth = expand(coarse, detail.shape);
        detail.update(|voxel, value| value - smooth.values[voxel]);
    }
    let mut fused = published::stronger(&details);
    drop(details);
    let smooth = expand(&fuse_levels(coarser, levels - 1)?, fused.shape);
    fused.update(|voxel, detail| detail + smooth.values[voxel]);
    Ok(fused.filter(|axis| picking(0..shape[axis])))
}

/// An odd side gains one mirrored voxel.
fn with_even_sides(field: Field) -> Field {
    field.filter(|axis| match field.shape[axis] {
        1 => picking([0]),
        length => picking((0..length.next_multiple_of(2)).map(|at| mirror(at as isize, length))),
    })
}

/// Blurs, and keeps every other voxel.
fn reduce<'a>(field: &Field<'a>) -> Field<'a> {
    let padded = mirrored(field, KERNEL.len() / 2);
    padded
        .filter(|axis| within_margin(padded.shape[axis], &KERNEL).into_iter().step_by(2).collect())
}

/// Puts a zero after each voxel, mirrors that by two, and blurs it with twice the kernel.
fn expand<'a>(coarse: &Field<'a>, shape: [usize; 3]) -> Field<'a> {
    // Without the zeros, that margin is the second voxel before the start, and the last after the end.
    let padded = with_margin(coarse, 1, |place, length| place.unsigned_abs().min(length - 1));
    padded.filter(|axis| {
        let last = padded.shape[axis] - 1;
        let taps = |fine: usize| -> Taps {
            let reaching = (0..KERNEL.len()).filter(|tap| (fine + tap).is_multiple_of(2));
            reaching.map(|tap| (last.min((fine + tap) / 2), 2.0 * KERNEL[tap])).collect()
        };
        (0..shape[axis]).map(taps).collect()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    const SCRIPT: &str = "
even = (slice(None, None, 2),) * a.ndim
def blur(x):
    x = pad(x, 2)
    for axis in range(x.ndim):
        x = ndimage.correlate1d(x, np.array([1, 4, 6, 4, 1]) / 16, axis)
    return inside(x, 2)
def expand(x):
    spread = np.zeros([2 * n for n in x.shape])
    spread[even] = x
    return 2 ** x.ndim * blur(spread)
def fuse(pair, levels):
    if levels == 0:
        return np.mean(pair, 0)
    grown = [np.pad(x, [(0, n % 2) for n in x.shape], 'reflect') for x in pair]
    small = [blur(x)[even] for x in grown]
    fused = rule(*(x - expand(y) for x, y in zip(grown, small))) + expand(fuse(small, levels - 1))
    return fused[tuple(map(slice, pair[0].shape))]
result = (fuse([a, b], 2) / 255).clip(0, 1)";

    #[test]
    fn it_matches_scipy_in_two_and_three_dimensions() {
        for shape in [[1, 21, 30], [14, 1, 11], [9, 12, 17]] {
            let sources = volumes(2, shape);
            let fused = test_of(&sources).param("levels", 2).fuse(&Lp).unwrap();
            let expected = numpy(&[published::RULE, SCRIPT].concat(), &sources);
            assert_close(&fused.values(), &expected, 1e-5);
        }
    }

    #[test]
    fn a_volume_fused_with_itself_comes_back() {
        published::check_reconstruction(&Lp);
    }
}

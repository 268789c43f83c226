//! What the published baselines `dwt`, `dtcwt` and `lp` have in common: two sources in grey levels,
//! a margin, and the rule that chooses between their details.

use voxfuse_plugin::prelude::*;

use super::gaps::Gaps;
use crate::maths::field::{Field, Taps, picking};

/// The rule breaks ties, and 8-bit pictures have many. In grey levels their details are exact, while
/// in tones rounding would decide.
const GREY_LEVELS: f32 = 255.0;

/// The first source and the second, or the same band of each.
pub type Pair<'a> = [Field<'a>; 2];

#[derive(Params)]
struct Settings {
    /// How many scales of detail.
    #[param(default = 4, min = 1, max = 12)]
    levels: usize,
}

/// Declares two sources that are fused whole, and `levels`.
pub fn declare(declaration: Declaration) -> Declaration {
    declaration
        .source("first", SourceKind::Scalar)
        .source("second", SourceKind::Scalar)
        .params::<Settings>()
        .neighbourhood(Neighbourhood::Whole)
}

/// Fuses a block by a `method` that takes the pair and the number of levels.
pub fn fuse<'a>(
    block: &Block<'a>,
    out: &mut Output,
    method: impl FnOnce(Pair<'a>, usize) -> Result<Field<'a>>,
) -> Result<()> {
    let Settings { levels } = block.settings()?;
    let mut gaps = Gaps::of(block);
    let mut pair = [0, 1].map(|source| gaps.filled(source));
    for source in &mut pair {
        source.update(|_, tone| tone * GREY_LEVELS);
    }
    let fused = method(pair, levels)?;
    let out = out.scalar_slice()?;
    for (out, level) in out.iter_mut().zip(fused.values) {
        *out = level / GREY_LEVELS;
    }
    gaps.restore(out);
    Ok(())
}

/// The rule for the coarsest band.
pub fn mean<'a>([first, second]: &Pair<'a>) -> Field<'a> {
    first.like(|voxel| (first.values[voxel] + second.values[voxel]) / 2.0)
}

/// The rule for a band of real details.
pub fn stronger<'a>(pair: &Pair<'a>) -> Field<'a> {
    let magnitudes = pair.each_ref().map(|band| band.like(|voxel| band.values[voxel].abs()));
    choose(&first_wins(magnitudes), pair)
}

/// 1 where the first of two `magnitudes` is chosen, and 0 elsewhere.
///
/// Each voxel votes for the source with the greater magnitude anywhere beside it, the second if they
/// are equal. A voxel then follows the majority of its neighbours: 5 of 9, or 14 of 27.
pub fn first_wins(magnitudes: Pair<'_>) -> Field<'_> {
    let voters = 3_u32.pow(magnitudes[0].dimensions() as u32) as f32;
    let [mut votes, second] = magnitudes.map(|band| mirrored(&band, 1).dilated());
    votes.update(|voxel, first| f32::from(first > second.values[voxel]));
    drop(second);
    let mut wins = votes.filter(|axis| within_margin(votes.shape[axis], &[1.0; 3]));
    wins.update(|_, count| f32::from(count > voters / 2.0));
    wins
}

/// The first of the pair where it `wins`, and the second elsewhere.
pub fn choose<'a>(wins: &Field<'a>, [first, second]: &Pair<'a>) -> Field<'a> {
    wins.like(|voxel| if wins.values[voxel] > 0.0 { first } else { second }.values[voxel])
}

/// The field with a `margin` that mirrors it about its outer voxels: `c b | a b c | b a`.
pub fn mirrored<'a>(field: &Field<'a>, margin: usize) -> Field<'a> {
    with_margin(field, margin, mirror)
}

/// The voxel that stands for `place` on an axis of at least two, mirrored about its outer voxels.
pub fn mirror(place: isize, length: usize) -> usize {
    let period = 2 * (length - 1);
    let within = place.rem_euclid(period as isize) as usize;
    within.min(period - within)
}

/// The field with a `margin` along its long axes, read from where `source` says for each place and
/// length.
///
/// The papers' code leaves a picture's added corners 0, and their results show it. In a volume that
/// would darken all twelve edges, and there are no results to match, so there they are filled in.
pub fn with_margin<'a>(
    field: &Field<'a>,
    margin: usize,
    source: impl Fn(isize, usize) -> usize,
) -> Field<'a> {
    let mut padded = field.filter(|axis| match field.shape[axis] {
        1 => picking([0]),
        length => {
            let places = -(margin as isize)..(length + margin) as isize;
            picking(places.map(|place| source(place, length)))
        }
    });
    if field.dimensions() == 2 {
        let [_, rows, columns] = padded.shape;
        let width = if columns > 1 { columns } else { rows };
        let height = padded.values.len() / width;
        for row in (0..margin).chain(height - margin..height) {
            let row = &mut padded.values[row * width..][..width];
            row[..margin].fill(0.0);
            row[width - margin..].fill(0.0);
        }
    }
    padded
}

/// The taps of `kernel` wherever it lies wholly on an axis that has been given a margin for it.
pub fn within_margin(length: usize, kernel: &[f32]) -> Vec<Taps> {
    if length == 1 {
        return picking([0]);
    }
    (0..=length - kernel.len())
        .map(|first| (first..).zip(kernel.iter().copied()).collect())
        .collect()
}

/// The rule in SciPy, as `rule(a, b)`, and its margin as `pad(x, width)`. Arrays have no flat axes.
#[cfg(test)]
pub const RULE: &str = "
from scipy import ndimage
a, b = (255 * np.squeeze(x) for x in s)
def pad(x, w):
    x = np.pad(x, w, 'reflect')
    if x.ndim == 2:
        x[:w, :w] = x[:w, -w:] = x[-w:, :w] = x[-w:, -w:] = 0
    return x
def inside(x, w):
    return x[(slice(w, -w),) * x.ndim]
def rule(a, b):
    first, second = (ndimage.maximum_filter(pad(abs(x), 1), 3, mode='constant') for x in (a, b))
    return np.where(inside(ndimage.uniform_filter(1.0 * (first > second), 3), 1) > 0.5, a, b)
";

/// Checks that a volume of any shape, fused with itself, comes back: the transform is invertible.
#[cfg(test)]
pub fn check_reconstruction(plugin: &impl Fusion) {
    use crate::reference::{NAN, assert_close, test_of, volumes};

    let mut random = fastrand::Rng::with_seed(4);
    let thin = [[1, 1, 1], [1, 1, 9], [1, 2, 2], [7, 1, 6], [6, 7, 1], [1, 33, 18]];
    let solid: Vec<_> = (0..4).map(|_| [(); 3].map(|()| random.usize(2..9))).collect();
    for shape in thin.into_iter().chain(solid) {
        let mut volume = volumes(1, shape).remove(0);
        volume.slice_mut(s![.., 1.., ..;3]).fill(NAN);
        let fused = test_of(&[volume.clone(), volume.clone()]).fuse(plugin).unwrap();
        assert_close(&fused.values(), volume.as_slice().unwrap(), 1e-5);
    }
}

//! `guided-filter`: base and detail are each averaged with weights that follow the sources' edges.

use voxfuse_plugin::prelude::*;

use super::shared;
use crate::maths::field::Field;

pub struct GuidedFilter;

/// Each source's values, tones and filled tones; four sums and choices; and four arrays in a filter.
const MEMORY: Memory = Memory::new(36, 12);

#[derive(Params)]
struct Settings {
    /// Of the mean that splits base from detail.
    #[param(default = 15, min = 0, max = 512, unit = "voxels")]
    mean_radius: usize,
    /// Of the filter on the base's weights.
    #[param(default = 45, min = 0, max = 512, unit = "voxels")]
    base_radius: usize,
    /// The variance that this filter smooths over.
    #[param(default = 0.3, min = 1e-7, max = 10)]
    base_epsilon: f32,
    /// Of the filter on the detail's weights.
    #[param(default = 7, min = 0, max = 512, unit = "voxels")]
    detail_radius: usize,
    /// The variance that this filter smooths over.
    #[param(default = 1e-6, min = 1e-7, max = 10)]
    detail_epsilon: f32,
}

impl Fusion for GuidedFilter {
    fn declare(&self) -> Declaration {
        let declaration = crate::declaration("guided-filter", "Guided-filter fusion")
            .summary("Takes base and detail from the more salient source, with edge-aware weights.")
            .citation("Li, Kang and Hu, Image Fusion with Guided Filtering, 2013")
            .params::<Settings>()
            .neighbourhood(Neighbourhood::Whole)
            .memory(MEMORY);
        shared::two_or_more(declaration, SourceKind::Scalar)
    }

    fn prepare(&self, _: &Job) -> Result<Prepared> {
        Ok(shared::toned())
    }

    fn fuse(&self, block: &Block, out: &mut Output) -> Result<()> {
        let settings: Settings = block.settings()?;
        let scales = [
            (false, settings.base_radius, settings.base_epsilon),
            (true, settings.detail_radius, settings.detail_epsilon),
        ];
        shared::without_gaps(block, out, |sources| {
            let winners = most_salient(&sources);
            let mut fused = winners.like(|_| 0.0);
            let steps = (scales.len() * sources.len()) as f32;
            for (scale, (is_detail, radius, epsilon)) in scales.into_iter().enumerate() {
                let [mut sum, mut total] = [0.0; 2].map(|zero| fused.like(|_| zero));
                for (number, source) in sources.iter().enumerate() {
                    block.progress((scale * sources.len() + number) as f32 / steps)?;
                    let won =
                        winners.like(|voxel| f32::from(winners.values[voxel] == number as f32));
                    let weights = guided_filter(won, source, radius, epsilon);
                    let weight = |voxel: usize| weights.values[voxel].clamp(1e-6, 1.0);
                    let base = source.clone().box_mean(settings.mean_radius).values;
                    let part = |voxel: usize| {
                        if is_detail { source.values[voxel] - base[voxel] } else { base[voxel] }
                    };
                    sum.update(|voxel, sum| sum + weight(voxel) * part(voxel));
                    total.update(|voxel, total| total + weight(voxel));
                }
                fused.update(|voxel, fused| fused + sum.values[voxel] / total.values[voxel]);
            }
            Ok(fused)
        })
    }
}

/// The number of the source whose blurred |Laplacian| is greatest; the first of equals.
fn most_salient<'a>(sources: &[Field<'a>]) -> Field<'a> {
    let [mut winners, mut best] = [0.0; 2].map(|zero| sources[0].like(|_| zero));
    for (number, source) in sources.iter().enumerate() {
        let mut edges = source.laplacian();
        edges.update(|_, value| value.abs());
        let saliency = edges.gaussian(5.0, 5).values;
        winners.update(
            |voxel, winner| {
                if saliency[voxel] > best.values[voxel] { number as f32 } else { winner }
            },
        );
        best.update(|voxel, best| best.max(saliency[voxel]));
    }
    winners
}

/// He, Sun and Tang's filter: the mean of the linear fits of `input` to `guide` in each window.
fn guided_filter<'a>(
    input: Field<'a>,
    guide: &Field<'a>,
    radius: usize,
    epsilon: f32,
) -> Field<'a> {
    // About the middle of 0..1, single precision resolves a variance well below the usual epsilon.
    let centred = |voxel: usize| guide.values[voxel] - 0.5;
    let guide_mean = guide.like(centred).box_mean(radius).values;
    let squares = guide.like(|voxel| centred(voxel).powi(2)).box_mean(radius).values;
    let mut slope = guide.like(|voxel| centred(voxel) * input.values[voxel]).box_mean(radius);
    let mut intercept = input.box_mean(radius);
    slope.update(|voxel, products| {
        let variance = (squares[voxel] - guide_mean[voxel].powi(2)).max(0.0);
        (products - guide_mean[voxel] * intercept.values[voxel]) / (variance + epsilon)
    });
    intercept.update(|voxel, mean| mean - slope.values[voxel] * guide_mean[voxel]);
    let slope = slope.box_mean(radius);
    let mut output = intercept.box_mean(radius);
    output.update(|voxel, intercept| intercept + slope.values[voxel] * centred(voxel));
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{assert_close, numpy, test_of, volumes};

    const SCRIPT: &str = "
from scipy.ndimage import gaussian_filter, laplace, uniform_filter
def mean(a, r):
    return uniform_filter(a, 2 * r + 1, mode='constant') / uniform_filter(a * 0 + 1, 2 * r + 1, mode='constant')
def guided(p, i, r, e):
    a = (mean(i * p, r) - mean(i, r) * mean(p, r)) / (mean(i * i, r) - mean(i, r) ** 2 + e)
    return mean(a, r) * i + mean(mean(p, r) - a * mean(i, r), r)
winner = np.argmax([gaussian_filter(abs(laplace(a, mode='nearest')), 5, radius=5, mode='nearest') for a in s], 0)
assert len(np.unique(winner)) == len(s)
base = np.array([mean(a, 15) for a in s])
result = sum(
    np.average(part, 0, [guided(1.0 * (winner == n), a, r, e).clip(1e-6, 1) for n, a in enumerate(s)])
    for part, r, e in [(base, 45, 0.3), (s - base, 7, 1e-6)]
).clip(0, 1)";

    #[test]
    fn it_matches_scipy_in_two_and_three_dimensions() {
        for shape in [[1, 100, 70], [18, 11, 35]] {
            let sources = volumes(2, shape);
            let fused = test_of(&sources).fuse(&GuidedFilter).unwrap();
            assert_close(&fused.values(), &numpy(SCRIPT, &sources), 1e-4);
        }
    }
}

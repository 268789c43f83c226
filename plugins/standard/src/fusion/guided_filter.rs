//! `guided-filter`: base and detail are each averaged with weights that follow the sources' edges.
//!
//! That takes thirteen means over cubes for each source. They are chained, and all move through the
//! volume together, one plane at a time, so that only the sources are ever held whole.

use multiversion::multiversion;
use voxfuse_plugin::prelude::*;

use super::shared::{self, Gaps};
use crate::maths::field::{Field, convolution};
use crate::maths::moving_mean::{MovingMean, Planes, accumulate};

pub struct GuidedFilter;

/// Each source's tones and a window of its linear fits; the winners; and a Laplacian under way. That
/// is for a picture, which is a single slab; a volume needs about half of it.
const MEMORY: Memory = Memory::new(22, 8);

/// The Gaussian that blurs a Laplacian's magnitude into saliency, and where it is cut off.
const SALIENCY_SIGMA: f32 = 5.0;
const SALIENCY_RADIUS: i8 = 5;
/// No weight is quite 0, so that their sum never is.
const LEAST_WEIGHT: f32 = 1e-6;
/// Tones are taken about this, where single precision resolves a variance well below the usual epsilon.
const MIDDLE: f32 = 0.5;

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
        let out = out.scalar_slice()?;
        let mut gaps = Gaps::of(block);
        let mut sources: Vec<Field> = (0..block.source_count()).map(|n| gaps.filled(n)).collect();
        let mut scratch = Field::zeros(**block, block.shape());
        let mut winners = most_salient(&sources, &mut scratch, out)?;

        let planes = Planes::of(block.shape());
        for source in &mut sources {
            planes.stack(&mut source.values, &mut scratch.values);
        }
        drop(scratch);
        planes.stack(&mut winners, &mut Vec::new());
        let mut bases: Vec<Base> = Vec::new();
        let mut weights: Vec<Weights> = Vec::new();
        for (number, source) in (0..).zip(&sources) {
            let guide = Guide { tones: &source.values, winners: &winners, number, planes };
            bases.push(Base::new(guide, settings.mean_radius));
            weights.push(Weights::new(guide, settings.base_radius, settings.base_epsilon));
            weights.push(Weights::new(guide, settings.detail_radius, settings.detail_epsilon));
        }
        for plane in 0..planes.count {
            block.progress(plane as f32 / planes.count as f32)?;
            block.parallel_chunks(&mut weights, 1, |_, weights| weights[0].advance());
            block.parallel_chunks(&mut bases, 1, |_, base| base[0].advance());
            for row in 0..planes.rows {
                blend(&bases, weights.as_chunks().0, plane, row, out);
            }
        }
        gaps.restore(out);
        Ok(())
    }
}

/// The number of the source whose blurred |Laplacian| is greatest; the first of equals. `edges`
/// and `best` are scratch space, of the sources' size.
fn most_salient<'a>(
    sources: &[Field<'a>],
    edges: &mut Field<'a>,
    best: &mut [f32],
) -> Result<Vec<u16>> {
    let bell = |offset: i8| (-0.5 * (f32::from(offset) / SALIENCY_SIGMA).powi(2)).exp();
    let offsets = -SALIENCY_RADIUS..=SALIENCY_RADIUS;
    let total: f32 = offsets.clone().map(bell).sum();
    let gaussian: Vec<f32> = offsets.map(|offset| bell(offset) / total).collect();

    best.fill(0.0);
    let mut winners = vec![0; best.len()];

    for (number, source) in (0..).zip(sources) {
        source.job.progress(0.0)?;
        edges.set_to_laplacian_magnitude(source);
        let blur = edges.shape.map(|length| convolution(length, &gaussian));
        edges.filter_in_slabs(blur, |voxels, saliencies| {
            challenge(number, saliencies, &mut best[voxels.clone()], &mut winners[voxels]);
        });
    }
    Ok(winners)
}

/// Makes `number` the winner wherever its saliency is the best so far.
#[multiversion(targets("x86_64+avx2"))]
fn challenge(number: u16, saliencies: &[f32], best: &mut [f32], winners: &mut [u16]) {
    for ((best, winner), &saliency) in best.iter_mut().zip(winners).zip(saliencies) {
        let wins = saliency > *best;
        *winner = if wins { number } else { *winner };
        *best = if wins { saliency } else { *best };
    }
}

/// One source, and where it is the most salient, as stacks of planes.
#[derive(Clone, Copy)]
struct Guide<'a> {
    tones: &'a [f32],
    winners: &'a [u16],
    /// What `winners` calls it.
    number: u16,
    planes: Planes,
}

impl<'a> Guide<'a> {
    fn tones(&self, plane: usize, row: usize) -> &'a [f32] {
        &self.tones[self.planes.in_stack(plane, row)]
    }

    fn winners(&self, plane: usize, row: usize) -> &'a [u16] {
        &self.winners[self.planes.in_stack(plane, row)]
    }
}

/// A source's base: the mean of its tones around each voxel.
struct Base<'a> {
    guide: Guide<'a>,
    mean: MovingMean<1>,
    /// The latest plane of it.
    plane: Vec<f32>,
}

impl<'a> Base<'a> {
    fn new(guide: Guide<'a>, radius: usize) -> Self {
        let planes = guide.planes;
        Self { guide, mean: MovingMean::new(planes, radius), plane: vec![0.0; planes.area()] }
    }

    fn advance(&mut self) {
        let guide = self.guide;
        self.mean.advance(
            |plane, row, sign, sums| {
                accumulate(sums.as_flattened_mut(), guide.tones(plane, row), sign)
            },
            |row, means| {
                self.plane[guide.planes.in_plane(row)].copy_from_slice(means.as_flattened())
            },
        );
    }
}

/// He, Sun and Tang's filter of where a source wins: in each cube a line is fitted to that against
/// the source's tones, and each voxel takes the mean of the lines of the cubes that hold it.
struct Weights<'a> {
    guide: Guide<'a>,
    radius: usize,
    epsilon: f32,
    moments: MovingMean<4>,
    /// The slope and intercept of each voxel, for a ring of as many planes as their mean spans.
    lines: Vec<Vec<[f32; 2]>>,
    mean_line: MovingMean<2>,
    /// The latest plane of weights.
    plane: Vec<f32>,
}

impl<'a> Weights<'a> {
    fn new(guide: Guide<'a>, radius: usize, epsilon: f32) -> Self {
        let planes = guide.planes;
        let ring = planes.count.min(2 * radius + 2);
        Self {
            guide,
            radius,
            epsilon,
            moments: MovingMean::new(planes, radius),
            lines: (0..ring).map(|_| vec![[0.0; 2]; planes.area()]).collect(),
            mean_line: MovingMean::new(planes, radius),
            plane: vec![0.0; planes.area()],
        }
    }

    fn advance(&mut self) {
        let guide = self.guide;
        let planes = guide.planes;
        let plane = self.mean_line.next_plane();
        while self.moments.next_plane() < planes.count.min(plane + self.radius + 1) {
            self.fit_next_plane();
        }
        let add = |plane: usize, row: usize, sign, sums: &mut [[f64; 2]]| {
            let lines = &self.lines[plane % self.lines.len()][planes.in_plane(row)];
            accumulate(sums.as_flattened_mut(), lines.as_flattened(), sign);
        };
        self.mean_line.advance(add, |row, lines| {
            evaluate_lines(lines, guide.tones(plane, row), &mut self.plane[planes.in_plane(row)]);
        });
    }

    fn fit_next_plane(&mut self) {
        let Self { guide, epsilon, .. } = *self;
        let slot = self.moments.next_plane() % self.lines.len();
        let lines = &mut self.lines[slot];
        let add = |plane, row, sign, sums: &mut [[f64; 4]]| {
            add_moments(
                guide.tones(plane, row),
                guide.winners(plane, row),
                guide.number,
                sign,
                sums,
            );
        };
        self.moments.advance(add, |row, means| {
            fit_lines(means, epsilon, &mut lines[guide.planes.in_plane(row)]);
        });
    }
}

/// With g a tone about the middle, and w 1 where `number` wins: adds g, g², g·w and w, times `sign`.
#[multiversion(targets("x86_64+avx2"))]
fn add_moments(tones: &[f32], winners: &[u16], number: u16, sign: f64, sums: &mut [[f64; 4]]) {
    for ((sums, tone), winner) in sums.iter_mut().zip(tones).zip(winners) {
        let g = f64::from(tone - MIDDLE);
        let signed_w = if *winner == number { sign } else { 0.0 };
        sums[0] += sign * g;
        sums[1] += sign * g * g;
        sums[2] += signed_w * g;
        sums[3] += signed_w;
    }
}

/// The slope and the intercept of w against g, from the means of those moments.
#[multiversion(targets("x86_64+avx2"))]
fn fit_lines(means: &[[f32; 4]], epsilon: f32, lines: &mut [[f32; 2]]) {
    for (line, &[tone, square, product, wins]) in lines.iter_mut().zip(means) {
        let variance = (square - tone * tone).max(0.0);
        let slope = (product - tone * wins) / (variance + epsilon);
        *line = [slope, wins - slope * tone];
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn evaluate_lines(lines: &[[f32; 2]], tones: &[f32], weights: &mut [f32]) {
    for ((weight, [slope, intercept]), tone) in weights.iter_mut().zip(lines).zip(tones) {
        *weight = (intercept + slope * (tone - MIDDLE)).clamp(LEAST_WEIGHT, 1.0);
    }
}

/// Writes one row of the latest plane, from each source's base and its weights for base and detail.
fn blend(bases: &[Base], weights: &[[Weights; 2]], plane: usize, row: usize, fused: &mut [f32]) {
    let planes = bases[0].guide.planes;
    let within = planes.in_plane(row);
    let fused = &mut fused[planes.in_grid(plane, row)];
    fused.fill(0.0);
    for is_detail in [false, true] {
        let mut sums = vec![0.0; fused.len()];
        let mut totals = vec![0.0; fused.len()];
        for (base, weights) in bases.iter().zip(weights) {
            let tones = base.guide.tones(plane, row);
            let weights = &weights[usize::from(is_detail)].plane[within.clone()];
            let bases = &base.plane[within.clone()];
            for (sum, ((weight, base), tone)) in
                sums.iter_mut().zip(weights.iter().zip(bases).zip(tones))
            {
                *sum += weight * if is_detail { tone - base } else { *base };
            }
            totals.iter_mut().zip(weights).for_each(|(total, weight)| *total += weight);
        }
        for ((fused, sum), total) in fused.iter_mut().zip(sums).zip(totals) {
            *fused += sum / total;
        }
    }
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
        for shape in [[1, 100, 70], [18, 11, 35], [17, 20, 35]] {
            let sources = volumes(2, shape);
            let fused = test_of(&sources).fuse(&GuidedFilter).unwrap();
            assert_close(&fused.values(), &numpy(SCRIPT, &sources), 1e-4);
        }
    }
}

//! `guided-filter`: base and detail are each averaged with weights that follow the sources' edges.
//!
//! That takes thirteen means over cubes for each source. They are chained, and all move through the
//! volume together, one plane at a time, so that only the sources are ever held whole.

use voxfuse_plugin::prelude::*;

use super::shared::{self, Gaps};
use crate::maths::field::{Field, convolution};
use crate::maths::moving_mean::{MovingMean, Planes};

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
        let sources: Vec<Field> = (0..block.source_count()).map(|n| gaps.filled(n)).collect();
        let winners = most_salient(&sources, out)?;

        let planes = Planes::of(block.shape());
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

/// The number of the source whose blurred |Laplacian| is greatest; the first of equals. `best` is
/// scratch space, one number for each voxel.
fn most_salient(sources: &[Field], best: &mut [f32]) -> Result<Vec<u16>> {
    let bell = |offset: i8| (-0.5 * (f32::from(offset) / SALIENCY_SIGMA).powi(2)).exp();
    let offsets = -SALIENCY_RADIUS..=SALIENCY_RADIUS;
    let total: f32 = offsets.clone().map(bell).sum();
    let gaussian: Vec<f32> = offsets.map(|offset| bell(offset) / total).collect();

    best.fill(0.0);
    let mut winners = vec![0; best.len()];
    for (number, source) in (0..).zip(sources) {
        source.job.progress(0.0)?;
        let mut edges = source.laplacian();
        edges.update(|_, value| value.abs());
        let blur = edges.shape.map(|length| convolution(length, &gaussian));
        for (voxels, saliencies) in edges.filtered_slabs(blur) {
            let so_far = best[voxels.clone()].iter_mut().zip(&mut winners[voxels]);
            for ((best, winner), saliency) in so_far.zip(saliencies) {
                *winner = if saliency > *best { number } else { *winner };
                *best = best.max(saliency);
            }
        }
    }
    Ok(winners)
}

/// One source, and where it is the most salient.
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
        &self.tones[self.planes.in_grid(plane, row)]
    }

    /// With g the guide and w 1 where it wins: g, g², g·w and w along a row.
    fn moments(&self, plane: usize, row: usize, moments: &mut [[f32; 4]]) {
        let voxels =
            self.tones(plane, row).iter().zip(&self.winners[self.planes.in_grid(plane, row)]);
        for (moments, (tone, winner)) in moments.iter_mut().zip(voxels) {
            let guide = tone - MIDDLE;
            let wins = f32::from(*winner == self.number);
            *moments = [guide, guide * guide, guide * wins, wins];
        }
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
            |plane, row, tones| tones.as_flattened_mut().copy_from_slice(guide.tones(plane, row)),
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
        Self {
            guide,
            radius,
            epsilon,
            moments: MovingMean::new(planes, radius),
            lines: vec![vec![[0.0; 2]; planes.area()]; planes.count.min(2 * radius + 2)],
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
        let read = |plane: usize, row: usize, lines: &mut [[f32; 2]]| {
            lines.copy_from_slice(&self.lines[plane % self.lines.len()][planes.in_plane(row)]);
        };
        self.mean_line.advance(read, |row, lines| {
            let voxels = lines.iter().zip(guide.tones(plane, row));
            for (weight, (line, tone)) in self.plane[planes.in_plane(row)].iter_mut().zip(voxels) {
                let [slope, intercept] = line;
                *weight = (intercept + slope * (tone - MIDDLE)).clamp(LEAST_WEIGHT, 1.0);
            }
        });
    }

    fn fit_next_plane(&mut self) {
        let Self { guide, epsilon, .. } = *self;
        let slot = self.moments.next_plane() % self.lines.len();
        let lines = &mut self.lines[slot];
        let read = |plane, row, moments: &mut [[f32; 4]]| guide.moments(plane, row, moments);
        self.moments.advance(read, |row, means| {
            for (line, means) in lines[guide.planes.in_plane(row)].iter_mut().zip(means) {
                let [tone, square, product, wins] = *means;
                let variance = (square - tone * tone).max(0.0);
                let slope = (product - tone * wins) / (variance + epsilon);
                *line = [slope, wins - slope * tone];
            }
        });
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
            for i in 0..fused.len() {
                sums[i] += weights[i] * if is_detail { tones[i] - bases[i] } else { bases[i] };
                totals[i] += weights[i];
            }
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

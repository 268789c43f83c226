//! Means, variances and covariances in a sliding window, in double precision.
//!
//! Only windows that lie wholly inside are taken, each known by its first voxel. The window is
//! separable, and is applied to every image and to every product of two that is wanted:
//!
//! ```text
//! rows of the images -> products, summed through the depth -> a ring of as many rows as the
//! window is tall -> summed down -> summed across -> one row of moments
//! ```
//!
//! So nothing larger than that ring is ever held, and it stays in the processor's cache.

use multiversion::multiversion;

use super::raster::{Raster, Rasters};
use super::sum::Sum;
use crate::filters::gaussian_weights;

/// The values that are summed together in registers. Rows are padded to a multiple of it.
const LANES: usize = 32;
const CACHE_LINE_BYTES: usize = 64;
/// A variance below this share of the squared mean is rounding, and the window is flat. Metrics
/// with tiny constants would otherwise be decided by it wherever a picture is saturated.
const ROUNDING: f64 = 1e-14;

/// The weights along one axis, which are symmetric and sum to 1.
pub(super) struct Window(Vec<f64>);

impl Window {
    /// `side` is odd.
    pub fn gaussian(side: usize, sigma: f64) -> Self {
        Self(gaussian_weights(sigma, side / 2))
    }

    pub fn uniform(side: usize) -> Self {
        Self(vec![1.0 / side as f64; side])
    }

    /// One of the same size, with equal weights.
    pub fn unweighted(&self) -> Self {
        Self::uniform(self.0.len())
    }

    fn sides(&self, rasters: &Rasters) -> [usize; 3] {
        let side = self.0.len();
        [side, side, if rasters.is_3d { side } else { 1 }]
    }

    /// How many voxels it covers.
    pub fn size(&self, rasters: &Rasters) -> usize {
        self.sides(rasters).iter().product()
    }

    /// From its first voxel to the one that decides whether it counts.
    fn centre(&self, rasters: &Rasters) -> [usize; 3] {
        self.sides(rasters).map(|side| side / 2)
    }

    /// How many places it has along each axis; all 0 if it does not fit.
    pub fn places(&self, rasters: &Rasters) -> [usize; 3] {
        let sides = self.sides(rasters);
        let places = [0, 1, 2].map(|axis| (rasters.shape()[axis] + 1).saturating_sub(sides[axis]));
        if places.contains(&0) { [0; 3] } else { places }
    }

    /// The totals of `count` sums that `add_row` adds to, from each row of windows.
    pub fn sum(
        &self,
        rasters: &Rasters,
        covariances: Covariances,
        count: usize,
        add_row: impl Fn(&Moments, &mut [Sum]) + Sync,
    ) -> Vec<Sum> {
        rasters.sum_bands(self.places(rasters), count, |band, sums| {
            let mut slider = Slider::new(rasters, self, covariances, band.k);
            for j in band.rows {
                if let Some(moments) = slider.counted_row(j) {
                    add_row(moments, sums);
                }
            }
        })
    }

    /// The windows' means at every second place, as the next level of a pyramid.
    pub fn reduce(&self, rasters: &Rasters) -> Option<Rasters> {
        let shape = self.places(rasters).map(|places| places.div_ceil(2));
        let empty = || vec![Vec::new(); rasters.images.len()];
        let by_band = rasters.over_bands(shape, |band| {
            let mut slider = Slider::new(rasters, self, Covariances::None, 2 * band.k);
            let mut images = empty();
            for j in band.rows {
                let moments = slider.row(2 * j);
                for (image, values) in images.iter_mut().enumerate() {
                    values.extend(moments.mean(image).chunks(2).map(|pair| pair[0] as f32));
                }
            }
            images
        });
        if by_band.is_empty() || by_band.iter().any(Vec::is_empty) {
            return None;
        }
        let mut images = empty();
        for band in &by_band {
            images.iter_mut().zip(band).for_each(|(values, more)| values.extend(more));
        }
        let images = images.into_iter().map(|values| Raster { shape, values }).collect();
        Some(rasters.with(images, rasters.gate.every_second(self.centre(rasters), shape)))
    }
}

/// Which second moments are wanted.
#[derive(Clone, Copy)]
pub(super) enum Covariances {
    None,
    /// Each image's variance, and each source's covariance with the fusion.
    WithFusion,
    /// Those between the sources too.
    All,
}

/// The moments of one row of windows. Images are numbered as in [`Rasters::images`].
pub(super) struct Moments {
    /// 0 where a window counts and NaN elsewhere.
    pub gate: Vec<f32>,
    image_count: usize,
    /// The images of each second moment, the lesser first. The variances come first, in order.
    pairs: Vec<[usize; 2]>,
    /// The means, then the second moments.
    rows: Vec<Vec<f64>>,
}

impl Moments {
    pub fn mean(&self, image: usize) -> &[f64] {
        &self.rows[image][..self.gate.len()]
    }

    /// Never negative, and exactly 0 in a flat window.
    pub fn variance(&self, image: usize) -> &[f64] {
        &self.rows[self.image_count + image][..self.gate.len()]
    }

    /// It must be among the [`Covariances`] that were asked for.
    pub fn covariance(&self, a: usize, b: usize) -> &[f64] {
        let index = self.pairs.iter().take_while(|&&pair| pair != [a.min(b), a.max(b)]).count();
        &self.rows[self.image_count + index][..self.gate.len()]
    }

    /// The places of the windows that count.
    pub fn counted(&self) -> impl Iterator<Item = usize> {
        (0..self.gate.len()).filter(|&at| self.gate[at] == 0.0)
    }

    /// Turns the means of products into variances and covariances.
    fn centre(&mut self) {
        let (means, second) = self.rows.split_at_mut(self.image_count);
        let (variances, covariances) = second.split_at_mut(self.image_count.min(second.len()));
        for (variance, mean) in variances.iter_mut().zip(&*means) {
            to_variance(variance, mean);
        }
        for (covariance, pair) in covariances.iter_mut().zip(&self.pairs[variances.len()..]) {
            to_covariance(covariance, pair.map(|n| &means[n][..]), pair.map(|n| &variances[n][..]));
        }
    }
}

/// Values that start at a cache line, so that no vector of them is loaded from two.
struct AlignedValues {
    padded: Vec<f64>,
    start: usize,
}

impl AlignedValues {
    fn zeros(count: usize) -> Self {
        let spare = CACHE_LINE_BYTES / size_of::<f64>();
        let mut padded = vec![0.0; count + spare];
        let start = padded.as_ptr().align_offset(CACHE_LINE_BYTES).min(spare);
        padded.truncate(start + count);
        Self { padded, start }
    }

    fn get(&mut self) -> &mut [f64] {
        &mut self.padded[self.start..]
    }
}

/// Slides a window down one slice of places.
pub(super) struct Slider<'a> {
    rasters: &'a Rasters,
    window: &'a Window,
    k: usize,
    /// For each moment, the last rows of its products. Row j lies at j modulo the window's side.
    rings: AlignedValues,
    /// The length of a row there.
    stride: usize,
    /// The first row that is not yet in the rings.
    next_row: usize,
    /// One moment, summed down but not yet across.
    columns: AlignedValues,
    /// Where each tap lies in `columns`, and in a ring.
    across: Vec<usize>,
    down: Vec<usize>,
    moments: Moments,
}

impl<'a> Slider<'a> {
    pub fn new(rasters: &'a Rasters, window: &'a Window, wanted: Covariances, k: usize) -> Self {
        let image_count = rasters.images.len();
        let fused = rasters.fused_index();
        let variances = (0..image_count).map(|image| [image; 2]);
        let pairs: Vec<[usize; 2]> = match wanted {
            Covariances::None => Vec::new(),
            Covariances::WithFusion => variances.chain((0..fused).map(|a| [a, fused])).collect(),
            Covariances::All => {
                let others = (0..image_count).flat_map(|b| (0..b).map(move |a| [a, b]));
                variances.chain(others).collect()
            }
        };
        let side = window.0.len();
        let places = window.places(rasters)[0];
        let padded_places = places.next_multiple_of(LANES);
        let stride = (padded_places + side - 1).next_multiple_of(LANES);
        let moment_count = image_count + pairs.len();
        let rows = vec![vec![0.0; padded_places]; moment_count];
        Self {
            rasters,
            window,
            k,
            rings: AlignedValues::zeros(moment_count * side * stride),
            stride,
            next_row: 0,
            columns: AlignedValues::zeros(stride),
            across: (0..side).collect(),
            down: Vec::new(),
            moments: Moments { gate: vec![0.0; places], image_count, pairs, rows },
        }
    }

    /// As [`Self::row`], unless no window there is centred on a voxel that counts.
    pub fn counted_row(&mut self, j: usize) -> Option<&Moments> {
        self.gate_of_centres(j).contains(&0.0).then(|| self.row(j))
    }

    /// The moments of the windows that start in row `j`, which must grow from call to call.
    pub fn row(&mut self, j: usize) -> &Moments {
        let weights = &self.window.0;
        let side = weights.len();
        for row in self.next_row.max(j)..j + side {
            self.load(row);
        }
        self.next_row = j + side;

        self.down.clear();
        self.down.extend((j..j + side).map(|row| row % side * self.stride));
        let columns = self.columns.get();
        let filled = self.rasters.shape()[0].next_multiple_of(LANES);
        let rings = self.rings.get().chunks(side * self.stride);
        for (ring, moment) in rings.zip(&mut self.moments.rows) {
            weighted_sum(ring, &self.down, weights, &mut columns[..filled]);
            weighted_sum(columns, &self.across, weights, moment);
        }
        self.moments.centre();

        let centres = self.gate_of_centres(j);
        let Moments { gate, rows, .. } = &mut self.moments;
        close_at_gaps(gate, centres, &rows[0]);
        &self.moments
    }

    fn gate_of_centres(&self, j: usize) -> &'a [f32] {
        let centre = self.window.centre(self.rasters);
        let row = self.rasters.gate.row(j + centre[1], self.k + centre[2]);
        &row[centre[0]..][..self.moments.gate.len()]
    }

    /// Puts row `j` of each image and product into its ring, summed through the window's depth.
    fn load(&mut self, j: usize) {
        let depth_weights = if self.rasters.is_3d { &self.window.0[..] } else { &[1.0] };
        let slot = j % self.window.0.len() * self.stride;
        let singles = (0..self.rasters.images.len()).map(|image| (image, None));
        let products = self.moments.pairs.iter().map(|&[a, b]| (a, Some(b)));
        let rings = self.rings.get().chunks_mut(self.window.0.len() * self.stride);
        for (ring, (image, partner)) in rings.zip(singles.chain(products)) {
            let sums = &mut ring[slot..][..self.stride];
            for (k, &weight) in (self.k..).zip(depth_weights) {
                let row = |image: usize| self.rasters.images[image].row(j, k);
                add_products(sums, k == self.k, weight, row(image), partner.map(row));
            }
        }
    }
}

/// Adds weighted `values`, times any `factors`, to `sums`. The first to do so replaces them.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn add_products(
    sums: &mut [f64],
    is_first: bool,
    weight: f64,
    values: &[f32],
    factors: Option<&[f32]>,
) {
    let add = |sum: &mut f64, term: f64| {
        *sum = if is_first { weight * term } else { *sum + weight * term }
    };
    if let Some(factors) = factors {
        for ((sum, &value), &factor) in sums.iter_mut().zip(values).zip(factors) {
            add(sum, f64::from(value) * f64::from(factor));
        }
    } else {
        for (sum, &value) in sums.iter_mut().zip(values) {
            add(sum, value.into());
        }
    }
}

/// Sets `sums`, a multiple of [`LANES`] long, to the weighted sum of the stretches of `values` that
/// begin at `starts`. Opposite taps have one weight, and so share a multiplication.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn weighted_sum(values: &[f64], starts: &[usize], weights: &[f64], sums: &mut [f64]) {
    let half = starts.len() / 2;
    let (chunks, _) = sums.as_chunks_mut::<LANES>();
    for (chunk, out) in chunks.iter_mut().enumerate() {
        let values = &values[chunk * LANES..];
        let mut sum = [0.0; LANES];
        if starts.len() % 2 == 1 {
            let middle = &values[starts[half]..starts[half] + LANES];
            for lane in 0..LANES {
                sum[lane] = weights[half] * middle[lane];
            }
        }
        for ((&near, &far), weight) in starts[..half].iter().zip(starts.iter().rev()).zip(weights) {
            let near = &values[near..near + LANES];
            let far = &values[far..far + LANES];
            for lane in 0..LANES {
                sum[lane] += weight * (near[lane] + far[lane]);
            }
        }
        *out = sum;
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn to_variance(mean_squares: &mut [f64], means: &[f64]) {
    for (moment, mean) in mean_squares.iter_mut().zip(means) {
        let variance = *moment - mean * mean;
        *moment = if variance < ROUNDING * mean * mean { 0.0 } else { variance };
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn to_covariance(mean_products: &mut [f64], means: [&[f64]; 2], variances: [&[f64]; 2]) {
    let means = means[0].iter().zip(means[1]);
    let variances = variances[0].iter().zip(variances[1]);
    for ((moment, (mean_a, mean_b)), (of_a, of_b)) in
        mean_products.iter_mut().zip(means).zip(variances)
    {
        let is_flat = (*of_a == 0.0) | (*of_b == 0.0);
        *moment = if is_flat { 0.0 } else { *moment - mean_a * mean_b };
    }
}

/// A mean is NaN where its window touches a missing voxel.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn close_at_gaps(gate: &mut [f32], centres: &[f32], means: &[f64]) {
    for ((gate, centre), &mean) in gate.iter_mut().zip(centres).zip(means) {
        *gate = centre + mean as f32 * 0.0;
    }
}

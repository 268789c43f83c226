//! Removes the noise that is left after the passes.
//!
//! The light is divided by what it would be without shadows, which holds the colours and the fine
//! relief. The ratio, the *shade*, is smoothed by an edge-avoiding à-trous wavelet filter (Dammertz
//! et al. 2010). A neighbour counts for less the more it differs in depth, normal and albedo, and in
//! value beyond what the noise explains (Schied et al. 2017). So the filter fades away as the passes
//! add up, and the picture converges to the unfiltered one.
//!
//! The unshadowed light has noise only where a ray meets several layers, of which each path lights
//! one. It is smoothed in the same way, but far less.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::film::{Film, Sums, luminance};

/// The differences at which a neighbour counts for about a third: in its depth for each pixel
/// aside, and in its albedo.
const SLOPE_TOLERANCE: f32 = 3.0;
const ALBEDO_TOLERANCE: f32 = 0.2;
const FOR_SHADE: Smoothing = Smoothing { levels: 3, normal_tolerance: 0.5, noise_tolerance: 3.0 };
/// The normals have the very noise that this removes.
const FOR_UNSHADOWED: Smoothing =
    Smoothing { levels: 2, normal_tolerance: f32::INFINITY, noise_tolerance: 1.5 };
const LEAST_VARIANCE: f32 = 1e-9;
/// Keeps the ratio finite where a channel has no light.
const LEAST_LIGHT: f32 = 1e-5;
/// The variance of a shade that has only one path.
const UNKNOWN_VARIANCE: f32 = 0.25;

#[derive(Clone, Copy)]
struct Smoothing {
    /// Each level reaches twice as far as the one before.
    levels: u32,
    /// The differences at which a neighbour counts for about a third: in its normal, and in its
    /// value, as standard deviations of the noise.
    normal_tolerance: f32,
    noise_tolerance: f32,
}

/// What is known of a pixel without noise, or nearly.
#[derive(Clone, Copy)]
struct Guide {
    normal: Vec3A,
    albedo: f32,
    /// In pixels; none where the ray stays clear.
    depth: Option<f32>,
}

/// A colour that is known only roughly.
#[derive(Clone, Copy, Default)]
struct Estimate {
    colour: Vec3A,
    luminance: f32,
    variance: f32,
    /// How much it counts among its neighbours: what it was divided by.
    weight: f32,
}

/// The sum of the scattered light in each pixel, with less noise.
pub fn denoised(film: &Film, pixel_mm: f32) -> Vec<Vec3> {
    let pixels = || film.pixels.par_iter();
    let guides = pixels().map(|sums| Guide::of(sums, pixel_mm)).collect();
    let filter = Filter { guides, size: film.rect.size.map(|side| side as usize) };
    let passes = film.passes as f32;

    let shades = pixels().map(|sums| Estimate::shade(sums, passes)).collect();
    let shades = filter.smooth(shades, FOR_SHADE).into_iter().map(|shade| shade.colour);
    let mut light: Vec<Vec3> = shades.map(Vec3::from).collect();
    let unshadowed = pixels().map(|sums| Estimate::unshadowed(sums, passes)).collect();
    for (light, unshadowed) in light.iter_mut().zip(filter.smooth(unshadowed, FOR_UNSHADOWED)) {
        *light *= Vec3::from(unshadowed.colour) * unshadowed.weight + LEAST_LIGHT;
    }
    light
}

impl Guide {
    fn of(sums: &Sums, pixel_mm: f32) -> Self {
        let opacity = sums.opacity.max(f32::MIN_POSITIVE);
        Self {
            normal: Vec3A::from(sums.normal) / opacity,
            albedo: sums.albedo / opacity,
            depth: (sums.opaque_paths > 0.0).then(|| sums.distance / sums.opaque_paths / pixel_mm),
        }
    }
}

impl Estimate {
    fn shade(sums: &Sums, passes: f32) -> Self {
        let weight = luminance(sums.unshadowed);
        let unshadowed = weight + LEAST_LIGHT;
        let mean = luminance(sums.scattered) / unshadowed;
        let residual = sums.products.dot(Vec3::new(1.0, -2.0 * mean, mean * mean)).max(0.0);
        let variance = if passes > 1.0 {
            residual / unshadowed.powi(2) * passes / (passes - 1.0)
        } else {
            UNKNOWN_VARIANCE
        };
        let ratio = sums.scattered / (sums.unshadowed + LEAST_LIGHT);
        Self { colour: ratio.into(), luminance: mean, variance, weight }
    }

    /// For each unit of opacity, so that outlines stay sharp.
    fn unshadowed(sums: &Sums, passes: f32) -> Self {
        let opacity = sums.opacity.max(LEAST_LIGHT);
        let total = luminance(sums.unshadowed);
        let residual = (sums.products.z - total * total / passes.max(1.0)).max(0.0);
        Self {
            colour: (sums.unshadowed / opacity).into(),
            luminance: total / opacity,
            variance: residual / opacity.powi(2),
            weight: sums.opacity,
        }
    }
}

struct Filter {
    guides: Vec<Guide>,
    size: [usize; 2],
}

impl Filter {
    fn smooth(&self, mut estimates: Vec<Estimate>, how: Smoothing) -> Vec<Estimate> {
        estimates = self.map(&estimates, |pixel| self.with_pooled_variance(&estimates, pixel));
        for level in 0..how.levels {
            estimates = self.map(&estimates, |pixel| self.mean(&estimates, pixel, 1 << level, how));
        }
        estimates
    }

    /// Changes each estimate that has any weight.
    fn map(
        &self,
        estimates: &[Estimate],
        change: impl Fn([usize; 2]) -> Estimate + Sync,
    ) -> Vec<Estimate> {
        let mut changed = estimates.to_vec();
        changed.par_chunks_mut(self.size[0]).enumerate().for_each(|(y, row)| {
            for (x, estimate) in row.iter_mut().enumerate() {
                if estimate.weight > LEAST_LIGHT {
                    *estimate = change([x, y]);
                }
            }
        });
        changed
    }

    fn index(&self, [x, y]: [usize; 2]) -> usize {
        y * self.size[0] + x
    }

    /// Visits the 3×3 pixels, `stride` apart, around one: their index and their binomial weight.
    #[inline]
    fn around(&self, [x, y]: [usize; 2], stride: usize, mut visit: impl FnMut(usize, f32)) {
        let [width, height] = self.size;
        let taps = |at: usize| [(at.wrapping_sub(stride), 0.5), (at, 1.0), (at + stride, 0.5)];
        for (row, down) in taps(y) {
            for (column, across) in taps(x) {
                if row < height && column < width {
                    visit(self.index([column, row]), down * across);
                }
            }
        }
    }

    /// A few paths say little about their own variance, so neighbours share theirs.
    fn with_pooled_variance(&self, estimates: &[Estimate], pixel: [usize; 2]) -> Estimate {
        let mut sum = 0.0;
        let mut total = 0.0;
        self.around(pixel, 1, |index, tap| {
            let weight = tap * estimates[index].weight;
            sum += weight * estimates[index].variance;
            total += weight;
        });
        Estimate { variance: sum / total, ..estimates[self.index(pixel)] }
    }

    /// One level of the filter.
    fn mean(
        &self,
        estimates: &[Estimate],
        pixel: [usize; 2],
        stride: usize,
        how: Smoothing,
    ) -> Estimate {
        let own_guide = self.guides[self.index(pixel)];
        let own = estimates[self.index(pixel)];
        let per_noise = 1.0 / (how.noise_tolerance.powi(2) * own.variance.max(LEAST_VARIANCE));
        let per_turn = how.normal_tolerance.powi(-2);
        let per_rise = 1.0 / (SLOPE_TOLERANCE * stride as f32);
        let mut sum = Estimate::default();
        self.around(pixel, stride, |index, tap| {
            let guide = self.guides[index];
            let other = estimates[index];
            let rise = own_guide.depth.zip(guide.depth).map_or(0.0, |(own, other)| own - other);
            let unlikeness = own_guide.normal.distance_squared(guide.normal) * per_turn
                + (rise * per_rise).powi(2)
                + ((own_guide.albedo - guide.albedo) / ALBEDO_TOLERANCE).powi(2)
                + (own.luminance - other.luminance).powi(2) * per_noise;
            let weight = tap * other.weight / own.weight * falloff(unlikeness);
            sum.colour += weight * other.colour;
            sum.luminance += weight * other.luminance;
            sum.variance += weight * weight * other.variance;
            sum.weight += weight;
        });
        Estimate {
            colour: sum.colour / sum.weight,
            luminance: sum.luminance / sum.weight,
            variance: sum.variance / sum.weight.powi(2),
            weight: own.weight,
        }
    }
}

/// Close to e⁻ˣ, and sooner.
fn falloff(x: f32) -> f32 {
    (1.0 + 0.25 * x).powi(-4)
}

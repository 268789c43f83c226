//! Removes the noise that is left after the passes.
//!
//! The light is divided by what it would be without shadows, which holds the colours and the fine
//! relief, and has little noise. Only the ratio, the *shade*, is smoothed, by an edge-avoiding à-trous
//! wavelet filter (Dammertz et al. 2010). A neighbour counts for less the more it differs in depth,
//! normal and albedo, and in shade beyond what the noise explains (Schied et al. 2017). So the filter
//! fades away as the passes add up, and the picture converges to the unfiltered one.

use glam::{Vec3, Vec3A};
use rayon::prelude::*;

use super::film::{Film, Sums, luminance};

/// Each level reaches twice as far as the one before.
const LEVELS: u32 = 3;
/// The differences at which a neighbour counts for about a third: in its normal, in its depth for
/// each pixel aside, in its albedo, and in its shade, as standard deviations of the noise.
const NORMAL_TOLERANCE: f32 = 0.5;
const SLOPE_TOLERANCE: f32 = 3.0;
const ALBEDO_TOLERANCE: f32 = 0.2;
const SHADE_TOLERANCE: f32 = 3.0;
const LEAST_VARIANCE: f32 = 1e-9;
/// Keeps the ratio finite where a channel has no light.
const LEAST_LIGHT: f32 = 1e-5;
/// The variance of a shade that has only one path.
const UNKNOWN_VARIANCE: f32 = 0.25;

/// What is known of a pixel without noise, or nearly.
#[derive(Clone, Copy)]
struct Guide {
    normal: Vec3A,
    albedo: f32,
    /// In pixels; none where the ray stays clear.
    depth: Option<f32>,
    /// How much light its shade stands for.
    weight: f32,
}

#[derive(Clone, Copy, Default)]
struct Shade {
    ratio: Vec3A,
    luminance: f32,
    variance: f32,
}

/// The sum of the scattered light in each pixel, with less noise.
pub fn denoised(film: &Film, pixel_mm: f32) -> Vec<Vec3> {
    let guides: Vec<_> = film.pixels.par_iter().map(|sums| Guide::of(sums, pixel_mm)).collect();
    let mut shades: Vec<_> =
        film.pixels.par_iter().map(|sums| Shade::of(sums, film.passes)).collect();
    let filter = Filter { guides: &guides, size: film.rect.size.map(|side| side as usize) };
    shades = filter.map(|x, y| filter.with_pooled_variance(&shades, x, y));
    for level in 0..LEVELS {
        shades = filter.map(|x, y| filter.smoothed(&shades, x, y, 1 << level));
    }
    let relight =
        |(sums, shade): (&Sums, Shade)| Vec3::from(shade.ratio) * (sums.unshadowed + LEAST_LIGHT);
    film.pixels.iter().zip(shades).map(relight).collect()
}

impl Guide {
    fn of(sums: &Sums, pixel_mm: f32) -> Self {
        let opacity = sums.opacity.max(f32::MIN_POSITIVE);
        Self {
            normal: Vec3A::from(sums.normal) / opacity,
            albedo: sums.albedo / opacity,
            depth: (sums.opaque_paths > 0.0).then(|| sums.distance / sums.opaque_paths / pixel_mm),
            weight: luminance(sums.unshadowed),
        }
    }
}

impl Shade {
    fn of(sums: &Sums, passes: u32) -> Self {
        let ratio = sums.scattered / (sums.unshadowed + LEAST_LIGHT);
        let unshadowed = luminance(sums.unshadowed) + LEAST_LIGHT;
        let mean = luminance(sums.scattered) / unshadowed;
        let residual = sums.products.dot(Vec3::new(1.0, -2.0 * mean, mean * mean)).max(0.0);
        let variance = match passes {
            0 | 1 => UNKNOWN_VARIANCE,
            _ => residual / unshadowed.powi(2) * passes as f32 / (passes - 1) as f32,
        };
        Self { ratio: ratio.into(), luminance: mean, variance }
    }
}

struct Filter<'a> {
    guides: &'a [Guide],
    size: [usize; 2],
}

impl Filter<'_> {
    /// A new shade for each pixel that has any light.
    fn map(&self, shade_at: impl Fn(usize, usize) -> Shade + Sync) -> Vec<Shade> {
        let width = self.size[0];
        let mut shades = vec![Shade::default(); self.guides.len()];
        shades.par_chunks_mut(width).enumerate().for_each(|(y, row)| {
            for (x, shade) in row.iter_mut().enumerate() {
                if self.guides[y * width + x].weight > LEAST_LIGHT {
                    *shade = shade_at(x, y);
                }
            }
        });
        shades
    }

    /// Visits the 3×3 pixels, `stride` apart, around one: their index and their binomial weight.
    #[inline]
    fn around(&self, x: usize, y: usize, stride: usize, mut visit: impl FnMut(usize, f32)) {
        let [width, height] = self.size;
        let taps = |at: usize| [(at.wrapping_sub(stride), 0.5), (at, 1.0), (at + stride, 0.5)];
        for (row, down) in taps(y) {
            for (column, across) in taps(x) {
                if row < height && column < width {
                    visit(row * width + column, down * across);
                }
            }
        }
    }

    /// A few paths say little about their own variance, so neighbours share theirs.
    fn with_pooled_variance(&self, shades: &[Shade], x: usize, y: usize) -> Shade {
        let mut sum = 0.0;
        let mut total = 0.0;
        self.around(x, y, 1, |index, tap| {
            let weight = tap * self.guides[index].weight;
            sum += weight * shades[index].variance;
            total += weight;
        });
        Shade { variance: sum / total, ..shades[y * self.size[0] + x] }
    }

    fn smoothed(&self, shades: &[Shade], x: usize, y: usize, stride: usize) -> Shade {
        let centre = y * self.size[0] + x;
        let own = self.guides[centre];
        let own_shade = shades[centre];
        let per_noise = 1.0 / (SHADE_TOLERANCE.powi(2) * own_shade.variance.max(LEAST_VARIANCE));
        let mut sum = Shade::default();
        let mut total = 0.0;
        self.around(x, y, stride, |index, tap| {
            let other = self.guides[index];
            let shade = shades[index];
            let rise = own.depth.zip(other.depth).map_or(0.0, |(own, other)| own - other);
            let unlikeness = own.normal.distance_squared(other.normal) / NORMAL_TOLERANCE.powi(2)
                + (rise / (SLOPE_TOLERANCE * stride as f32)).powi(2)
                + ((own.albedo - other.albedo) / ALBEDO_TOLERANCE).powi(2)
                + (own_shade.luminance - shade.luminance).powi(2) * per_noise;
            let weight = tap * other.weight / own.weight * falloff(unlikeness);
            sum.ratio += weight * shade.ratio;
            sum.luminance += weight * shade.luminance;
            sum.variance += weight * weight * shade.variance;
            total += weight;
        });
        Shade {
            ratio: sum.ratio / total,
            luminance: sum.luminance / total,
            variance: sum.variance / (total * total),
        }
    }
}

/// Close to e⁻ˣ, and sooner.
fn falloff(x: f32) -> f32 {
    (1.0 + 0.25 * x).powi(-4)
}

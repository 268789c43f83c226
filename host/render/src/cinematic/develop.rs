//! From the light on a film to colours: the denoiser, the halo of what glows, exposure and the curve.

use glam::{Vec2, Vec3};
use rayon::prelude::*;

use super::denoise;
use super::film::Film;
use crate::Frame;
use crate::pass::Ray;

/// The part of the glow that is spread as a halo, and its radius as a part of the picture's height.
const HALO_STRENGTH: f32 = 0.2;
const HALO_RADIUS: f32 = 0.02;
/// Three box filters are close to a Gaussian.
const HALO_ROUNDS: usize = 3;
/// Brings white under the usual lamps to the shoulder of the curve.
const BASE_EXPOSURE: f32 = 0.75;
const PIXELS_A_TASK: usize = 4096;

/// The film's pixels, as the ray caster would give them.
pub fn develop(film: &Film, frame: &Frame) -> Vec<Ray> {
    let pixel_mm = frame.camera.pixel_mm(frame.size, 0.0) as f32;
    let scattered = if frame.cinematic.denoise {
        denoise::denoised(film, pixel_mm)
    } else {
        film.pixels.iter().map(|sums| sums.scattered).collect()
    };
    let halo = halo(film, frame);
    let gain = BASE_EXPOSURE * frame.cinematic.exposure.exp2();
    let passes = film.passes.max(1) as f32;
    let middle = Vec2::from(frame.size.map(|side| side as f32)) / 2.0;
    let lean_per_pixel = pixel_mm * frame.camera.convergence() as f32;
    let develop_pixel = |index: usize| {
        let sums = &film.pixels[index];
        let mut colour = glam::Vec4::ZERO;
        if sums.opacity > 0.0 {
            // The curve is for the matter's own light, so that the background keeps its colour.
            let light = (scattered[index] + sums.emitted) / sums.opacity;
            colour = displayed(gain * light).extend(1.0) * (sums.opacity / passes);
        }
        if let Some(&halo) = halo.get(index) {
            let veil = displayed(gain * HALO_STRENGTH / passes * halo);
            colour += veil.extend(veil.max_element()) * (1.0 - colour);
        }
        let place = Vec2::from(film.rect.pixel(index).map(|n| n as f32)) + 0.5;
        let lean = (place - middle) * lean_per_pixel;
        let depth = sums.first_distance / (1.0 + lean.length_squared()).sqrt();
        Ray { colour: colour.into(), depth, value: f32::NAN }
    };
    (0..film.pixels.len()).into_par_iter().with_min_len(PIXELS_A_TASK).map(develop_pixel).collect()
}

/// The sRGB of some light, through Narkowicz's fit to the ACES filmic curve.
fn displayed(light: Vec3) -> Vec3 {
    let curved = light * (2.51 * light + 0.03) / (light * (2.43 * light + 0.59) + 0.14);
    curved.clamp(Vec3::ZERO, Vec3::ONE).map(|linear| match linear {
        ..=0.003_130_8 => 12.92 * linear,
        _ => 1.055 * linear.powf(1.0 / 2.4) - 0.055,
    })
}

/// The emitted light, blurred. It is empty if nothing glows.
fn halo(film: &Film, frame: &Frame) -> Vec<Vec3> {
    if film.pixels.iter().all(|sums| sums.emitted == Vec3::ZERO) {
        return Vec::new();
    }
    let radius = (HALO_RADIUS * frame.size[1] as f32).round() as usize;
    let mut light: Vec<Vec3> = film.pixels.iter().map(|sums| sums.emitted).collect();
    // Each turn blurs the rows and makes them the columns.
    for width in film.rect.size.map(|side| side as usize) {
        for _ in 0..HALO_ROUNDS {
            light.par_chunks_mut(width).for_each(|row| box_filter(row, radius));
        }
        let height = light.len() / width;
        light = (0..light.len()).map(|n| light[n % height * width + n / height]).collect();
    }
    light
}

fn box_filter(row: &mut [Vec3], radius: usize) {
    let mut sums = vec![glam::DVec3::ZERO];
    for light in row.iter() {
        sums.push(sums[sums.len() - 1] + light.as_dvec3());
    }
    let length = row.len();
    for (x, light) in row.iter_mut().enumerate() {
        let sum = sums[(x + radius + 1).min(length)] - sums[x.saturating_sub(radius)];
        *light = sum.as_vec3() / (2 * radius + 1) as f32;
    }
}

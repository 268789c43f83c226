//! Ambient occlusion and soft shadows, from depth pictures.
//!
//! Each pass looks at a few other neighbours, and from another point of a broad key light, so the
//! mean of the passes is smooth. Depth is taken at another opacity each time, so that translucent
//! matter casts and takes shadows in proportion. Occlusion is between solids alone: the depth at
//! which a haze reaches some opacity is full of pits that no eye would see. As only depths are
//! used, volumes, surfaces, meshes and bricks all take part alike.

use std::f32::consts::PI;

use glam::{DVec3, Vec2};
use rayon::prelude::*;
use voxfuse_volume::Progress;

use crate::caster::Caster;
use crate::pass::{Pass, Ray, Rect, SQUARE_STEPS};
use crate::{Camera, Frame, Lens, Lighting, RenderError, smoothstep};

/// The tangent of the key light's angular radius.
const LIGHT_RADIUS: f64 = 0.2;
const MAX_SHADOW_SIDE: u32 = 1024;
/// How far occlusion reaches, as a share of the size of what is in the picture.
const OCCLUSION_REACH: f64 = 0.05;
const OCCLUSION_PAIRS: u32 = 6;
/// How much of the light full occlusion takes, and how much of the key light a full shadow.
const MAX_OCCLUSION: f32 = 0.9;
const MAX_SHADOW: f32 = 0.6;
/// Makes up for the light that the average surface loses.
const GAIN: f32 = 1.04;
/// About so many of the picture's points decide what the light's camera frames.
const RECEIVERS: usize = 20_000;
/// Turning by this from pass to pass spreads the points of the light evenly over its disc.
const GOLDEN_ANGLE: f64 = 2.399_963;
/// The opacity at which a ray has met something solid.
const SOLID: f32 = 0.85;

/// Depths over a rectangle of some camera's picture.
struct Depths<'a> {
    depths: &'a [f32],
    rect: Rect,
}

impl Depths<'_> {
    fn at(&self, position: Vec2) -> f32 {
        let inside = (0..2).all(|a| {
            (0.0..self.rect.size[a] as f32).contains(&(position[a] - self.rect.corner[a] as f32))
        });
        if inside { self.depths[self.rect.index(position.as_uvec2().into())] } else { f32::NAN }
    }
}

/// The depth of what is solid at each pixel of `rect`, which serves every pass.
pub fn solids(
    caster: &mut Caster,
    frame: &Frame,
    rect: Rect,
    progress: &Progress,
) -> Result<Vec<f32>, RenderError> {
    let rays =
        caster.cast(frame, &Pass { depth_opacity: SOLID, ..Pass::nth(0) }, rect, progress)?;
    Ok(rays.iter().map(|ray| ray.depth).collect())
}

/// Darkens the `rays` of pass number `n`, which cover `rect` as its [`solids`] do.
pub fn darken(
    caster: &mut Caster,
    frame: &Frame,
    lighting: &Lighting,
    n: u32,
    rect: Rect,
    (rays, solids): (&mut [Ray], &[f32]),
    progress: &Progress,
) -> Result<(), RenderError> {
    let pass = Pass::nth(n);
    let camera = &frame.camera;
    let pixel = |index: usize| Vec2::from(rect.pixel(index).map(|n| n as f32)) + 0.5;
    let [right, up, forward] = camera.axes();
    let pixel_mm = camera.pixel_mm(frame.size, 0.0);
    let middle = Vec2::from(frame.size.map(|side| side as f32)) / 2.0 - Vec2::from(pass.shift);
    let point = |index: usize, depth: f32| {
        let aside = (pixel(index) - middle).as_dvec2()
            * pixel_mm
            * (1.0 + f64::from(depth) * camera.convergence());
        camera.target + right * aside.x - up * aside.y + forward * f64::from(depth)
    };
    let some = (0..rays.len())
        .step_by((rays.len() / RECEIVERS) | 1)
        .filter(|&i| rays[i].depth.is_finite());
    let receivers: Vec<DVec3> = some.map(|index| point(index, rays[index].depth)).collect();
    if receivers.is_empty() {
        return Ok(());
    }

    let light = from_the_light(frame, lighting, n, &receivers, rect);
    let light_rect = Rect::whole(light.size);
    let from_light =
        caster.cast(&light, &Pass { shift: [0.0; 2], ..pass }, light_rect, progress)?;
    let from_light: Vec<f32> = from_light.iter().map(|ray| ray.depth).collect();
    let seen = Depths { depths: solids, rect };
    let lit = Depths { depths: &from_light, rect: light_rect };
    let [light_right, light_up, light_forward] = light.camera.axes();
    let texel_mm = light.camera.pixel_mm(light.size, 0.0);
    let step_mm = frame.effective_step_mm() as f32;
    let bias = 1.5 * step_mm + 3.0 * texel_mm as f32;
    let reach_mm = OCCLUSION_REACH * frame.bounds().size().max_element().min(camera.height_mm());
    let key_share = MAX_SHADOW * lighting.diffuse
        / (lighting.ambient + lighting.diffuse + lighting.fill).max(1e-6);

    let factors: Vec<f32> = (0..rays.len())
        .into_par_iter()
        .with_min_len(4096)
        .map(|index| {
            let depth = rays[index].depth;
            if depth.is_nan() {
                return 1.0;
            }
            let noise = gradient_noise(pixel(index));
            let spiral = |tap: u32| {
                let tap = (n * OCCLUSION_PAIRS + tap) as f32;
                (
                    Vec2::from_angle(PI * (noise + tap * SQUARE_STEPS[1])),
                    (noise + tap * SQUARE_STEPS[0]).fract(),
                )
            };
            let own_pixel_mm = pixel_mm as f32 * (1.0 + depth * camera.convergence() as f32);
            let mut occlusion = 0.0;
            let mut shadow = 0.0;
            let relative = point(index, depth) - light.camera.target;
            let in_light =
                Vec2::new(relative.dot(light_right) as f32, -relative.dot(light_up) as f32);
            let in_light = in_light / texel_mm as f32 + light.size[0] as f32 / 2.0;
            for (direction, along) in (0..OCCLUSION_PAIRS).map(spiral) {
                let radius_mm = reach_mm as f32 * (0.08 + 0.92 * along * along);
                let offset = direction * radius_mm / own_pixel_mm;
                let rise = |offset: Vec2| solids[index] - seen.at(pixel(index) + offset);
                occlusion +=
                    hollowness([rise(offset), rise(-offset)], radius_mm, step_mm, reach_mm as f32);
                let behind =
                    relative.dot(light_forward) as f32 - lit.at(in_light + direction * 2.0 * along);
                shadow += if behind > bias { smoothstep(bias, 2.5 * bias, behind) } else { 0.0 };
            }
            let taps = OCCLUSION_PAIRS as f32;
            // A solid behind a thick haze is not seen, and neither is its occlusion.
            let haze_mm = solids[index] - depth - step_mm;
            if occlusion > 0.0 {
                occlusion *= 1.0 - smoothstep(0.15, 0.6, haze_mm / reach_mm as f32);
            }
            GAIN * (1.0 - MAX_OCCLUSION * occlusion / taps) * (1.0 - key_share * shadow / taps)
        })
        .collect();
    for (ray, factor) in rays.iter_mut().zip(factors) {
        let opacity = ray.colour[3];
        ray.colour[..3].iter_mut().for_each(|channel| *channel = (*channel * factor).min(opacity));
    }
    Ok(())
}

/// Interleaved gradient noise, as `jitter` in `ray.wgsl`.
fn gradient_noise(pixel: Vec2) -> f32 {
    (52.982_918 * pixel.dot(Vec2::new(0.067_110_56, 0.005_837_15)).fract()).fract()
}

/// The share of the sky that two opposite neighbours hide, given how much nearer each is. A slope
/// alone hides nothing, and neither does something far in front.
fn hollowness(rises: [f32; 2], radius_mm: f32, step_mm: f32, reach_mm: f32) -> f32 {
    if rises[0].is_nan() || rises[1].is_nan() {
        return 0.0;
    }
    let sines = rises.map(|rise| rise - 0.5 * step_mm).map(|rise| rise / rise.hypot(radius_mm));
    let nearness = 1.0 - smoothstep(2.0 * reach_mm, 6.0 * reach_mm, rises[0].max(rises[1]));
    (0.6 * (sines[0] + sines[1])).clamp(0.0, 1.0) * nearness
}

/// The frame as one point of the key light sees it.
fn from_the_light(
    frame: &Frame,
    lighting: &Lighting,
    n: u32,
    receivers: &[DVec3],
    rect: Rect,
) -> Frame {
    let towards = lighting.towards_key(&frame.camera);
    let (across, up) = towards.any_orthonormal_pair();
    let (sin, cos) = (f64::from(n) * GOLDEN_ANGLE).sin_cos();
    let radius = LIGHT_RADIUS * (f64::from(n) * 0.754_877_7).fract().sqrt();
    let direction = -(towards + (across * cos + up * sin) * radius);
    let size = [(rect.size[0].max(rect.size[1]) / 2).clamp(64, MAX_SHADOW_SIDE); 2];
    let camera =
        Camera { target: DVec3::ZERO, direction, up, lens: Lens::Parallel { height_mm: 1.0 } };
    Frame { camera: camera.fit(receivers, size, 0.05), size, ..frame.clone() }
}

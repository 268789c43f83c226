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
/// The same for their squared distances from its middle.
const RADIUS_STEP: f64 = 0.754_877_7;
/// The opacity at which a ray has met something solid.
const SOLID: f32 = 0.85;
const MIN_SHADOW_SIDE: u32 = 64;
/// The room that the light's camera leaves round what it frames.
const LIGHT_MARGIN: f64 = 0.05;
/// A surface shades itself unless what is in front must be so many steps and texels nearer.
const BIAS_STEPS: f32 = 1.5;
const BIAS_TEXELS: f32 = 3.0;
/// A shadow is full at this many times the bias.
const FULL_SHADOW_BIASES: f32 = 2.5;
/// How far the light's depths are looked up around a point, which softens the texels' edges.
const SHADOW_SPREAD_TEXELS: f32 = 2.0;
/// The nearest neighbour that is asked about occlusion, as a share of the reach.
const NEAREST_NEIGHBOUR: f32 = 0.08;
/// The haze in front of a solid that starts to hide its occlusion, and that hides it all, likewise.
const HIDING_HAZE: [f32; 2] = [0.15, 0.6];
const RAYS_A_TASK: usize = 4096;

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
    let viewpoint = Viewpoint::new(frame, &pass, rect);
    // An odd stride does not keep to the same columns.
    let some = (0..rays.len()).step_by((rays.len() / RECEIVERS) | 1);
    let met = some.filter(|&index| rays[index].depth.is_finite());
    let receivers: Vec<DVec3> =
        met.map(|index| viewpoint.point(index, rays[index].depth)).collect();
    if receivers.is_empty() {
        return Ok(());
    }

    let light = from_the_light(frame, lighting, n, &receivers, rect);
    let light_rect = Rect::whole(light.size);
    let from_light =
        caster.cast(&light, &Pass { shift: [0.0; 2], ..pass }, light_rect, progress)?;
    let from_light: Vec<f32> = from_light.iter().map(|ray| ray.depth).collect();
    let shadows = ShadowMap::new(&light, Depths { depths: &from_light, rect: light_rect }, frame);
    let occluders = Occluders::new(frame, Depths { depths: solids, rect });
    let key_share = MAX_SHADOW * lighting.diffuse
        / (lighting.ambient + lighting.diffuse + lighting.fill).max(1e-6);

    let light_left = |index: usize| {
        let depth = rays[index].depth;
        if depth.is_nan() {
            return 1.0;
        }
        let taps = taps(viewpoint.pixel(index), n);
        let occlusion = occluders.sum(&viewpoint, index, depth, &taps);
        let shadow = shadows.sum(viewpoint.point(index, depth), &taps);
        let count = OCCLUSION_PAIRS as f32;
        GAIN * (1.0 - MAX_OCCLUSION * occlusion / count) * (1.0 - key_share * shadow / count)
    };
    let indices = (0..rays.len()).into_par_iter().with_min_len(RAYS_A_TASK);
    let factors: Vec<f32> = indices.map(light_left).collect();
    for (ray, factor) in rays.iter_mut().zip(factors) {
        let opacity = ray.colour[3];
        ray.colour[..3].iter_mut().for_each(|channel| *channel = (*channel * factor).min(opacity));
    }
    Ok(())
}

/// Where the rays of one pass lie in the picture and in the world.
struct Viewpoint<'a> {
    camera: &'a Camera,
    axes: [DVec3; 3],
    /// At the depth of the camera's target.
    pixel_mm: f64,
    /// The place in the picture that looks at the target.
    middle: Vec2,
    rect: Rect,
}

impl<'a> Viewpoint<'a> {
    fn new(frame: &'a Frame, pass: &Pass, rect: Rect) -> Self {
        let camera = &frame.camera;
        let middle = Vec2::from(frame.size.map(|side| side as f32)) / 2.0 - Vec2::from(pass.shift);
        Self {
            camera,
            axes: camera.axes(),
            pixel_mm: camera.pixel_mm(frame.size, 0.0),
            middle,
            rect,
        }
    }

    fn pixel(&self, index: usize) -> Vec2 {
        Vec2::from(self.rect.pixel(index).map(|n| n as f32)) + 0.5
    }

    fn point(&self, index: usize, depth: f32) -> DVec3 {
        let [right, up, forward] = self.axes;
        let depth = f64::from(depth);
        let widening = 1.0 + depth * self.camera.convergence();
        let aside = (self.pixel(index) - self.middle).as_dvec2() * self.pixel_mm * widening;
        self.camera.target + right * aside.x - up * aside.y + forward * depth
    }
}

/// One look aside from a pixel.
#[derive(Clone, Copy)]
struct Tap {
    direction: Vec2,
    /// How far, in 0..1.
    along: f32,
}

/// The taps of pass `n`, on a spiral that each pass continues and each pixel starts elsewhere.
fn taps(pixel: Vec2, n: u32) -> [Tap; OCCLUSION_PAIRS as usize] {
    let noise = gradient_noise(pixel);
    std::array::from_fn(|tap| {
        let turn = (n * OCCLUSION_PAIRS + tap as u32) as f32;
        Tap {
            direction: Vec2::from_angle(PI * (noise + turn * SQUARE_STEPS[1])),
            along: (noise + turn * SQUARE_STEPS[0]).fract(),
        }
    })
}

/// The solids that may hide the sky from each other.
struct Occluders<'a> {
    solids: Depths<'a>,
    step_mm: f32,
    reach_mm: f32,
}

impl<'a> Occluders<'a> {
    fn new(frame: &Frame, solids: Depths<'a>) -> Self {
        let size_mm = frame.bounds().size().max_element().min(frame.camera.height_mm());
        let reach_mm = (OCCLUSION_REACH * size_mm) as f32;
        Self { solids, step_mm: frame.effective_step_mm() as f32, reach_mm }
    }

    /// The occlusion of the ray `index`, which ends at `depth`, summed over the taps.
    fn sum(&self, viewpoint: &Viewpoint, index: usize, depth: f32, taps: &[Tap]) -> f32 {
        let Self { ref solids, step_mm, reach_mm } = *self;
        let pixel = viewpoint.pixel(index);
        let widening = 1.0 + depth * viewpoint.camera.convergence() as f32;
        let own_pixel_mm = viewpoint.pixel_mm as f32 * widening;
        let rise = |offset: Vec2| solids.depths[index] - solids.at(pixel + offset);
        let mut occlusion = 0.0;
        for &Tap { direction, along } in taps {
            let share = NEAREST_NEIGHBOUR + (1.0 - NEAREST_NEIGHBOUR) * along * along;
            let radius_mm = reach_mm * share;
            let offset = direction * radius_mm / own_pixel_mm;
            occlusion += hollowness([rise(offset), rise(-offset)], radius_mm, step_mm, reach_mm);
        }
        // A solid behind a thick haze is not seen, and neither is its occlusion.
        if occlusion > 0.0 {
            let haze_mm = solids.depths[index] - depth - step_mm;
            occlusion *= 1.0 - smoothstep(HIDING_HAZE[0], HIDING_HAZE[1], haze_mm / reach_mm);
        }
        occlusion
    }
}

/// The depths that one point of the key light sees.
struct ShadowMap<'a> {
    light: &'a Frame,
    depths: Depths<'a>,
    axes: [DVec3; 3],
    texel_mm: f32,
    bias_mm: f32,
}

impl<'a> ShadowMap<'a> {
    fn new(light: &'a Frame, depths: Depths<'a>, frame: &Frame) -> Self {
        let texel_mm = light.camera.pixel_mm(light.size, 0.0) as f32;
        let bias_mm = BIAS_STEPS * frame.effective_step_mm() as f32 + BIAS_TEXELS * texel_mm;
        Self { light, depths, axes: light.camera.axes(), texel_mm, bias_mm }
    }

    /// The shadow on `point`, summed over the taps.
    fn sum(&self, point: DVec3, taps: &[Tap]) -> f32 {
        let relative = point - self.light.camera.target;
        let [right, up, depth] = self.axes.map(|axis| relative.dot(axis) as f32);
        let texel = Vec2::new(right, -up) / self.texel_mm + self.light.size[0] as f32 / 2.0;
        let mut shadow = 0.0;
        for &Tap { direction, along } in taps {
            let behind = depth - self.depths.at(texel + direction * SHADOW_SPREAD_TEXELS * along);
            // False where the light meets nothing, and its depth is NaN.
            if behind > self.bias_mm {
                shadow += smoothstep(self.bias_mm, FULL_SHADOW_BIASES * self.bias_mm, behind);
            }
        }
        shadow
    }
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
    let radius = LIGHT_RADIUS * (f64::from(n) * RADIUS_STEP).fract().sqrt();
    let direction = -(towards + (across * cos + up * sin) * radius);
    let size = [(rect.size[0].max(rect.size[1]) / 2).clamp(MIN_SHADOW_SIDE, MAX_SHADOW_SIDE); 2];
    let camera =
        Camera { target: DVec3::ZERO, direction, up, lens: Lens::Parallel { height_mm: 1.0 } };
    Frame { camera: camera.fit(receivers, size, LIGHT_MARGIN), size, ..frame.clone() }
}

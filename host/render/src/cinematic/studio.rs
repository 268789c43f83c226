//! The lamps and the sky of each [`Environment`], as the shader reads them.

use std::f32::consts::PI;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;

use super::film::luminance;
use crate::{Environment, Frame, Lighting};

/// The key lamp and two others.
pub const LAMPS: usize = 3;
/// What the gloss reflects head on, for each unit of [`Lighting::specular`].
const GLOSS_PER_SPECULAR: f32 = 0.2;
/// The even light on a cut face is that of the sky, and of the key lamp at this cosine.
const FACE_COSINE: f32 = 0.6;
/// The step from pass to pass of each number that a path's first scattering takes. The pairs fill a
/// square evenly, and no two steps are in a rational ratio.
const PHASE_STEPS: [f64; 7] = [
    0.682_327_803_8,
    0.465_571_231_9,
    0.414_213_562_4,
    0.732_050_807_6,
    0.618_033_988_7,
    0.645_751_311_1,
    0.302_775_637_7,
];

/// A round soft box, as an environment describes it.
#[derive(Clone, Copy)]
struct SoftBox {
    /// Right, up and towards the viewer.
    towards: [f32; 3],
    radius_deg: f32,
    /// The radiance of white matte that faces it.
    light: [f32; 3],
}

struct Setup {
    key: SoftBox,
    others: [SoftBox; LAMPS - 1],
    zenith: [f32; 3],
    nadir: [f32; 3],
}

const STUDIO: Setup = Setup {
    key: SoftBox { towards: [-0.58, 0.58, 0.57], radius_deg: 18.0, light: [1.0, 0.93, 0.83] },
    others: [
        SoftBox { towards: [0.8, -0.1, 0.6], radius_deg: 35.0, light: [0.16, 0.18, 0.23] },
        SoftBox { towards: [0.75, 0.4, -0.6], radius_deg: 18.0, light: [0.7, 0.85, 1.1] },
    ],
    zenith: [0.14, 0.15, 0.17],
    nadir: [0.07, 0.06, 0.05],
};

const SOFT: Setup = Setup {
    key: SoftBox { towards: [-0.45, 0.6, 0.65], radius_deg: 35.0, light: [0.6; 3] },
    others: [
        SoftBox { towards: [0.7, 0.0, 0.7], radius_deg: 40.0, light: [0.15; 3] },
        SoftBox { towards: [0.2, 0.9, -0.4], radius_deg: 30.0, light: [0.2; 3] },
    ],
    zenith: [0.45; 3],
    nadir: [0.2; 3],
};

const DRAMATIC: Setup = Setup {
    key: SoftBox { towards: [-0.65, 0.6, 0.45], radius_deg: 8.0, light: [1.0, 0.88, 0.72] },
    others: [
        SoftBox { towards: [0.85, 0.15, -0.5], radius_deg: 14.0, light: [0.45, 0.9, 1.7] },
        SoftBox { towards: [-0.75, -0.2, -0.65], radius_deg: 14.0, light: [1.3, 0.55, 0.2] },
    ],
    zenith: [0.025, 0.03, 0.045],
    nadir: [0.01; 3],
};

const UNIFORM: Setup = Setup {
    key: SoftBox { towards: [0.0, 0.0, 1.0], radius_deg: 0.0, light: [0.0; 3] },
    others: [SoftBox { towards: [0.0, 0.0, 1.0], radius_deg: 0.0, light: [0.0; 3] }; 2],
    zenith: [1.0; 3],
    nadir: [1.0; 3],
};

/// Twin of `Lamp` in `common.wgsl`, which explains each field.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lamp {
    towards: Vec3,
    edge: f32,
    power: Vec3,
    padding: f32,
}

/// Twin of `Studio` in `common.wgsl`, which explains each field.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Studio {
    lamps: [Lamp; LAMPS],
    zenith: Vec3,
    gloss: f32,
    nadir: Vec3,
    shininess: f32,
    mean_light: Vec3,
    glow: f32,
    phases: [f32; PHASE_STEPS.len()],
    seed: u32,
    bounces: u32,
    face_level: f32,
    padding: [u32; 2],
}

impl Studio {
    pub fn new(frame: &Frame) -> Self {
        let setup = match frame.cinematic.environment {
            Environment::Studio => STUDIO,
            Environment::Soft => SOFT,
            Environment::Dramatic => DRAMATIC,
            Environment::Uniform => UNIFORM,
        };
        let usual = Lighting::default();
        let lighting = frame.lighting.unwrap_or(usual);
        let lamp = |soft_box: SoftBox, strength: f32| {
            let placed = Lighting { direction: soft_box.towards, ..usual };
            Lamp {
                towards: placed.towards_key(&frame.camera).as_vec3(),
                edge: soft_box.radius_deg.to_radians().cos(),
                power: Vec3::from(soft_box.light) * PI * strength,
                padding: 0.0,
            }
        };
        let mut key = setup.key;
        if lighting.direction != usual.direction {
            key.towards = lighting.direction;
        }
        let [fill, rim] = setup.others.map(|other| lamp(other, lighting.fill / usual.fill));
        let lamps = [lamp(key, lighting.diffuse / usual.diffuse), fill, rim];
        let sky_strength = lighting.ambient / usual.ambient;
        let zenith = Vec3::from(setup.zenith) * sky_strength;
        let nadir = Vec3::from(setup.nadir) * sky_strength;
        let sky = zenith.midpoint(nadir);
        let lamp_power: Vec3 = lamps.iter().map(|lamp| lamp.power).sum();
        Self {
            lamps,
            zenith,
            gloss: GLOSS_PER_SPECULAR * lighting.specular,
            nadir,
            shininess: lighting.shininess.max(1.0),
            mean_light: sky + lamp_power / (4.0 * PI),
            glow: frame.cinematic.glow,
            bounces: frame.cinematic.bounces,
            face_level: luminance(sky + FACE_COSINE / PI * lamps[0].power),
            ..Self::zeroed()
        }
    }

    /// The same with the random numbers of pass `number`.
    pub fn in_pass(self, number: u32) -> Self {
        let phases = PHASE_STEPS.map(|step| (f64::from(number) * step).fract() as f32);
        Self { phases, seed: number, ..self }
    }
}

//! The settings of the path tracer.

use std::ops::RangeInclusive;

use crate::RenderError;

/// How a frame of [`Quality::Cinematic`](super::Quality::Cinematic) is lit and developed.
///
/// The frame's [`Lighting`](super::Lighting) scales the sky by `ambient`, the key lamp by
/// `diffuse`, the other lamps by `fill` and the gloss by `specular`. Any `direction` but the
/// default moves the key lamp there.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cinematic {
    /// The lamps and the sky.
    pub environment: Environment,
    /// Stops by which the picture is brightened, before the filmic curve.
    pub exposure: f32,
    /// Paths for each pixel.
    pub samples: u32,
    /// How often a path may scatter. The light of any further bounces is estimated.
    pub bounces: u32,
    /// How brightly PET shines. At 0 it is lit like any other matter.
    pub glow: f32,
    /// Whether the noise that is left is filtered.
    pub denoise: bool,
}

impl Cinematic {
    /// What [`Cinematic::exposure`] may be.
    pub const EXPOSURE: RangeInclusive<f64> = -10.0..=10.0;
    /// What [`Cinematic::samples`] may be.
    pub const SAMPLES: RangeInclusive<f64> = 1.0..=65536.0;
    /// What [`Cinematic::bounces`] may be. More could outlast lavapipe's limit on loops.
    pub const BOUNCES: RangeInclusive<f64> = 1.0..=32.0;
    /// What [`Cinematic::glow`] may be.
    pub const GLOW: RangeInclusive<f64> = 0.0..=100.0;

    pub(crate) fn check(&self) -> Result<(), RenderError> {
        for (name, value, range) in [
            ("exposure", f64::from(self.exposure), Self::EXPOSURE),
            ("samples", f64::from(self.samples), Self::SAMPLES),
            ("bounces", f64::from(self.bounces), Self::BOUNCES),
            ("glow", f64::from(self.glow), Self::GLOW),
        ] {
            if !range.contains(&value) {
                return Err(RenderError::Invalid(format!(
                    "the cinematic `{name}` is {value}: it must be from {} to {}",
                    range.start(),
                    range.end()
                )));
            }
        }
        Ok(())
    }
}

impl Default for Cinematic {
    fn default() -> Self {
        Self {
            environment: Environment::default(),
            exposure: 0.0,
            samples: 32,
            bounces: 3,
            glow: 2.0,
            denoise: true,
        }
    }
}

/// The lamps and the sky around a scene. They move with the camera, and are not seen themselves.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Environment {
    /// A warm key lamp, a cool fill and a rim light, under a dim sky.
    #[default]
    Studio,
    /// Broad white lamps under a bright sky, which keep colours true and shadows light.
    Soft,
    /// A small key lamp and two coloured rim lights, in the dark.
    Dramatic,
    /// The same white light from every side.
    Uniform,
}

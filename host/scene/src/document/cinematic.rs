//! The settings of the path tracer.

use serde::{Deserialize, Serialize};
use voxfuse_render as render;

/// Changes to how a view of [`Quality::Cinematic`](super::Quality::Cinematic) is lit and developed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { exposure = 0.5 }")]
#[non_exhaustive]
pub struct Cinematic {
    /// The lamps and the sky.
    pub environment: Option<Environment>,
    /// Stops by which the picture is brightened.
    pub exposure: Option<f64>,
    /// Paths for each pixel.
    pub samples: Option<u32>,
    /// How often a path may scatter.
    pub bounces: Option<u32>,
    /// How brightly PET shines. At 0 it is lit like any other matter.
    pub glow: Option<f64>,
    /// Whether the noise that is left is filtered; it is by default.
    pub denoise: Option<bool>,
}

impl Cinematic {
    /// Takes over each key that `changes` has.
    pub fn update(&mut self, changes: &Self) {
        self.environment = changes.environment.or(self.environment);
        self.exposure = changes.exposure.or(self.exposure);
        self.samples = changes.samples.or(self.samples);
        self.bounces = changes.bounces.or(self.bounces);
        self.glow = changes.glow.or(self.glow);
        self.denoise = changes.denoise.or(self.denoise);
    }

    /// The engine's defaults, with these changes.
    pub fn settings(&self) -> render::Cinematic {
        let mut settings = render::Cinematic::default();
        settings.environment = match self.environment.unwrap_or_default() {
            Environment::Studio => render::Environment::Studio,
            Environment::Soft => render::Environment::Soft,
            Environment::Dramatic => render::Environment::Dramatic,
            Environment::Uniform => render::Environment::Uniform,
        };
        settings.exposure = self.exposure.map_or(settings.exposure, |stops| stops as f32);
        settings.samples = self.samples.unwrap_or(settings.samples);
        settings.bounces = self.bounces.unwrap_or(settings.bounces);
        settings.glow = self.glow.map_or(settings.glow, |glow| glow as f32);
        settings.denoise = self.denoise.unwrap_or(settings.denoise);
        settings
    }
}

/// The lamps and the sky around a cinematic view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Environment {
    /// A warm key lamp, a cool fill and a rim light, under a dim sky.
    #[default]
    Studio,
    /// Broad white lamps under a bright sky.
    Soft,
    /// A small key lamp and two coloured rim lights, in the dark.
    Dramatic,
    /// The same white light from every side.
    Uniform,
}

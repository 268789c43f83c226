//! The options that stand for the keys of a scene's `view.cinematic`.

use voxfuse_api::document::{Cinematic, Environment};

#[derive(clap::Args)]
#[command(next_help_heading = "Cinematic quality (each of these implies it)")]
pub struct CinematicArgs {
    /// The lamps and the sky: studio, soft, dramatic or uniform [default: studio]
    #[arg(long, value_name = "NAME")]
    environment: Option<Environment>,
    /// Brighten the picture by this many stops
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true)]
    exposure: Option<f64>,
    /// Paths for each pixel [default: 32]
    #[arg(long, value_name = "N")]
    samples: Option<u32>,
    /// How often a path may scatter [default: 3]
    #[arg(long, value_name = "N")]
    bounces: Option<u32>,
    /// How brightly PET shines; at 0 it is lit like other matter [default: 2]
    #[arg(long, value_name = "STRENGTH")]
    glow: Option<f64>,
    /// Whether to filter the noise that is left [default: true]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    denoise: Option<bool>,
}

impl CinematicArgs {
    /// None if no option was given.
    pub fn changes(&self) -> Option<Cinematic> {
        let mut changes = Cinematic::default();
        changes.environment = self.environment;
        changes.exposure = self.exposure;
        changes.samples = self.samples;
        changes.bounces = self.bounces;
        changes.glow = self.glow;
        changes.denoise = self.denoise;
        (changes != Cinematic::default()).then_some(changes)
    }
}

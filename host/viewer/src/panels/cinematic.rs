//! The rows for the settings of cinematic quality.

use eframe::egui::Ui;
use voxfuse_api::document::{Cinematic, Environment, View};

use crate::widgets::{self, NumberScale};

pub fn show(ui: &mut Ui, view: &mut View) {
    let mut changes = view.cinematic.clone().unwrap_or_default();
    let settings = changes.settings();

    let mut environment = changes.environment.unwrap_or_default();
    let environments = widgets::choices([
        (Environment::Studio, "Studio", "A warm key lamp, a cool fill and a rim light"),
        (Environment::Soft, "Soft", "Broad white lamps under a bright sky"),
        (
            Environment::Dramatic,
            "Dramatic",
            "A small key lamp and coloured rim lights, in the dark",
        ),
        (Environment::Uniform, "Uniform", "The same white light from every side"),
    ]);
    if widgets::list_row(ui, "Environment", "The lamps and the sky", &mut environment, environments)
    {
        changes.environment = Some(environment);
    }

    let help = "Stops by which the picture is brightened";
    let stops = NumberScale::within(-3.0..=3.0);
    widgets::optional_slider(
        ui,
        "Exposure",
        help,
        &mut changes.exposure,
        settings.exposure.into(),
        &stops,
    );
    let help = "How brightly PET shines; at 0 it is lit like other matter";
    let strengths = NumberScale::within(0.0..=10.0);
    widgets::optional_slider(ui, "Glow", help, &mut changes.glow, settings.glow.into(), &strengths);

    for (name, help, key, count, most) in [
        ("Samples", "Paths for each pixel", &mut changes.samples, settings.samples, 512.0),
        ("Bounces", "How often a path may scatter", &mut changes.bounces, settings.bounces, 32.0),
    ] {
        let mut count = f64::from(count);
        if widgets::slider_row(ui, name, help, &mut count, &NumberScale::whole(1.0..=most)) {
            *key = Some(count as u32);
        }
    }

    let mut denoises = settings.denoise;
    if widgets::checkbox(ui, "Denoise", "Filter the noise that is left", &mut denoises) {
        changes.denoise = Some(denoises);
    }
    view.cinematic = (changes != Cinematic::default()).then_some(changes);
}

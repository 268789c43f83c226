//! A source's window, threshold, opacity and inversion.

use eframe::egui::Ui;
use voxfuse_api::document::{Cutoff, Look};
use voxfuse_api::interactive::window_level::{self, ct_windows};
use voxfuse_api::interactive::{ItemFacts, rounded};

use crate::session::Session;
use crate::widgets;
use crate::widgets::NumberScale;

/// A drag across this many points moves an end by the window's width.
const POINTS_PER_WINDOW: f64 = 200.0;

pub fn show(ui: &mut Ui, session: &mut Session, name: &str) {
    let facts = session.facts();
    let plugins = session.registry();
    let scene = &mut session.document.scene;
    let Some(window @ [mut low, mut high]) = window_level::get(scene, name, &facts, &plugins)
    else {
        return;
    };
    if facts.get(name).is_some_and(ItemFacts::is_ct) {
        let mut chosen = preset_of(window);
        let presets = ct_windows::all().iter().map(|preset| {
            let help = format!("Level {}, width {} HU", preset.level, preset.width);
            (Some(preset.name), widgets::sentence_case(&preset.name.replace('-', " ")), help)
        });
        let own = chosen.is_none().then(|| (None, "Custom".into(), "The numbers below".into()));
        let choices = own.into_iter().chain(presets).collect();
        if widgets::list_row(ui, "CT window", "The customary windows", &mut chosen, choices) {
            window_level::set_preset(scene, name, chosen.unwrap_or_default(), &plugins);
        }
    }
    let scale = NumberScale::free((high - low).max(f64::EPSILON) / POINTS_PER_WINDOW);
    if widgets::number_row(ui, "Minimum", "The darkest value", &mut low, &scale)
        | widgets::number_row(ui, "Maximum", "The brightest value", &mut high, &scale)
    {
        window_level::set(scene, name, [low, high], &plugins);
    }

    let Some(mut look) = scene.look(name).cloned() else { return };
    threshold(ui, &mut look, window);
    let help = "How much of it shows in 3D, in fusions and over other scans";
    let unit = NumberScale::within(0.0..=1.0);
    widgets::optional_slider(ui, "Opacity", help, &mut look.opacity, 1.0, &unit);
    let help = "How much of it shows in 3D alone. Lower it to see inside";
    widgets::optional_slider(ui, "Density in 3D", help, &mut look.density, 1.0, &unit);
    let mut is_inverted = look.invert == Some(true);
    if widgets::checkbox(ui, "Invert", "Turn the colour table round", &mut is_inverted) {
        look.invert = is_inverted.then_some(true);
    }
    session.set_look(name, look);
}

fn preset_of(window: [f64; 2]) -> Option<&'static str> {
    let mut presets = ct_windows::all().iter();
    Some(presets.find(|preset| preset.ends().map(f64::from) == window)?.name)
}

/// A slider across the window. At its left end a one-sided threshold is off.
fn threshold(ui: &mut Ui, look: &mut Look, [low, high]: [f64; 2]) {
    let width = high - low;
    if let Some(Cutoff::Between([_, mut size])) = look.threshold {
        let help = "Values nearer to 0 than this are hidden";
        let scale = NumberScale::within(0.0..=high.max(-low));
        if widgets::slider_row(ui, "Threshold", help, &mut size, &scale) {
            let size = rounded(size, width);
            look.threshold = Some(Cutoff::Between([-size, size]));
        }
        return;
    }
    let mut least = if let Some(Cutoff::Below(value)) = look.threshold { value } else { low };
    let scale = NumberScale::within(low..=high);
    if widgets::slider_row(ui, "Threshold", "Lower values are hidden", &mut least, &scale) {
        look.threshold = (least > low).then(|| Cutoff::Below(rounded(least, width)));
    }
}

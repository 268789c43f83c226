//! How colour and opacity are drawn on a plot.

use eframe::egui::Color32;
use voxfuse_api::interactive::transfer::height_of;
use voxfuse_scene::Appearance;

use crate::panels::plot::Plot;
use crate::theme;

pub const PLOT_HEIGHT: f32 = 170.0;

/// The inverse of [`height_of`], to three places.
pub fn opacity_at(height: f64) -> f64 {
    (height * height * 1000.0).round() / 1000.0
}

pub fn tint(colour: &[f32], opacity: f32) -> Color32 {
    theme::colour(colour).gamma_multiply(opacity)
}

pub fn paint(plot: &Plot, appearance: &Appearance) {
    plot.fill(|x| {
        let entry = appearance.transfer_at(plot.value_at(x) as f32);
        (height_of(entry[3].into()) as f32, tint(&entry, 0.7))
    });
}

//! Gestures that all views share.

use eframe::egui::{self, Response, Ui};

/// How far a touchpad scrolls for one notch of a wheel.
const POINTS_PER_NOTCH: f32 = 30.0;

pub const ZOOM_PER_NOTCH: f32 = 1.15;

/// The wheel's turn in this frame, in notches, while it is held with Ctrl or without.
pub fn wheel(ui: &Ui, response: &Response, with_control: bool) -> f32 {
    let notches = |event: &egui::Event| match event {
        egui::Event::MouseWheel { unit, delta, modifiers, .. }
            if modifiers.command == with_control =>
        {
            // Some systems turn the wheel sideways while Shift is held.
            let turn = delta.x + delta.y;
            if *unit == egui::MouseWheelUnit::Point { turn / POINTS_PER_NOTCH } else { turn }
        }
        egui::Event::Zoom(factor) if with_control => factor.ln() / ZOOM_PER_NOTCH.ln(),
        _ => 0.0,
    };
    if response.contains_pointer() {
        ui.input(|input| input.events.iter().map(notches).sum())
    } else {
        0.0
    }
}

pub fn is_panning(ui: &Ui, response: &Response) -> bool {
    let is_shifted = ui.input(|input| input.modifiers.shift);
    response.dragged_by(egui::PointerButton::Middle)
        || is_shifted && response.dragged_by(egui::PointerButton::Primary)
}

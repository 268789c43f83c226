//! The list of keys and gestures.

use eframe::egui::{self, Ui};

use super::frame::buttons;
use crate::{commands, theme, widgets};

const MOUSE: [(&str, &str); 14] = [
    ("Click or drag a slice", "Move the crosshair"),
    ("Drag a dot on the crosshair", "Turn the other two planes"),
    ("Click a projection", "Move the crosshair to the greatest voxel there"),
    ("Wheel, Up and Down", "Step through slices; with Shift, ten at a time"),
    ("Ctrl+wheel, pinch", "Zoom a slice"),
    ("Middle or Shift drag", "Pan"),
    ("Right drag on a slice", "Window and level of the selected source"),
    ("Drag in 3D", "Turn"),
    ("Wheel or right drag in 3D", "Zoom"),
    ("Click in 3D", "Move the crosshair to that surface"),
    ("Drag a view's title", "Rearrange the tiles"),
    ("Double-click a view's title", "Show it alone, or go back"),
    ("Space; comma and full stop", "Play a 4D series; step through its frames"),
    ("Ctrl+Plus, Ctrl+Minus", "Scale the whole interface"),
];

pub fn list_shortcuts(ui: &mut Ui) -> bool {
    let window = ui.ctx().content_rect();
    ui.set_width(940.0_f32.min(window.width() - 60.0));
    ui.heading("Keys and mouse");
    let commands = commands::commands().into_iter().filter(|command| command.keys.is_some());
    let keys: Vec<_> = commands
        .map(|command| (command.keys_text(ui.ctx()), command.name.trim_end_matches('…')))
        .collect();
    let mouse = MOUSE.map(|(gesture, does)| (gesture.to_owned(), does));
    egui::ScrollArea::both().max_height(window.height() - 150.0).show(ui, |ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        ui.horizontal_top(|ui| {
            for (n, column) in keys.chunks(keys.len().div_ceil(2)).chain([&mouse[..]]).enumerate() {
                egui::Grid::new(n).spacing([12.0, 5.0]).show(ui, |ui| {
                    for (input, does) in column {
                        ui.colored_label(theme::ACCENT, input);
                        ui.label(*does);
                        ui.end_row();
                    }
                });
                ui.add_space(18.0);
            }
        });
    });
    buttons(ui, |ui| widgets::main_button(ui, "Close", "Close this list (Escape)"))
}

//! What every dialog has: a box in front of all else, and a line of buttons.

use eframe::egui::{self, Align, Layout, Ui};

use crate::{theme, widgets};

const WIDTH: f32 = 460.0;

/// Shows a dialog. Like `add`, it tells whether the dialog is over.
pub fn modal(context: &egui::Context, name: &str, add: impl FnOnce(&mut Ui) -> bool) -> bool {
    let modal = egui::Modal::new(egui::Id::unique("dialog").with(name));
    let shown = modal.frame(theme::card().inner_margin(18)).show(context, |ui| {
        ui.set_width(WIDTH);
        add(ui)
    });
    shown.inner || shown.should_close()
}

/// A dialog's last line, from the right. Like `add`, it tells whether the dialog is over.
pub fn buttons(ui: &mut Ui, add: impl FnOnce(&mut Ui) -> bool) -> bool {
    ui.add_space(10.0);
    ui.allocate_ui_with_layout(
        egui::vec2(ui.available_width(), 26.0),
        Layout::right_to_left(Align::Center),
        |ui| {
            ui.spacing_mut().button_padding = egui::vec2(14.0, 5.0);
            add(ui)
        },
    )
    .inner
}

pub fn cancel(ui: &mut Ui) -> bool {
    widgets::button(ui, "Cancel", "Leave everything as it is (Escape)")
}

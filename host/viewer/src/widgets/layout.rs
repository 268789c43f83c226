//! Sections and rows, which place other controls.

use eframe::egui::{self, Align, Layout, RichText, Sense, Ui, vec2};

use super::buttons::icon_button;
use super::text::paint_text;
use crate::icons::Icon;
use crate::theme;
use crate::theme::ROW_HEIGHT;

const LABEL_WIDTH: f32 = 96.0;

pub fn section(ui: &mut Ui, title: &str) {
    ui.add_space(10.0);
    ui.horizontal(|ui| {
        ui.label(
            RichText::new(title.to_uppercase())
                .size(11.5)
                .extra_letter_spacing(1.0)
                .color(theme::ACCENT),
        );
        let rest = ui.available_rect_before_wrap();
        ui.painter().hline(rest.x_range(), rest.center().y, egui::Stroke::new(1.0, theme::RULE));
    });
}

/// A section that starts closed.
pub fn folded(ui: &mut Ui, title: &str, help: &str, add: impl FnOnce(&mut Ui)) {
    egui::CollapsingHeader::new(title).show_unindented(ui, add).header_response.on_hover_text(help);
}

/// A line whose `trailing` widgets go from the right, and leave the rest to `leading`.
pub fn with_trailing<R>(
    ui: &mut Ui,
    trailing: impl FnOnce(&mut Ui),
    leading: impl FnOnce(&mut Ui) -> R,
) -> R {
    let line = |ui: &mut Ui| {
        trailing(ui);
        ui.with_layout(Layout::left_to_right(Align::Center), leading).inner
    };
    ui.allocate_ui_with_layout(
        vec2(ui.available_width(), ROW_HEIGHT),
        Layout::right_to_left(Align::Center),
        line,
    )
    .inner
}

/// A line that ends in a cross called `name`. Also tells whether that was clicked.
pub fn with_cross<R>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    leading: impl FnOnce(&mut Ui) -> R,
) -> (R, bool) {
    let mut is_crossed = false;
    let cross = |ui: &mut Ui| is_crossed = icon_button(ui, Icon::Close, name, help);
    (with_trailing(ui, cross, leading), is_crossed)
}

/// A label, and beside it controls that fill the rest of the line.
pub fn row<R>(ui: &mut Ui, name: &str, help: &str, add: impl FnOnce(&mut Ui) -> R) -> R {
    let line = |ui: &mut Ui| {
        let (rect, response) =
            ui.allocate_exact_size(vec2(LABEL_WIDTH, ROW_HEIGHT), Sense::hover());
        paint_text(ui, rect, name, theme::WEAK);
        response.on_hover_text(help);
        ui.push_id(name, add).inner
    };
    ui.horizontal(line).inner
}

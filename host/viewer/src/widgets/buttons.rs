//! Buttons, and the menus that they open.

use eframe::egui::{
    self, Button, Color32, Rect, Response, RichText, Role, Sense, Ui, WidgetInfo, vec2,
};

use super::text::described;
use crate::icons::Icon;
use crate::theme;
use crate::theme::ROW_HEIGHT;

pub fn button(ui: &mut Ui, name: &str, help: &str) -> bool {
    described(ui.button(name), name, help).clicked()
}

/// The button that a page or a dialog leads to.
pub fn main_button(ui: &mut Ui, name: &str, help: &str) -> bool {
    described(
        ui.add(Button::new(RichText::new(name).color(Color32::WHITE)).fill(theme::CHOSEN)),
        name,
        help,
    )
    .clicked()
}

pub fn toggle(ui: &mut Ui, name: &str, help: &str, is_on: bool) -> bool {
    described(ui.add(Button::selectable(is_on, name)), name, help).clicked()
}

pub fn checkbox(ui: &mut Ui, name: &str, help: &str, value: &mut bool) -> bool {
    described(ui.checkbox(value, name), name, help).changed()
}

/// A button that the caller paints, in the ink that is returned.
pub fn painted_button(
    ui: &mut Ui,
    size: egui::Vec2,
    name: &str,
    help: &str,
    is_on: bool,
) -> (Response, Color32) {
    let (rect, response) = ui.allocate_exact_size(size, Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Button, ui.is_enabled(), is_on, name));
    let is_lit = response.hovered() || response.has_focus();
    if is_on || is_lit {
        ui.painter().rect_filled(rect, 4, if is_on { theme::CHOSEN } else { theme::CONTROL });
    }
    (described(response, name, help), if is_on || is_lit { Color32::WHITE } else { theme::WEAK })
}

pub fn icon_toggle(ui: &mut Ui, icon: Icon, name: &str, help: &str, is_on: bool) -> Response {
    let (response, ink) = painted_button(ui, vec2(24.0, ROW_HEIGHT), name, help, is_on);
    icon.paint(ui.painter(), Rect::from_center_size(response.rect.center(), vec2(16.0, 16.0)), ink);
    response
}

pub fn icon_button(ui: &mut Ui, icon: Icon, name: &str, help: &str) -> bool {
    icon_toggle(ui, icon, name, help, false).clicked()
}

/// An eye that is open or shut. Tells whether it was clicked.
pub fn eye(ui: &mut Ui, subject: &str, is_shown: bool) -> bool {
    let (icon, verb) = if is_shown { (Icon::Shown, "Hide") } else { (Icon::Hidden, "Show") };
    let name = format!("{verb} {subject}");
    icon_button(ui, icon, &name, &name)
}

/// A button that opens a menu.
pub fn menu(ui: &mut Ui, name: &str, help: &str, add: impl FnOnce(&mut Ui)) {
    let response = described(ui.button(name), name, help);
    egui::Popup::menu(&response).show(|ui| {
        egui::ScrollArea::vertical().max_height(crate::theme::MENU_HEIGHT).show(ui, add)
    });
}

/// A menu that stays open while its controls are used.
pub fn settings(response: &Response, add: impl FnOnce(&mut Ui)) {
    let popup = egui::Popup::from_toggle_button_response(response);
    popup.close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).show(add);
}

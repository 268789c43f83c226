//! Text that is typed.

use eframe::egui::{self, Response, Ui, vec2};

use super::text::described;

/// A line of text that shows `placeholder` while it is empty.
pub fn text_field(
    ui: &mut Ui,
    (name, placeholder): (&str, &str),
    help: &str,
    text: &mut String,
) -> Response {
    let edit = egui::TextEdit::singleline(text)
        .hint_text(placeholder)
        .desired_width(f32::INFINITY)
        .margin(vec2(6.0, 3.0));
    described(ui.add(edit), name, help)
}

/// Text that changes only once it has been typed to the end.
pub fn text(ui: &mut Ui, name: &str, help: &str, value: &mut String) -> bool {
    let id = ui.make_persistent_id(name);
    let mut draft =
        ui.data_mut(|data| data.remove_temp::<String>(id)).unwrap_or_else(|| value.clone());
    let response = text_field(ui, (name, "none given"), help, &mut draft);
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, draft));
        return false;
    }
    let changed = response.lost_focus() && draft != *value;
    if changed {
        *value = draft;
    }
    changed
}

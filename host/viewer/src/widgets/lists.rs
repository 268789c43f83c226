//! Choosing one of several things.

use eframe::egui::{self, Ui};

use super::buttons::toggle;
use super::layout::row;
use super::text::described;
use crate::theme;

/// Something to choose: its value, its name and its help.
pub type Choice<T> = (T, String, String);

pub fn choices<T, const N: usize>(list: [(T, &str, &str); N]) -> Vec<Choice<T>> {
    list.into_iter().map(|(value, name, help)| (value, name.into(), help.into())).collect()
}

/// Words that are their own names.
pub fn words(
    words: impl IntoIterator<Item = impl Into<String>>,
    help: &str,
) -> Vec<Choice<String>> {
    words
        .into_iter()
        .map(Into::into)
        .map(|word: String| (word.clone(), word, help.into()))
        .collect()
}

/// A drop-down list in the rest of the line.
pub fn list<T: PartialEq>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut T,
    choices: Vec<Choice<T>>,
) -> bool {
    let current = choices.iter().find(|choice| choice.0 == *value).map(|choice| choice.1.clone());
    let mut changed = false;
    drop_down(ui, name, help, &current.unwrap_or_else(|| "Choose…".into()), |ui| {
        changed = pick(ui, value, choices)
    });
    changed
}

pub fn drop_down(ui: &mut Ui, name: &str, help: &str, current: &str, add: impl FnOnce(&mut Ui)) {
    let combo = egui::ComboBox::from_id_salt(name)
        .width(ui.available_width())
        .truncate()
        .selected_text(current);
    let shown = combo.show_ui(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        add(ui);
    });
    described(shown.response, name, help);
}

/// Every choice as a button, with the chosen one lit.
pub fn pick<T: PartialEq>(ui: &mut Ui, value: &mut T, choices: Vec<Choice<T>>) -> bool {
    let mut changed = false;
    for (choice, name, help) in choices {
        if toggle(ui, &name, &help, choice == *value) && choice != *value {
            *value = choice;
            changed = true;
        }
    }
    changed
}

/// The same, close together in a well.
pub fn segments<T: PartialEq>(ui: &mut Ui, value: &mut T, choices: Vec<Choice<T>>) -> bool {
    let inside = |ui: &mut Ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        ui.spacing_mut().button_padding.x = 7.0;
        pick(ui, value, choices)
    };
    egui::Frame::new().fill(theme::WELL).corner_radius(4).show(ui, inside).inner
}

pub fn list_row<T: PartialEq>(
    ui: &mut Ui,
    name: &str,
    help: &str,
    value: &mut T,
    choices: Vec<Choice<T>>,
) -> bool {
    row(ui, name, help, |ui| list(ui, name, help, value, choices))
}

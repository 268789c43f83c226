//! Controls for any plugin's or step's parameters, made from its declaration.

use eframe::egui::Ui;
use serde_json::{Value, json};
use voxfuse_plugin::{Param, ParamKind};
use voxfuse_scene::document::Params;

use crate::icons::Icon;
use crate::widgets::NumberScale;
use crate::{theme, widgets};

/// Shows a control for each declared parameter, and tells whether the user changed one.
pub fn show<'a>(
    ui: &mut Ui,
    declared: impl IntoIterator<Item = &'a Param>,
    given: &mut Params,
) -> bool {
    let mut changed = false;
    for param in declared {
        let mut value = given.get(&param.name).unwrap_or(&param.default).clone();
        if ui.push_id(&param.name, |ui| edit(ui, param, &mut value)).inner {
            changed = true;
            match value == param.default || value.is_null() {
                true => given.shift_remove(&param.name),
                false => given.insert(param.name.clone(), value),
            };
        }
    }
    changed
}

pub fn numbers_of(value: &Value) -> Vec<f64> {
    value.as_array().into_iter().flatten().filter_map(Value::as_f64).collect()
}

/// A colour parameter, in either of the ways that it can be written.
pub fn colour_of(value: &Value) -> Option<[f64; 3]> {
    let Some(text) = value.as_str() else { return numbers_of(value).try_into().ok() };
    let colour = eframe::egui::Color32::from_hex(text).ok()?;
    Some([colour.r(), colour.g(), colour.b()].map(|byte| f64::from(byte) / 255.0))
}

fn help_of(param: &Param) -> String {
    let takes = format!("`{}` takes {}.", param.name, param.expects());
    match param.help.trim_end_matches('.') {
        "" => takes,
        help if param.kind == ParamKind::Choice => help.to_owned(),
        help => format!("{help}.\n{takes}"),
    }
}

/// A wider range is no use on a slider.
const WIDEST_SLIDER: f64 = 1e4;

/// Stands in for a limit that a parameter does not have.
const UNLIMITED: f64 = 1e9;

fn has_range(param: &Param) -> bool {
    param.min.zip(param.max).is_some_and(|(min, max)| max > min && max - min <= WIDEST_SLIDER)
}

fn scale_of(param: &Param, value: f64) -> NumberScale {
    let min = param.min.unwrap_or(-UNLIMITED);
    let max = param.max.unwrap_or(UNLIMITED);
    let default = param.default.as_f64().unwrap_or(0.0);
    let mut scale = NumberScale {
        is_whole: param.kind == ParamKind::Integer,
        ..NumberScale::within(min..=max)
    };
    if !has_range(param) {
        let size = value.abs().max(default.abs());
        scale.speed = if size > 0.0 { 10_f64.powf(size.log10().floor() - 2.0) } else { 0.1 };
    } else if min >= 0.0 && default > 0.0 && max > 10.0 * default {
        // The default would sit at the very end of an even slider.
        scale.logarithmic_from = Some(default / 20.0);
        scale.speed = default / 100.0;
    }
    if scale.is_whole {
        scale.speed = scale.speed.max(0.1);
    }
    scale
}

/// A value to start from when the user sets what was unset.
fn first_value(param: &Param) -> Value {
    let number = 0_f64.max(param.min.unwrap_or(0.0)).min(param.max.unwrap_or(f64::INFINITY));
    match param.kind {
        _ if !param.default.is_null() => param.default.clone(),
        ParamKind::Number => json!(number),
        ParamKind::Integer => json!(number as i64),
        ParamKind::Flag => json!(false),
        ParamKind::Choice => json!(param.choices.first()),
        ParamKind::Text => json!(""),
        ParamKind::Colour => json!([1.0, 1.0, 1.0]),
        ParamKind::List => json!(vec![number; param.length.unwrap_or(0)]),
        _ => json!([]),
    }
}

fn edit(ui: &mut Ui, param: &Param, value: &mut Value) -> bool {
    let name = widgets::sentence_case(&param.name);
    let help = help_of(param);
    if matches!(param.kind, ParamKind::Table | ParamKind::Records) {
        return entries(ui, param, &name, &help, value);
    }
    let has_unit = param.unit.is_empty() || param.name.ends_with(&param.unit.to_lowercase());
    let label = if has_unit { name.clone() } else { format!("{name}, {}", param.unit) };
    widgets::row(ui, &label, &help, |ui| {
        if value.is_null() {
            let is_set = widgets::described(
                ui.button("Automatic"),
                &format!("Set {name}"),
                &format!("{help}\nClick to set it."),
            )
            .clicked();
            *value = first_value(param);
            return is_set;
        }
        if !param.default.is_null() || param.required {
            return control(ui, param, &name, &help, value);
        }
        let (changed, is_unset) =
            widgets::with_cross(ui, &format!("Unset {name}"), "Go back to automatic", |ui| {
                control(ui, param, &name, &help, value)
            });
        if is_unset {
            *value = Value::Null;
        }
        changed || is_unset
    })
}

fn control(ui: &mut Ui, param: &Param, name: &str, help: &str, value: &mut Value) -> bool {
    let mut text = value.as_str().unwrap_or_default().to_owned();
    let edited = match param.kind {
        ParamKind::Number | ParamKind::Integer => {
            let mut number = value.as_f64().unwrap_or_default();
            let scale = scale_of(param, number);
            let changed = match has_range(param) {
                true => widgets::slider(ui, name, help, &mut number, &scale),
                false => widgets::number(ui, name, help, &mut number, &scale, ui.available_width()),
            };
            changed
                .then(|| if scale.is_whole { json!(number.round() as i64) } else { json!(number) })
        }
        ParamKind::Flag => {
            let mut is_on = value.as_bool().unwrap_or_default();
            widgets::described(ui.checkbox(&mut is_on, ""), name, help)
                .changed()
                .then(|| json!(is_on))
        }
        ParamKind::Choice => {
            widgets::list(ui, name, help, &mut text, widgets::words(&param.choices, help))
                .then(|| json!(text))
        }
        ParamKind::Text => widgets::text(ui, name, help, &mut text).then(|| json!(text)),
        ParamKind::Colour => {
            let mut rgb = colour_of(value).unwrap_or([1.0; 3]);
            widgets::colour(ui, name, help, &mut rgb).then(|| json!(rgb))
        }
        ParamKind::List if param.length.is_some_and(|length| (1..=4).contains(&length)) => {
            let mut numbers = numbers_of(value);
            let scale =
                scale_of(param, numbers.iter().fold(0.0, |most, number| number.abs().max(most)));
            widgets::numbers(ui, name, &["1", "2", "3", "4"], help, &mut numbers, &scale)
                .then(|| json!(numbers))
        }
        _ => typed_list(ui, param, name, help, value),
    };
    let Some(edited) = edited else { return false };
    *value = edited;
    true
}

/// A list of any length, typed with commas. What is no number stays text, for the check to explain.
fn typed_list(ui: &mut Ui, param: &Param, name: &str, help: &str, value: &Value) -> Option<Value> {
    let single = [value.clone()];
    let entries = value.as_array().map_or(&single[..], |entries| entries).iter();
    let words: Vec<_> = entries
        .map(|entry| entry.as_str().map_or_else(|| entry.to_string(), str::to_owned))
        .collect();
    let mut text = words.join(", ");
    widgets::text(ui, name, &format!("{help}\nSeparate them by commas."), &mut text).then(|| {
        let words = text.split([',', ' ']).filter(|word| !word.is_empty());
        let number = |word: &str| {
            word.parse::<serde_json::Number>().ok().filter(|_| param.kind == ParamKind::List)
        };
        words.map(|word| number(word).map_or_else(|| json!(word), Value::Number)).collect()
    })
}

/// The rows of a table, or records, which can be added and removed.
fn entries(ui: &mut Ui, param: &Param, name: &str, help: &str, value: &mut Value) -> bool {
    let mut entries = value.as_array().cloned().unwrap_or_default();
    let mut changed = false;
    if widgets::row(ui, name, help, |ui| {
        widgets::icon_button(ui, Icon::Plus, &format!("Add to {name}"), help)
    }) {
        entries.push(new_entry(param, entries.last()));
        changed = true;
    }
    let mut removed = None;
    for (position, entry) in entries.iter_mut().enumerate() {
        let title = format!("{name} {}", position + 1);
        let cross = format!("Remove {title}");
        let help = "Remove this entry";
        let show_entry = |ui: &mut Ui| match entry {
            Value::Object(record) => {
                let card = |ui: &mut Ui| {
                    let (_, removes) = widgets::with_cross(ui, &cross, help, |ui| ui.label(&title));
                    (show(ui, &param.fields, record), removes)
                };
                theme::card().show(ui, card).inner
            }
            row => widgets::with_cross(ui, &cross, help, |ui| table_row(ui, param, &title, row)),
        };
        let (edits, removes) = ui.push_id(position, show_entry).inner;
        changed |= edits;
        removed = removed.or(removes.then_some(position));
    }
    if let Some(position) = removed {
        entries.remove(position);
        changed = true;
    }
    *value = entries.into();
    changed
}

fn table_row(ui: &mut Ui, param: &Param, title: &str, row: &mut Value) -> bool {
    let mut numbers = numbers_of(row);
    let mut changed = false;
    ui.spacing_mut().button_padding.x = 2.0;
    let width = ui.available_width() / param.fields.len() as f32 - ui.spacing().item_spacing.x;
    for (number, field) in numbers.iter_mut().zip(&param.fields) {
        let scale = scale_of(field, *number);
        changed |= widgets::number(
            ui,
            &format!("{title} {}", field.name),
            &help_of(field),
            number,
            &scale,
            width,
        );
    }
    *row = json!(numbers);
    changed
}

/// A table's new row repeats its `last`. A new record has only the fields that it must.
fn new_entry(param: &Param, last: Option<&Value>) -> Value {
    let fields = param.fields.iter();
    if param.kind == ParamKind::Table {
        return last.cloned().unwrap_or_else(|| fields.map(first_value).collect());
    }
    let required = fields.filter(|field| field.required);
    Value::Object(required.map(|field| (field.name.clone(), first_value(field))).collect())
}

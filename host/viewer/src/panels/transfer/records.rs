//! The list of bands or regions beneath a plot.

use eframe::egui::Ui;
use serde_json::Value;
use voxfuse_plugin::Param;
use voxfuse_scene::document::Params;

use crate::controls::form;
use crate::{theme, widgets};

/// Named entries of a parameter, one of which is being edited.
pub struct Records<'a> {
    pub entries: &'a mut Vec<Value>,
    pub chosen: &'a mut usize,
    pub fields: &'a [Param],
}

impl Records<'_> {
    /// An entry's value for a field, or the field's default.
    pub fn get<'a>(&'a self, entry: &'a Value, key: &str) -> &'a Value {
        let field = self.fields.iter().find(|field| field.name == key);
        entry.get(key).or(field.map(|field| &field.default)).unwrap_or(&Value::Null)
    }

    pub fn name(&self, position: usize) -> String {
        self.entries[position]["name"].as_str().unwrap_or_default().to_owned()
    }

    /// Adds an entry under a free name, with a colour that differs from its neighbours', and
    /// chooses it.
    pub fn add(&mut self, stem: &str, mut entry: Value) {
        const COLOURS: [[f64; 3]; 4] =
            [[0.35, 0.7, 0.95], [0.95, 0.65, 0.3], [0.45, 0.85, 0.55], [0.9, 0.45, 0.65]];
        let mut names = (1_usize..).map(|n| format!("{stem}-{n}"));
        entry["name"] =
            names.find(|name| self.entries.iter().all(|other| other["name"] != **name)).into();
        entry["colour"] = serde_json::json!(COLOURS[self.entries.len() % COLOURS.len()]);
        *self.chosen = self.entries.len();
        self.entries.push(entry);
    }

    /// A button for each entry, and controls for the chosen one's fields but those that are
    /// `drawn`.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        drawn: &[&str],
        more: impl FnOnce(&mut Ui, &mut Params) -> bool,
    ) -> bool {
        *self.chosen = (*self.chosen).min(self.entries.len().saturating_sub(1));
        let choices = (0..self.entries.len())
            .map(|n| (n, self.name(n), "Edit this one".to_owned()))
            .collect();
        ui.horizontal_wrapped(|ui| widgets::pick(ui, self.chosen, choices));
        let is_last = self.entries.len() == 1;
        let Some(Value::Object(record)) = self.entries.get_mut(*self.chosen) else { return false };
        let mut changed = false;
        let mut removes = false;
        theme::card().show(ui, |ui| {
            let fields = self.fields.iter().filter(|field| !drawn.contains(&&*field.name));
            changed |= form::show(ui, fields, record);
            changed |= more(ui, record);
            removes = !is_last
                && widgets::button(ui, "Remove", "Remove this part of the transfer function");
        });
        if removes {
            self.entries.remove(*self.chosen);
        }
        changed || removes
    }
}

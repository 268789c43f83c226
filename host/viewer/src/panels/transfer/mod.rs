//! The Transfer panel. A parameter that declares the editor of trapezoids, points or regions gets
//! it; whatever else a plugin declares gets ordinary controls.
//!
//! A preset has no parameters to drag, so its editor starts from records that the library fits to
//! its layers. They go into the scene, in place of the preset, at the first change.

mod bands;
mod opacity_plot;
mod points;
mod records;
mod regions;

use std::sync::Arc;

use eframe::egui::Ui;
use opacity_plot::{PLOT_HEIGHT, paint};
use records::Records;
use serde_json::{Value, json};
use voxfuse_api::interactive::{looks, transfer};
use voxfuse_loader::{Kind, Layers, Plugin};
use voxfuse_plugin::{Editor, Param};
use voxfuse_scene::Appearance;
use voxfuse_scene::document::{Params, PluginChoice};
use voxfuse_volume::Histogram;

use super::histograms::{Histograms, VolumeKey};
use super::item_list::current;
use super::plot::Plot;
use crate::controls::choices::plugin_choices;
use crate::controls::form;
use crate::session::Session;
use crate::session::action::{Action, Import, PathPurpose};
use crate::widgets;
use crate::work::{Derived, Lane};

#[derive(Default)]
pub struct TransferPanel {
    /// The layers as the plugin designs them, before the scene restyles them.
    designed: Derived<(VolumeKey, PluginChoice), Arc<Layers>>,
    scatter: regions::ScatterPlot,
    /// The position of the band, point or region being edited.
    chosen: usize,
}

/// The volume whose transfer function is being edited.
struct EditedVolume<'a> {
    name: &'a str,
    appearance: &'a Arc<Appearance>,
    histogram: Option<Arc<Histogram>>,
}

impl EditedVolume<'_> {
    fn plot(&self, ui: &mut Ui, help: &str) -> Option<Plot> {
        Plot::over(ui, "Transfer plot", help, self.histogram.as_deref(), PLOT_HEIGHT)
    }
}

impl TransferPanel {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, histograms: &mut Histograms) {
        widgets::section(ui, "Transfer function");
        let facts = session.facts();
        let comparison = &session.workspace.compare;
        let in_view = if comparison.open { &comparison.of } else { &session.scene().view.show };
        let names = facts.scalars_behind(session.scene(), in_view);
        let Some(mut name) = current(session, &names) else {
            let why = "Nothing in view has a transfer function: labels, meshes and colour volumes \
                       carry their own colours.";
            return widgets::hint(ui, why);
        };
        let choices = widgets::words(&names, "Edit its transfer function");
        if widgets::list_row(ui, "Of", "Whose colours and opacities to edit", &mut name, choices) {
            session.selected.clone_from(&name);
            self.chosen = 0;
        }
        let Some(appearance) = facts.appearance(&name) else { return };
        let histogram = histograms.of(ui, session, &name);
        let volume = EditedVolume { name: &name, appearance, histogram };
        ui.push_id(&name, |ui| self.edit(ui, session, &volume));
        ui.add_space(6.0);
        ui.horizontal(|ui| file_buttons(ui, session, &name));
    }

    fn edit(&mut self, ui: &mut Ui, session: &mut Session, volume: &EditedVolume) {
        let plugins = session.plugins(Kind::Transfer);
        let mut choice = present_choice(session, volume.name);
        let kinds = plugin_choices(&plugins);
        let is_replaced =
            widgets::list_row(ui, "Kind", "How it is designed", &mut choice.plugin, kinds);
        let Some(plugin) = plugins.iter().find(|plugin| plugin.id() == choice.plugin) else {
            return show_plain_plot(ui, volume);
        };
        if is_replaced {
            self.chosen = 0;
            let choice = first_choice(session, plugin, volume);
            return looks::replace_transfer(
                &mut session.document.scene,
                volume.name,
                Some(choice.into()),
            );
        }

        let before = choice.params.clone();
        let mut ordinary: Vec<&Param> = plugin.declaration().params.iter().collect();
        if let Some((_, drawn)) = transfer::drawn_parameter(plugin) {
            let preset = preset_of(plugin);
            if form::show(ui, preset, &mut choice.params) {
                choice.params.retain(|key, _| preset.is_some_and(|preset| preset.name == *key));
                return looks::replace_transfer(
                    &mut session.document.scene,
                    volume.name,
                    Some(choice.into()),
                );
            }
            if let Some(records) = self.edit_on_plot(ui, session, volume, plugin, &choice) {
                transfer::adopt_records(
                    &mut session.document.scene,
                    volume.name,
                    volume.appearance,
                    &records,
                );
                choice.params.retain(|key, _| preset.is_none_or(|preset| preset.name != *key));
                choice.params.insert(drawn.name.clone(), records.into());
            }
            ordinary
                .retain(|param| param.name != drawn.name && param.editor != Some(Editor::Preset));
        } else {
            show_plain_plot(ui, volume);
        }
        form::show(ui, ordinary, &mut choice.params);
        if choice.params != before
            && let Some(look) = session.document.scene.look_mut(volume.name)
        {
            look.transfer = Some(choice.into());
        }
    }

    /// Shows the plugin's graphical editor, and returns the parameter's entries if the user changed
    /// them.
    fn edit_on_plot(
        &mut self,
        ui: &mut Ui,
        session: &Session,
        volume: &EditedVolume,
        plugin: &Plugin,
        choice: &PluginChoice,
    ) -> Option<Vec<Value>> {
        let (editor, param) = transfer::drawn_parameter(plugin)?;
        let designed = self.designed_layers(session, volume, plugin, choice);
        let given = choice.params.get(&param.name).and_then(Value::as_array);
        let mut entries = given.cloned().unwrap_or_default();
        let records =
            Records { entries: &mut entries, chosen: &mut self.chosen, fields: &param.fields };
        let is_edited = match editor {
            Editor::Regions => {
                self.scatter.edit(ui, session, volume.name, records, designed.as_deref())
            }
            Editor::Bands => {
                let plot = volume.plot(ui, bands::HELP)?;
                if chosen_preset(plugin, choice).is_some() || records.entries.is_empty() {
                    let density = choice.params.get("density").and_then(Value::as_f64);
                    *records.entries =
                        transfer::bands_like(&*designed?, density.unwrap_or(1.0), param);
                }
                bands::edit(ui, &plot, records)
            }
            _ => {
                let plot = volume.plot(ui, points::HELP)?;
                points::edit(ui, &plot, volume.appearance, records.entries, records.chosen)
            }
        };
        is_edited.then_some(entries)
    }

    /// The latest layers of this volume, plugin and preset, whose other parameters may have moved
    /// on.
    fn designed_layers(
        &mut self,
        session: &Session,
        volume: &EditedVolume,
        plugin: &Plugin,
        choice: &PluginChoice,
    ) -> Option<Arc<Layers>> {
        if session.is_loaded() {
            self.designed.follow((VolumeKey::of(session, volume.name), choice.clone()), |_| {
                let name = volume.name.to_owned();
                let appearance = volume.appearance.clone();
                let choice = choice.clone();
                session.start(Lane::Measuring, move |library, scene| {
                    Ok(Arc::new(library.designed_layers(scene, &name, &appearance, &choice)?))
                })
            });
        }
        let (values, designed_by) = self.designed.key()?;
        let is_alike = values.is_of(volume.name)
            && designed_by.plugin == choice.plugin
            && chosen_preset(plugin, designed_by) == chosen_preset(plugin, choice);
        self.designed.value().filter(|_| is_alike).cloned()
    }
}

fn preset_of(plugin: &Plugin) -> Option<&Param> {
    plugin.declaration().param_with(Editor::Preset)
}

fn chosen_preset<'a>(plugin: &Plugin, choice: &'a PluginChoice) -> Option<&'a Value> {
    choice.params.get(&preset_of(plugin)?.name)
}

/// The plugin and parameters of a transfer function. One from a file has no plugin.
fn present_choice(session: &Session, name: &str) -> PluginChoice {
    let transfer =
        session.scene().look(name).and_then(|look| look.transfer.clone()).unwrap_or_default();
    let default = || session.default_plugin(Kind::Transfer).map(|choice| choice.plugin);
    let id = transfer.plugin.or_else(default).filter(|_| transfer.file.is_none());
    PluginChoice::new(id.unwrap_or_default(), transfer.params)
}

/// What a plugin that has just been chosen starts with: its defaults, or points that change
/// nothing.
fn first_choice(session: &Session, plugin: &Plugin, volume: &EditedVolume) -> PluginChoice {
    let mut params = Params::new();
    if let Some((Editor::Points, param)) = transfer::drawn_parameter(plugin) {
        let range = transfer::value_range(&session.facts(), volume.name, volume.appearance);
        params.insert(param.name.clone(), json!(transfer::points_over(volume.appearance, range)));
    }
    PluginChoice::new(plugin.id(), params)
}

fn show_plain_plot(ui: &mut Ui, volume: &EditedVolume) {
    if let Some(plot) = volume.plot(ui, "The histogram, and each value's colour and opacity.") {
        paint(&plot, volume.appearance);
    }
}

fn file_buttons(ui: &mut Ui, session: &mut Session, name: &str) {
    if widgets::button(ui, "Import…", "Read a 3D Slicer or ParaView transfer function") {
        session.actions.push(Action::Browse(PathPurpose::Import(Import::Transfer, name.into())));
    }
    let help = "Write it for 3D Slicer or ParaView, without any gradient axis";
    if widgets::button(ui, "Export…", help) {
        session.actions.push(Action::Browse(PathPurpose::SaveTransfer(name.into())));
    }
    if widgets::button(ui, "Reset", "Go back to what suits the data") {
        looks::replace_transfer(&mut session.document.scene, name, None);
    }
}

//! The Transfer panel. A parameter that declares the editor of trapezoids, points or regions gets
//! it; whatever else a plugin declares gets ordinary controls.

mod bands;
mod points;
mod regions;

use std::path::Path;
use std::sync::Arc;

use eframe::egui::{Color32, Ui};
use serde_json::Value;
use voxfuse_loader::{Kind, Layers, Plugin, Purpose, Source};
use voxfuse_plugin::{Editor as Shape, Param};
use voxfuse_scene::Appearance;
use voxfuse_scene::file::{Params, PluginChoice, Transfer};

use super::plot::{Histograms, Plot, Values};
use super::{Import, current, plugin_choices, set_look};
use crate::actions::Action;
use crate::dialogs::Purpose as Wanted;
use crate::messages::Level;
use crate::session::Session;
use crate::work::{Derived, Lane, Outcome};
use crate::{form, theme, widgets};

const PLOT_HEIGHT: f32 = 170.0;

/// The parameter that is drawn on the plot, and its editor.
fn shape_of(plugin: &Plugin) -> Option<(Shape, &Param)> {
    let is_drawn = |shape: &Shape| matches!(shape, Shape::Bands | Shape::Points | Shape::Regions);
    let mut params = plugin.declaration().params.iter();
    params.find_map(|param| Some((param.editor.filter(is_drawn)?, param)))
}

fn preset_of(plugin: &Plugin) -> Option<&str> {
    plugin.declaration().param_with(Shape::Preset).map(|param| param.name.as_str())
}

/// Opacity is plotted by its square root, since a few percent for each millimetre is much.
fn height_of(opacity: f64) -> f64 {
    opacity.sqrt()
}

fn opacity_at(height: f64) -> f64 {
    (height * height * 1000.0).round() / 1000.0
}

fn tint(colour: &[f32], opacity: f32) -> Color32 {
    theme::colour(colour).gamma_multiply(opacity)
}

#[derive(Default)]
pub struct Editor {
    /// The layers as the plugin designs them, before the scene restyles them.
    designed: Derived<(Values, PluginChoice), Arc<Layers>>,
    scatter: regions::ScatterPlot,
    /// The position of the band, point or region being edited.
    chosen: usize,
}

impl Editor {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session, histograms: &mut Histograms) {
        widgets::section(ui, "Transfer function");
        let (items, shown) = (session.items(), &session.scene().view.show);
        let mut names = session.looks_behind(if session.workspace.compare.open {
            &session.workspace.compare.of
        } else {
            shown
        });
        names.retain(|name| items.get(name).is_some_and(|item| item.appearance.is_some()));
        let Some(mut name) = current(session, &names) else {
            return widgets::hint(
                ui,
                "Nothing in view has a transfer function: labels, meshes and colour volumes carry their own colours.",
            );
        };
        if widgets::list_row(
            ui,
            "Of",
            "Whose colours and opacities to edit",
            &mut name,
            widgets::words(&names, "Edit its transfer function"),
        ) {
            (session.selected, self.chosen) = (name.clone(), 0);
        }
        let Some(appearance) = items.get(&name).and_then(|item| item.appearance.clone()) else {
            return;
        };
        ui.push_id(name.clone(), |ui| self.edit(ui, session, &name, &appearance, histograms));
        ui.add_space(6.0);
        ui.horizontal(|ui| {
            if widgets::button(ui, "Import…", "Read a 3D Slicer or ParaView transfer function") {
                session
                    .actions
                    .push(Action::Browse(Wanted::Import(Import::Transfer, name.clone())));
            }
            if widgets::button(
                ui,
                "Export…",
                "Write it for 3D Slicer or ParaView, without any gradient axis",
            ) {
                session.actions.push(Action::Browse(Wanted::SaveTransfer(name.clone())));
            }
            if widgets::button(ui, "Reset", "Go back to what suits the data") {
                replace(session, &name, None);
            }
        });
    }

    fn edit(
        &mut self,
        ui: &mut Ui,
        session: &mut Session,
        name: &str,
        appearance: &Appearance,
        histograms: &mut Histograms,
    ) {
        let Some(mut look) = session.scene().look(name).cloned() else { return };
        let (plugins, transfer) =
            (session.plugins(Kind::Transfer), look.transfer.clone().unwrap_or_default());
        let default = || {
            Some(
                session
                    .registry()
                    .default_for(Kind::Transfer, Purpose::Display)
                    .ok()?
                    .id()
                    .to_owned(),
            )
        };
        let id = transfer
            .plugin
            .or_else(default)
            .filter(|_| transfer.file.is_none())
            .unwrap_or_default();
        let mut choice = PluginChoice::new(id, transfer.params);
        let is_replaced = widgets::list_row(
            ui,
            "Kind",
            "How it is designed",
            &mut choice.plugin,
            plugin_choices(&plugins),
        );
        let plugin = plugins.iter().find(|plugin| plugin.id() == choice.plugin);
        let shape = plugin.and_then(shape_of);
        let preset = plugin.and_then(preset_of).unwrap_or_default();
        if is_replaced {
            choice.params.clear();
            if let Some((Shape::Points, param)) = shape {
                choice.params.insert(
                    param.name.clone(),
                    serde_json::json!(points::sampled(
                        appearance,
                        value_range(session, name, appearance),
                        0.02
                    )),
                );
            }
            self.chosen = 0;
            return replace(session, name, Some(choice.into()));
        }

        let before = choice.params.clone();
        let others = plugin.into_iter().flat_map(|plugin| &plugin.declaration().params);
        let others =
            others.filter(|param| shape.is_none_or(|(_, edited)| edited.name != param.name));
        let (presets, others): (Vec<_>, Vec<_>) =
            others.partition(|param| shape.is_some() && param.name == preset);
        if form::show(ui, presets, &mut choice.params) {
            choice.params.retain(|key, _| key == preset);
            return replace(session, name, Some(choice.into()));
        }
        let designed = self.design(session, name, &choice, appearance);
        let histogram = histograms.of(ui, session, name);
        let plot = |ui: &mut Ui, help: &str| {
            Plot::over(ui, "Transfer plot", help, histogram.as_deref(), PLOT_HEIGHT)
        };
        let mut entries = shape
            .and_then(|(_, param)| choice.params.get(&param.name)?.as_array().cloned())
            .unwrap_or_default();
        let is_edited = match shape {
            Some((Shape::Regions, param)) => {
                let fields = Records {
                    entries: &mut entries,
                    chosen: &mut self.chosen,
                    fields: &param.fields,
                };
                self.scatter.edit(ui, session, name, fields, designed.as_deref())
            }
            Some((Shape::Bands, param)) => plot(ui, bands::HELP).is_some_and(|plot| {
                let (density, has_preset) = (
                    choice.params.get("density").and_then(Value::as_f64),
                    choice.params.contains_key(preset),
                );
                // A preset's bands become the scene's own at the first change.
                if has_preset || entries.is_empty() {
                    let Some(layers) = &designed else { return false };
                    entries = bands::fitted(layers, density.unwrap_or(1.0), param);
                }
                bands::edit(
                    ui,
                    &plot,
                    Records {
                        entries: &mut entries,
                        chosen: &mut self.chosen,
                        fields: &param.fields,
                    },
                )
            }),
            Some((Shape::Points, _)) => plot(ui, points::HELP).is_some_and(|plot| {
                points::edit(ui, &plot, appearance, &mut entries, &mut self.chosen)
            }),
            _ => {
                plot(ui, "The histogram, and each value's colour and opacity.")
                    .inspect(|plot| paint(plot, appearance));
                false
            }
        };
        if let Some((_, param)) = shape.filter(|_| is_edited) {
            choice.params.shift_remove(preset);
            // Styles and regions may name only layers that there are.
            let names: Vec<&str> =
                entries.iter().filter_map(|entry| entry["name"].as_str()).collect();
            let gone: Vec<String> = appearance
                .layers()
                .into_iter()
                .map(|layer| layer.name)
                .filter(|layer| !names.is_empty() && !names.contains(&&**layer))
                .collect();
            look.layers.retain(|layer, _| !gone.contains(layer));
            look.layers.values_mut().for_each(|style| (style.colour, style.opacity) = (None, None));
            session
                .document
                .scene
                .view
                .windows
                .iter_mut()
                .for_each(|window| window.layers.retain(|layer| !gone.contains(layer)));
            choice.params.insert(param.name.clone(), entries.into());
        }
        form::show(ui, others, &mut choice.params);
        if choice.params != before {
            look.transfer = Some(choice.into());
            set_look(session, name, look);
        }
    }

    fn design(
        &mut self,
        session: &Session,
        name: &str,
        choice: &PluginChoice,
        appearance: &Appearance,
    ) -> Option<Arc<Layers>> {
        let key = (Values::of(session, name), choice.clone());
        if session.is_loaded() {
            self.designed.follow(key.clone(), |_| {
                let (name, choice, registry, tone) = (
                    name.to_owned(),
                    choice.clone(),
                    session.registry(),
                    appearance.display().clone(),
                );
                session.evaluate(Lane::Measuring, session.scene().clone(), move |run, progress| {
                    let (plugin, source) = (
                        registry.get(Kind::Transfer, &choice.plugin)?,
                        Source::new(&name, run.volume(&name)?).with_tone(tone),
                    );
                    Ok(Arc::new(plugin.transfer(
                        &plugin.params(&choice.params)?,
                        &source,
                        progress,
                    )?))
                })
            });
        }
        let plugin = session.registry().get(Kind::Transfer, &choice.plugin).ok();
        let preset = plugin.as_ref().and_then(preset_of).unwrap_or_default();
        let is_like = |(values, made): &(Values, PluginChoice)| {
            values.is_of(name)
                && made.plugin == choice.plugin
                && made.params.get(preset) == choice.params.get(preset)
        };
        self.designed.value().filter(|_| self.designed.key().is_some_and(is_like)).cloned()
    }
}

fn paint(plot: &Plot, appearance: &Appearance) {
    plot.fill(|x| {
        let entry = appearance.transfer_at(plot.value_at(x) as f32);
        (height_of(entry[3].into()) as f32, tint(&entry, 0.7))
    });
}

/// Named entries of a parameter, one of which is being edited.
struct Records<'a> {
    entries: &'a mut Vec<Value>,
    chosen: &'a mut usize,
    fields: &'a [Param],
}

impl Records<'_> {
    /// An entry's value for a field, or the field's default.
    fn get<'a>(&'a self, entry: &'a Value, key: &str) -> &'a Value {
        entry
            .get(key)
            .or(self.fields.iter().find(|field| field.name == key).map(|field| &field.default))
            .unwrap_or(&Value::Null)
    }

    fn name(&self, position: usize) -> String {
        self.entries[position]["name"].as_str().unwrap_or_default().to_owned()
    }

    /// Adds an entry under a free name, with a colour that differs from its neighbours', and chooses it.
    fn add(&mut self, stem: &str, mut entry: Value) {
        const COLOURS: [[f64; 3]; 4] =
            [[0.35, 0.7, 0.95], [0.95, 0.65, 0.3], [0.45, 0.85, 0.55], [0.9, 0.45, 0.65]];
        let mut names = (1_usize..).map(|n| format!("{stem}-{n}"));
        entry["name"] =
            names.find(|name| self.entries.iter().all(|other| other["name"] != **name)).into();
        entry["colour"] = serde_json::json!(COLOURS[self.entries.len() % COLOURS.len()]);
        *self.chosen = self.entries.len();
        self.entries.push(entry);
    }

    /// A button for each entry, and controls for the chosen one's fields but those that are `drawn`.
    fn show(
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
        let card = theme::card().show(ui, |ui| {
            let changed = form::show(
                ui,
                self.fields.iter().filter(|field| !drawn.contains(&&*field.name)),
                record,
            ) | more(ui, record);
            (
                changed,
                !is_last
                    && widgets::button(ui, "Remove", "Remove this part of the transfer function"),
            )
        });
        let (changed, removes) = card.inner;
        if removes {
            self.entries.remove(*self.chosen);
        }
        changed || removes
    }
}

/// Gives `name` a transfer function with other layers.
fn replace(session: &mut Session, name: &str, transfer: Option<Transfer>) {
    let scene = &mut session.document.scene;
    scene.view.windows.clear();
    if let Some(look) = scene.look_mut(name) {
        (look.transfer, look.layers) = (transfer, Default::default());
    }
}

fn value_range(session: &Session, name: &str, appearance: &Appearance) -> [f64; 2] {
    let stats = session.items().get(name).and_then(|item| Some(item.volume.as_ref()?.stats()));
    stats.map_or([appearance.tone().min, appearance.tone().max].map(f64::from), |stats| {
        [stats.min, stats.max]
    })
}

/// Reads another program's transfer function as points, which can then be edited.
pub fn import(session: &mut Session, name: &str, path: &Path) -> Outcome<()> {
    let preset = voxfuse_formats::read_transfer_function(path, None)?;
    let plugins = session.plugins(Kind::Transfer);
    let found = plugins.iter().find_map(|plugin| {
        Some((plugin, shape_of(plugin).filter(|(shape, _)| *shape == Shape::Points)?.1))
    });
    let (plugin, param) = found.ok_or("no transfer plugin takes points")?;
    let params = Params::from_iter([(param.name.clone(), serde_json::json!(preset.points))]);
    for notice in &preset.notices {
        session.messages.relay(notice.is_warning(), format!("{}: {notice}", path.display()));
    }
    if !preset.gradient_opacity.is_empty() {
        let left_out = "points have no gradient opacity, so that is left out; a scene's \
                        `transfer = { file = ... }` uses it";
        session.messages.tell(Level::Notice, format!("{}: {left_out}", path.display()));
    }
    replace(session, name, Some(PluginChoice::new(plugin.id(), params).into()));
    Ok(())
}

pub fn save(session: &Session, name: &str, path: &Path) -> Outcome<()> {
    voxfuse_formats::ensure_not_input(path, session.scene().inputs())?;
    let appearance = session
        .items()
        .get(name)
        .and_then(|item| item.appearance.clone())
        .ok_or("it has no transfer function")?;
    voxfuse_formats::write_transfer_function(
        path,
        &points::sampled(&appearance, value_range(session, name, &appearance), 0.003),
    )?;
    session.messages.tell(Level::Notice, format!("Wrote {}", path.display()));
    Ok(())
}

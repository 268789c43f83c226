//! Colour table, tone map, and window and level: how values look on a slice.

use eframe::egui::{self, Rect, Ui, Vec2, vec2};
use voxfuse_loader::{Kind, Plugin, Purpose};
use voxfuse_plugin::Editor;
use voxfuse_scene::file::{Params, PluginChoice};
use voxfuse_standard::colour_tables;

use super::plot::{Histograms, Plot, rounded};
use super::{Import, plugin_choices, set_look};
use crate::actions::Action;
use crate::dialogs::Purpose as Wanted;
use crate::session::Session;
use crate::{form, theme, widgets};

/// The names of the parameters that set a tone map's window: its width and its level.
fn window_params(plugin: &Plugin) -> Option<[&str; 2]> {
    let name = |editor| Some(plugin.declaration().param_with(editor)?.name.as_str());
    Some([name(Editor::WindowWidth)?, name(Editor::WindowLevel)?])
}

/// The two ends of the window that the scene gives.
fn given_window(session: &Session, tone: &PluginChoice) -> Option<[f64; 2]> {
    let plugin = session.registry().get(Kind::ToneMap, &tone.plugin).ok()?;
    let [width, level] = window_params(&plugin)?.map(|key| tone.params.get(key)?.as_f64());
    Some([level? - width? / 2.0, level? + width? / 2.0])
}

/// The values at the two ends of the window.
fn window_of(session: &Session, name: &str) -> Option<[f64; 2]> {
    let tone = session.scene().look(name)?.tone.as_ref();
    if let Some(window) = tone.and_then(|tone| given_window(session, tone)) {
        return Some(window);
    }
    let appearance = session.items().get(name)?.appearance.clone()?;
    Some([appearance.display().min, appearance.display().max].map(f64::from))
}

/// Sets the window, with the present tone map if it has one, or else the plainest that does.
fn set_window(session: &mut Session, name: &str, [low, high]: [f64; 2]) -> Option<()> {
    let mut plugins = session.plugins(Kind::ToneMap);
    plugins.retain(|plugin| window_params(plugin).is_some());
    let tone = &mut session.document.scene.look_mut(name)?.tone;
    let is_chosen = |plugin: &&Plugin| tone.as_ref().is_some_and(|tone| tone.plugin == plugin.id());
    let plainest = plugins.iter().min_by_key(|plugin| plugin.declaration().params.len());
    let plugin = plugins.iter().find(is_chosen).or(plainest)?;
    tone.take_if(|tone| tone.plugin != plugin.id());
    let params =
        &mut tone.get_or_insert_with(|| PluginChoice::new(plugin.id(), Params::new())).params;
    let [width_key, level_key] = window_params(plugin)?;
    let width = high - low;
    params.insert(width_key.into(), rounded(width, width).into());
    params.insert(level_key.into(), rounded(low + width / 2.0, width).into());
    Some(())
}

/// Follows a drag on a picture of `names`, with the selected volume if it is in that picture.
pub fn drag_window(session: &mut Session, names: &[String], drag: Vec2) {
    let (items, mut candidates) = (session.items(), session.looks_behind(names));
    candidates.retain(|name| items.get(name).is_some_and(|item| item.appearance.is_some()));
    let selected = &session.selected;
    let is_fused_in =
        names.iter().any(|name| session.scene().upstream_of(name).contains(&selected.as_str()));
    let name = if candidates.contains(selected) || is_fused_in {
        Some(selected)
    } else {
        candidates.first()
    };
    let Some(name) = name.filter(|_| drag != Vec2::ZERO).cloned() else { return };
    if let Some([low, high]) = window_of(session, &name).filter(|[low, high]| low < high) {
        let width = (high - low) * (f64::from(drag.x) / 200.0).exp();
        let level = (low + high) / 2.0 + (high - low) * f64::from(drag.y) / 300.0;
        set_window(session, &name, [level - width / 2.0, level + width / 2.0]);
    }
}

pub fn show(ui: &mut Ui, session: &mut Session, name: &str, histograms: &mut Histograms) {
    colour_table(ui, session, name);
    histogram(ui, session, name, histograms);
    let Some(mut look) = session.scene().look(name).cloned() else { return };
    let (plugins, default) = (
        session.plugins(Kind::ToneMap),
        session.registry().default_for(Kind::ToneMap, Purpose::Display),
    );
    let mut tone = look
        .tone
        .clone()
        .or(default.ok().map(|plugin| PluginChoice::new(plugin.id(), Params::new())))
        .unwrap_or_default();
    let mut changed = widgets::list_row(
        ui,
        "Tone map",
        "How values become brightness",
        &mut tone.plugin,
        plugin_choices(&plugins),
    );
    if let Some(plugin) = plugins.iter().find(|plugin| plugin.id() == tone.plugin) {
        let declared = &plugin.declaration().params;
        tone.params.retain(|key, _| !changed || declared.iter().any(|param| param.name == *key));
        let preset_param = plugin.declaration().param_with(Editor::Preset);
        let preset_in = |params: &Params| params.get(&preset_param?.name).cloned();
        let preset = preset_in(&tone.params);
        changed |= form::show(ui, declared, &mut tone.params);
        // A window that was dragged would override the preset that has just been chosen.
        if let Some(window) = window_params(plugin).filter(|_| preset_in(&tone.params) != preset) {
            tone.params.retain(|key, _| !window.contains(&key.as_str()));
        }
    }
    if changed {
        look.tone = Some(tone);
        set_look(session, name, look);
    }
}

fn colour_table(ui: &mut Ui, session: &mut Session, name: &str) {
    const HELP: &str = "The colours from dark to bright";
    let Some(mut look) = session.scene().look(name).cloned() else { return };
    let current = look
        .colour_table
        .as_deref()
        .map_or("Automatic", |table| table.rsplit(['/', '\\']).next().unwrap_or(table))
        .to_owned();
    let entries = |ui: &mut Ui| {
        if widgets::toggle(ui, "Automatic", "Grey, or hot for PET", look.colour_table.is_none()) {
            look.colour_table = None;
        }
        if widgets::toggle(ui, "From a file…", "An ImageJ, Slicer, ParaView or DICOM table", false)
        {
            session.actions.push(Action::Browse(Wanted::Import(Import::ColourTable, name.into())));
        }
        for table in colour_tables::all() {
            let size = vec2(ui.available_width().max(190.0), theme::ROW_HEIGHT);
            let (response, _) =
                widgets::plate(ui, size, table.name(), HELP, current == table.name());
            widgets::paint_text(
                ui,
                response.rect.shrink2(vec2(8.0, 0.0)),
                table.name(),
                theme::TEXT,
            );
            let swatch = Rect::from_center_size(
                response.rect.right_center() - vec2(46.0, 0.0),
                vec2(72.0, 12.0),
            );
            widgets::paint_gradient(ui.painter(), swatch, |tone| theme::colour(&table.at(tone)));
            if response.clicked() {
                look.colour_table = Some(table.name().into());
            }
        }
    };
    widgets::row(ui, "Colour table", HELP, |ui| {
        widgets::drop_down(ui, "Colour table", HELP, &current, entries)
    });
    set_look(session, name, look);
}

fn histogram(ui: &mut Ui, session: &mut Session, name: &str, histograms: &mut Histograms) {
    const HEIGHT: f32 = 88.0;
    let appearance = session.items().get(name).and_then(|item| item.appearance.clone());
    let histogram = histograms.of(ui, session, name);
    let plot = Plot::over(
        ui,
        "Histogram",
        "The histogram, and the tone that each value gets.",
        histogram.as_deref(),
        HEIGHT,
    );
    let Some((plot, appearance)) = plot.zip(appearance) else { return };
    let strip = Rect::from_x_y_ranges(
        plot.rect.x_range(),
        plot.rect.bottom() + 1.0..=plot.rect.bottom() + 6.0,
    );
    widgets::paint_gradient(&plot.painter, strip, |share| {
        theme::colour(
            &appearance.slice_at(plot.value_at(egui::lerp(strip.x_range(), share)) as f32),
        )
    });
    plot.line(|value| appearance.display().at(value as f32).into(), theme::ACCENT);
    let Some([low, high]) = window_of(session, name) else { return };
    let least = plot.span_of(1.0);
    if let Some((value, _)) =
        plot.knob(ui, (low, 0.0), "Window start", "Drag to set the darkest value", theme::ACCENT)
    {
        set_window(session, name, [value.min(high - least), high]);
    }
    if let Some((value, _)) =
        plot.knob(ui, (high, 1.0), "Window end", "Drag to set the brightest value", theme::ACCENT)
    {
        set_window(session, name, [low, value.max(low + least)]);
    }
}

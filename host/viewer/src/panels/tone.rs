//! Colour table, tone map, and window and level: how values look on a slice.

use eframe::egui::{self, Rect, Ui, vec2};
use voxfuse_api::interactive::window_level;
use voxfuse_loader::Kind;
use voxfuse_plugin::Editor;
use voxfuse_scene::document::Params;
use voxfuse_standard::colour_tables;

use super::histograms::Histograms;
use super::levels;
use super::plot::Plot;
use crate::controls::choices::plugin_choices;
use crate::controls::form;
use crate::session::Session;
use crate::session::action::{Action, Import, PathPurpose};
use crate::{theme, widgets};

pub fn show(ui: &mut Ui, session: &mut Session, name: &str, histograms: &mut Histograms) {
    colour_table(ui, session, name);
    histogram(ui, session, name, histograms);
    levels::show(ui, session, name);
    tone_map(ui, session, name);
}

fn tone_map(ui: &mut Ui, session: &mut Session, name: &str) {
    let Some(mut look) = session.scene().look(name).cloned() else { return };
    let plugins = session.plugins(Kind::ToneMap);
    let mut tone =
        look.tone.clone().or_else(|| session.default_plugin(Kind::ToneMap)).unwrap_or_default();
    let help = "How values become brightness";
    let is_other =
        widgets::list_row(ui, "Tone map", help, &mut tone.plugin, plugin_choices(&plugins));
    let Some(plugin) = plugins.iter().find(|plugin| plugin.id() == tone.plugin) else { return };
    if is_other {
        let facts = session.facts();
        let registry = session.registry();
        let scene = &mut session.document.scene;
        return window_level::change_tone_map(scene, name, plugin, &facts, &registry);
    }

    let preset_param = plugin.declaration().param_with(Editor::Preset);
    let preset_in = |params: &Params| params.get(&preset_param?.name).cloned();
    let preset = preset_in(&tone.params);
    if !form::show(ui, &plugin.declaration().params, &mut tone.params) {
        return;
    }
    if let Some(window) = window_level::parameters(plugin) {
        window_level::forget(&mut look);
        // A window that was dragged would override the preset that has just been chosen.
        if preset_in(&tone.params) != preset {
            tone.params.retain(|key, _| !window.contains(&key.as_str()));
        }
    }
    look.tone = Some(tone);
    session.set_look(name, look);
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
            session
                .actions
                .push(Action::Browse(PathPurpose::Import(Import::ColourTable, name.into())));
        }
        for table in colour_tables::all() {
            let size = vec2(ui.available_width().max(190.0), theme::ROW_HEIGHT);
            let (response, _) =
                widgets::painted_button(ui, size, table.name(), HELP, current == table.name());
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
    session.set_look(name, look);
}

fn histogram(ui: &mut Ui, session: &mut Session, name: &str, histograms: &mut Histograms) {
    const HEIGHT: f32 = 88.0;
    let appearance = session.facts().appearance(name).cloned();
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
    let facts = session.facts();
    let plugins = session.registry();
    let scene = &mut session.document.scene;
    let Some([low, high]) = window_level::get(scene, name, &facts, &plugins) else { return };
    let least = plot.span_of(1.0);
    if let Some((value, _)) =
        plot.knob(ui, (low, 0.0), "Window start", "Drag to set the darkest value", theme::ACCENT)
    {
        window_level::set(scene, name, [value.min(high - least), high], &plugins);
    }
    if let Some((value, _)) =
        plot.knob(ui, (high, 1.0), "Window end", "Drag to set the brightest value", theme::ACCENT)
    {
        window_level::set(scene, name, [low, value.max(low + least)], &plugins);
    }
}

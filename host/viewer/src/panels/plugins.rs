//! The Plugins panel.

use eframe::egui::{self, RichText, Ui};
use voxfuse_loader::{Kind, Plugin, Problem};

use crate::session::Session;
use crate::wording::reworded;
use crate::{theme, widgets};

pub fn show(ui: &mut Ui, session: &Session) {
    let registry = session.registry();
    if registry.problems().next().is_some() {
        widgets::section(ui, "Problems");
        for (position, problem) in registry.problems().enumerate() {
            ui.push_id(position, |ui| show_problem(ui, problem));
        }
    }
    widgets::section(ui, "Folders");
    widgets::hint(
        ui,
        "Save a plugin in one of these, and the picture follows. `voxfuse plugin new` writes a first one.",
    );
    for folder in registry.search_path().folders() {
        let path = folder.path.display().to_string();
        let (response, _) = widgets::painted_button(
            ui,
            egui::vec2(ui.available_width(), theme::ROW_HEIGHT),
            &path,
            &format!("{path}\nClick to copy"),
            false,
        );
        widgets::paint_text(
            ui,
            response.rect,
            &path,
            if folder.path.exists() { theme::TEXT } else { theme::WEAK },
        );
        if response.clicked() {
            ui.ctx().copy_text(path);
        }
    }
    for kind in Kind::ALL {
        let plugins = session.plugins(*kind);
        if !plugins.is_empty() {
            widgets::section(ui, &kind.name().replace('-', " "));
            ui.scope(|ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                plugins.iter().for_each(|plugin| show_plugin(ui, plugin));
            });
        }
    }
    if !registry.hidden().is_empty() {
        ui.add_space(8.0);
        let help = "An earlier folder has a plugin of the same id";
        widgets::folded(ui, "Hidden by another", help, |ui| {
            registry.hidden().into_iter().for_each(|plugin| show_plugin(ui, plugin));
        });
    }
}

fn show_problem(ui: &mut Ui, problem: &Problem) {
    theme::card().show(ui, |ui| {
        ui.set_width(ui.available_width());
        let file = problem.path.file_name().unwrap_or_default().to_string_lossy();
        ui.label(problem.line.map_or(file.to_string(), |line| format!("{file}, line {line}")))
            .on_hover_text(problem.path.to_string_lossy());
        widgets::message(ui, &reworded(&problem.message), theme::ERROR);
        if let Some(detail) = &problem.detail {
            widgets::folded(ui, "Detail", "The technical account", |ui| {
                let label = egui::Label::new(RichText::new(detail).monospace());
                egui::ScrollArea::horizontal()
                    .show(ui, |ui| ui.add(label.extend().selectable(true)));
            });
        }
    });
}

fn show_plugin(ui: &mut Ui, plugin: &Plugin) {
    let declaration = plugin.declaration();
    let origin = plugin.origin();
    let file = origin
        .path
        .as_ref()
        .and_then(|path| path.file_name())
        .map_or("built in".into(), |name| name.to_string_lossy());
    let place = origin.path.as_ref().map_or("built in".into(), |path| path.display().to_string());
    let help = format!(
        "{}\n{} {}, in {}\n{place}",
        declaration.summary,
        plugin.name(),
        declaration.version,
        origin.language.name()
    );
    let source = |ui: &mut Ui| {
        let short: String =
            file.trim_start_matches("libvoxfuse_plugin_").chars().take(20).collect();
        ui.label(RichText::new(short).small().weak()).on_hover_text(&help);
    };
    widgets::with_trailing(ui, source, |ui| {
        ui.add(egui::Label::new(&declaration.title).truncate()).on_hover_text(&help)
    });
}

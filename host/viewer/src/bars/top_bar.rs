//! The bar of menus and tools above the pictures.

use eframe::egui::{self, Align, RichText, Ui};

use crate::commands::Command;
use crate::files::state_folder::StateFolder;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::action::{Action, Layout, OpenRequest, PathPurpose, Tab, Tool};
use crate::session::navigation::PANES;
use crate::{welcome, widgets};

pub fn show(ui: &mut Ui, session: &mut Session, state: &StateFolder) {
    ui.horizontal(|ui| {
        ui.scope(|ui| {
            ui.visuals_mut().widgets.inactive.weak_bg_fill = egui::Color32::TRANSPARENT;
            ui.spacing_mut().item_spacing.x = 0.0;
            menus(ui, session, state);
        });
        if session.document.is_empty() {
            return;
        }
        ui.separator();
        tools(ui, session, [(Icon::Undo, Action::Undo), (Icon::Redo, Action::Redo)]);
        ui.separator();
        let [navigate, contrast, ruler] =
            [Tool::Navigate, Tool::Contrast, Tool::Ruler].map(Action::Tool);
        tools(
            ui,
            session,
            [
                (Icon::Crosshair, navigate),
                (Icon::Contrast, contrast),
                (Icon::Ruler, ruler),
                (Icon::Align, Action::Tool(Tool::Align)),
                (Icon::Fit, Action::Fit),
            ],
        );
        ui.separator();
        layouts(ui, session);
        ui.with_layout(egui::Layout::right_to_left(Align::Center), |ui| {
            let state = if session.document.is_unsaved() { " (unsaved)" } else { "" };
            ui.add(
                egui::Label::new(RichText::new(session.document.title() + state).weak()).truncate(),
            );
        });
    });
}

fn menus(ui: &mut Ui, session: &mut Session, state: &StateFolder) {
    let entries = |ui: &mut Ui, session: &mut Session, actions: Vec<Action>| {
        ui.set_min_width(230.0);
        actions.into_iter().for_each(|action| action.menu_entry(ui, session));
    };
    widgets::menu(ui, "File", "Open, save and export", |ui| {
        entries(ui, session, vec![Action::Browse(PathPurpose::Open), Action::Demo]);
        let recent = ui.add_enabled_ui(!state.recent.is_empty(), |ui| {
            ui.menu_button("Recent", |ui| {
                for paths in &state.recent {
                    let (names, places) = welcome::describe(paths);
                    if widgets::button(ui, &names, &places) {
                        session.actions.push(Action::Open(OpenRequest::of(paths.clone())));
                    }
                }
            })
        });
        widgets::described(recent.inner.response, "Recent", "What was opened or saved lately");
        ui.separator();
        entries(
            ui,
            session,
            vec![
                Action::Save,
                Action::Browse(PathPurpose::SaveScene(None)),
                Action::Panel(Tab::Export),
            ],
        );
        ui.separator();
        entries(ui, session, vec![Action::Close, Action::Quit]);
    });
    widgets::menu(ui, "Edit", "Undo and redo", |ui| {
        entries(ui, session, vec![Action::Undo, Action::Redo])
    });
    widgets::menu(ui, "View", "What is drawn over and around the pictures", |ui| {
        entries(
            ui,
            session,
            vec![Action::ToggleCrosshair, Action::ToggleAnnotations, Action::ToggleConvention],
        );
        ui.separator();
        entries(
            ui,
            session,
            vec![
                Action::Fit,
                Action::Straighten,
                Action::AlongScan,
                Action::ResetTiles,
                Action::TogglePanel,
            ],
        );
    });
    widgets::menu(ui, "Help", "Shortcuts and version", |ui| {
        entries(ui, session, vec![Action::Shortcuts]);
        ui.separator();
        widgets::hint(
            ui,
            concat!("voxfuse ", env!("CARGO_PKG_VERSION"), ". For research, not diagnosis."),
        );
    });
}

fn tools<const N: usize>(ui: &mut Ui, session: &mut Session, tools: [(Icon, Action); N]) {
    for (icon, action) in tools {
        let Some(command) = Command::of(&action) else { continue };
        let help = command.tooltip(ui.ctx());
        let is_on = command.action.is_on(session);
        let button =
            |ui: &mut Ui| widgets::icon_toggle(ui, icon, command.name, &help, is_on).clicked();
        if ui.add_enabled_ui(command.action.is_possible(session), button).inner {
            session.actions.push(command.action);
        }
    }
}

fn layouts(ui: &mut Ui, session: &mut Session) {
    let mut layouts = vec![Layout::Tiles];
    layouts.extend(PANES.map(Layout::Alone));
    layouts.push(Layout::Compare);
    let mut chosen = layouts.iter().copied().find(|layout| Action::Layout(*layout).is_on(session));
    let choice = |layout: Layout| {
        let command = Command::of(&Action::Layout(layout))?;
        Some((Some(layout), command.name.into(), command.tooltip(ui.ctx())))
    };
    let choices = layouts.into_iter().filter_map(choice).collect();
    if widgets::segments(ui, &mut chosen, choices) {
        session.actions.extend(chosen.map(Action::Layout));
    }
    if let Some(command) = Command::of(&Action::Hang)
        && widgets::button(ui, command.name, &command.tooltip(ui.ctx()))
    {
        session.actions.push(command.action);
    }
}

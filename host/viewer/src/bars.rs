//! The bar of menus and tools above the pictures, and the status bar below them.

use std::time::Duration;

use eframe::egui::{self, Align, Layout as Flow, RichText, Ui};
use voxfuse_scene::file::Pane;

use crate::actions::{Action, Command, Layout};
use crate::dialogs::Purpose;
use crate::icons::Icon;
use crate::opening::Request;
use crate::panels::Tab;
use crate::session::{Session, Tool};
use crate::store::Store;
use crate::views::PANES;
use crate::widgets::{self, Scale};
use crate::{theme, welcome};

/// Work that ends sooner would only make the status bar flicker.
const WORTH_SHOWING: Duration = Duration::from_millis(350);

pub fn top(ui: &mut Ui, session: &mut Session, store: &Store) {
    ui.horizontal(|ui| {
        ui.scope(|ui| {
            ui.visuals_mut().widgets.inactive.weak_bg_fill = egui::Color32::TRANSPARENT;
            ui.spacing_mut().item_spacing.x = 0.0;
            menus(ui, session, store);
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
                (Icon::Fit, Action::Fit),
            ],
        );
        ui.separator();
        layouts(ui, session);
        ui.with_layout(Flow::right_to_left(Align::Center), |ui| {
            let state = if session.document.is_unsaved() { " (unsaved)" } else { "" };
            ui.add(
                egui::Label::new(RichText::new(session.document.title() + state).weak()).truncate(),
            );
        });
    });
}

fn menus(ui: &mut Ui, session: &mut Session, store: &Store) {
    let entries = |ui: &mut Ui, session: &mut Session, actions: Vec<Action>| {
        ui.set_min_width(230.0);
        actions.into_iter().for_each(|action| action.menu_entry(ui, session));
    };
    widgets::menu(ui, "File", "Open, save and export", |ui| {
        entries(ui, session, vec![Action::Browse(Purpose::Open), Action::Demo]);
        let recent = ui.add_enabled_ui(!store.recent.is_empty(), |ui| {
            ui.menu_button("Recent", |ui| {
                for paths in &store.recent {
                    let (names, places) = welcome::describe(paths);
                    if widgets::button(ui, &names, &places) {
                        session.actions.push(Action::Open(Request::of(paths.clone())));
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
                Action::Browse(Purpose::SaveScene(None)),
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
        entries(ui, session, vec![Action::Fit, Action::ResetTiles, Action::TogglePanel]);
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
    for (icon, command) in
        tools.iter().filter_map(|(icon, action)| Some((*icon, Command::of(action)?)))
    {
        let (help, is_on) = (command.tooltip(ui.ctx()), command.action.is_on(session));
        let button =
            |ui: &mut Ui| widgets::icon_toggle(ui, icon, command.name, &help, is_on).clicked();
        if ui.add_enabled_ui(command.action.is_possible(session), button).inner {
            session.actions.push(command.action);
        }
    }
}

fn layouts(ui: &mut Ui, session: &mut Session) {
    let alone = PANES.map(|pane: Pane| Layout::Alone(pane));
    let all = [Layout::Tiles].into_iter().chain(alone).chain([Layout::Compare]).map(Action::Layout);
    let commands: Vec<Command> = all.filter_map(|action| Command::of(&action)).collect();
    let mut chosen =
        commands.iter().map(|command| command.action.clone()).find(|action| action.is_on(session));
    let choices = commands
        .iter()
        .map(|command| {
            (Some(command.action.clone()), command.name.into(), command.tooltip(ui.ctx()))
        })
        .collect();
    if widgets::segments(ui, &mut chosen, choices) {
        session.actions.extend(chosen);
    }
}

pub fn status(ui: &mut Ui, session: &mut Session) {
    ui.allocate_ui_with_layout(
        egui::vec2(ui.available_width(), theme::ROW_HEIGHT),
        Flow::right_to_left(Align::Center),
        |ui| {
            let count = session.messages.all().len();
            if count > 0 {
                let button = ui.add(
                    egui::Button::new(RichText::new(format!("Messages: {count}")).weak())
                        .frame_when_inactive(false),
                );
                let button = widgets::described(
                    button,
                    "Messages",
                    "Everything that files and plugins have reported",
                );
                widgets::settings(&button, |ui| session.messages.show_list(ui));
            }
            progress(ui, session);
            ui.with_layout(Flow::left_to_right(Align::Center), |ui| match session.survey() {
                Some(_) => readings(ui, session),
                None => drop(ui.weak("For research, not diagnosis")),
            });
        },
    );
}

fn progress(ui: &mut Ui, session: &Session) {
    let Some(activity) =
        session.workers.activities().find(|activity| activity.since.elapsed() > WORTH_SHOWING)
    else {
        return;
    };
    if widgets::icon_button(ui, Icon::Close, "Cancel the work", "Stop this work") {
        activity.progress.cancel();
    }
    let bar = egui::ProgressBar::new(activity.fraction.unwrap_or(0.0));
    ui.add(bar.desired_width(120.0).desired_height(6.0).fill(theme::ACCENT));
    ui.label(widgets::sentence_case(&activity.task));
}

fn readings(ui: &mut Ui, session: &mut Session) {
    let mut point = session.navigation.crosshair.to_array();
    ui.spacing_mut().button_padding.x = 2.0;
    for (value, (axis, side)) in
        point.iter_mut().zip([("R", "right"), ("A", "anterior"), ("S", "superior")])
    {
        ui.weak(axis);
        let help = format!(
            "The crosshair's position towards the patient's {side}, in millimetres. Drag it, or click to type"
        );
        widgets::number(ui, &format!("Crosshair {axis}"), &help, value, &Scale::free(1.0), 58.0);
    }
    if point.iter().all(|value| value.is_finite()) {
        session.navigation.crosshair = point.into();
    }
    ui.weak("mm");
    ui.separator();
    let mut line = egui::text::LayoutJob::default();
    let format =
        |colour| egui::TextFormat::simple(egui::TextStyle::Body.resolve(ui.style()), colour);
    for (name, item) in session.items().by_name.iter().filter(|(_, item)| item.volume.is_some()) {
        let reading = item.reading(session.navigation.crosshair).unwrap_or_else(|| "–".into());
        line.append(
            &format!("{name} "),
            if line.is_empty() { 0.0 } else { 18.0 },
            format(theme::WEAK),
        );
        line.append(&reading, 3.0, format(theme::TEXT));
    }
    ui.add(egui::Label::new(line).truncate());
}

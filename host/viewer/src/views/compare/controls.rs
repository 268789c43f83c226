//! The comparison's toolbar, and the titles of its cells.

use eframe::egui::{Align, Layout, Ui, vec2};
use voxfuse_api::edit;
use voxfuse_loader::Kind;
use voxfuse_scene::document::{CompareMode, Link};

use crate::controls::choices::{pane_choices, strategy_buttons, volume_choices};
use crate::session::Session;
use crate::session::action::{Action, Tab};
use crate::views::header;
use crate::{theme, widgets};

/// How many results can be compared at once.
pub const MAX_CELLS: usize = 9;

/// A name, and the parameters that set it apart from the strategy's defaults.
fn caption(session: &Session, name: &str) -> String {
    let params = session.scene().fusions.get(name).into_iter().flat_map(|fusion| &fusion.params);
    let setting = |(key, value): (&String, &serde_json::Value)| match value.as_f64() {
        Some(number) => format!("  {key}={}", widgets::number_text(number)),
        None => {
            format!("  {key}={}", value.as_str().map_or_else(|| value.to_string(), str::to_owned))
        }
    };
    [name.to_owned()].into_iter().chain(params.map(setting)).collect()
}

pub fn cell_title(ui: &mut Ui, session: &mut Session, name: &str) {
    let cross = format!("Stop comparing {name}");
    let help = "Take it out of the comparison";
    let (selects, removes) = widgets::with_cross(ui, &cross, help, |ui| {
        let text = caption(session, name);
        let size = vec2(ui.available_width(), theme::ROW_HEIGHT);
        let help =
            format!("{}\n{text}\nClick to edit it in the side panel", session.title_of(name));
        let (response, _) = widgets::painted_button(
            ui,
            size,
            &format!("Edit {name}"),
            &help,
            session.selected == name,
        );
        widgets::paint_text(ui, response.rect.shrink2(vec2(6.0, 0.0)), &text, theme::TEXT);
        response.clicked()
    });
    if selects {
        session.selected = name.to_owned();
        let is_fusion = session.scene().fusions.contains_key(name);
        session.actions.push(Action::Panel(if is_fusion { Tab::Fusion } else { Tab::Sources }));
    }
    if removes {
        session.workspace.compare.of.retain(|other| other != name);
    }
}

/// Lists that bring any two of the compared names to the front.
pub fn pair_choice(ui: &mut Ui, session: &mut Session) {
    let scene = &session.document.scene;
    let of = &mut session.workspace.compare.of;
    of.retain(|name| scene.look(name).is_some());
    ui.horizontal(|ui| {
        for (slot, name) in ["First", "Second"].into_iter().enumerate().take(of.len()) {
            let mut chosen = slot;
            let help = "Which of the compared results this is";
            let choices =
                of.iter().enumerate().map(|(n, name)| (n, name.clone(), help.into())).collect();
            ui.weak(name);
            ui.allocate_ui(vec2(200.0, theme::ROW_HEIGHT), |ui| {
                widgets::list(ui, name, help, &mut chosen, choices)
            });
            of.swap(slot, chosen);
        }
    });
}

pub fn toolbar(ui: &mut Ui, session: &mut Session) {
    ui.with_layout(Layout::left_to_right(Align::Min), |ui| {
        let has_room = compared_names(session).len() < MAX_CELLS;
        ui.add_enabled_ui(has_room, |ui| {
            let help = "Compare another strategy, setting or source; up to nine";
            widgets::menu(ui, "Add…", help, |ui| additions(ui, session))
        });
        let comparison = &mut session.workspace.compare;
        widgets::segments(
            ui,
            &mut comparison.mode,
            widgets::choices([
                (CompareMode::SideBySide, "Side by side", "Each in a cell of its own"),
                (CompareMode::Swipe, "Swipe", "Two in one picture, either side of a line"),
                (CompareMode::Difference, "Difference", "Where two pictures differ"),
            ]),
        );
        let links = widgets::described(ui.button("Links"), "Links", "What the cells share");
        widgets::settings(&links, |ui| link_boxes(ui, &mut comparison.unlinked));
        ui.allocate_ui(vec2(104.0, theme::ROW_HEIGHT), |ui| {
            let help = "The kind of view in each cell";
            widgets::list(ui, "Compared view", help, &mut comparison.view, pane_choices())
        });
        let pane = comparison.view;
        let mut navigation = session.navigation.clone();
        ui.allocate_ui_with_layout(
            vec2(ui.available_width(), theme::ROW_HEIGHT),
            Layout::left_to_right(Align::Center),
            |ui| {
                header::controls(ui, pane, session, &mut navigation);
            },
        );
        session.navigation = navigation;
    });
}

fn additions(ui: &mut Ui, session: &mut Session) {
    ui.spacing_mut().item_spacing.y = 0.0;
    let scene = session.scene();
    let compared = &session.workspace.compare.of;
    // New strategies take the sources of the selected fusion, or else of the first that is
    // compared.
    let mut candidates = std::iter::once(&session.selected).chain(compared);
    let model = candidates.find_map(|name| scene.fusions.get_key_value(name));
    let sources = model.map_or_else(|| edit::scans(scene), |(_, fusion)| fusion.sources.clone());

    let mut new_fusion = None;
    if let Some((name, fusion)) = model {
        let help = "The same strategy, to give other parameters";
        if widgets::button(ui, &format!("A copy of {name}"), help) {
            new_fusion = Some(fusion.clone());
        }
    }
    let mut added = None;
    for (name, title, help) in volume_choices(session, "") {
        if !compared.contains(&name) && widgets::button(ui, &title, &help) {
            added = Some(name);
        }
    }
    ui.separator();
    let by_strategy = strategy_buttons(ui, &session.plugins(Kind::Fusion), &sources);
    if let Some(fusion) = new_fusion.or(by_strategy) {
        added = Some(session.document.scene.add_fusion(fusion));
    }
    if let Some(name) = added {
        session.workspace.compare.of.retain(|other| *other != name);
        session.workspace.compare.of.push(name.clone());
        session.selected = name;
    }
}

/// Those of the compared names that the scene has now.
pub fn compared_names(session: &Session) -> Vec<String> {
    let mut names = session.workspace.compare.of.clone();
    names.retain(|name| session.scene().look(name).is_some());
    names.truncate(MAX_CELLS);
    names
}

fn link_boxes(ui: &mut Ui, unlinked: &mut Vec<Link>) {
    for (link, name) in [
        (Link::Camera, "Link the camera"),
        (Link::Crosshair, "Link the crosshair"),
        (Link::Zoom, "Link zoom and pan"),
        (Link::Angle, "Link the projection's angle"),
    ] {
        let mut is_linked = !unlinked.contains(&link);
        if !widgets::checkbox(ui, name, "Untick to move each cell by itself", &mut is_linked) {
            continue;
        }
        if is_linked {
            unlinked.retain(|other| *other != link);
        } else {
            unlinked.push(link);
        }
    }
}

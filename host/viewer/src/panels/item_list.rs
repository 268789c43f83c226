//! The list of sources or fusions at the top of a panel.

use eframe::egui::{Ui, vec2};
use voxfuse_api::edit;

use crate::icons::Icon;
use crate::messages::Level;
use crate::session::Session;
use crate::{theme, widgets};

/// A list of sources or fusions, each of which can be shown, selected and removed.
pub fn item_list(ui: &mut Ui, session: &mut Session, names: &[String], current: Option<&String>) {
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = vec2(2.0, 2.0);
        for name in names {
            let cross = format!("Remove {name}");
            let help = "Remove it from the scene";
            let (_, removes) = widgets::with_cross(ui, &cross, help, |ui| {
                item_row(ui, session, name, current == Some(name))
            });
            if removes {
                let registry = session.registry();
                edit::remove(&mut session.document.scene, name, &registry);
            }
        }
    });
}

fn item_row(ui: &mut Ui, session: &mut Session, name: &str, is_current: bool) {
    let scene = session.scene();
    let is_shown = scene.view.show.iter().any(|shown| shown == name);
    let fused_into =
        scene.view.show.iter().find(|shown| scene.upstream_of(shown).contains(&name)).cloned();
    let about = scene
        .sources
        .get(name)
        .map_or_else(|| session.title_of(name), |source| source.path.display().to_string());
    let toggles = match &fused_into {
        Some(fusion) if !is_shown => {
            let help = format!("It is seen as part of {fusion}. Click to show it by itself");
            widgets::icon_button(ui, Icon::Fusion, &format!("Show {name}"), &help)
        }
        _ => widgets::eye(ui, name, is_shown),
    };
    if toggles {
        edit::toggle_shown(&mut session.document.scene, name);
    }
    let (response, _) = widgets::painted_button(
        ui,
        vec2(ui.available_width(), theme::ROW_HEIGHT),
        &format!("Select {name}"),
        &about,
        is_current,
    );
    widgets::paint_text(ui, response.rect.shrink2(vec2(6.0, 0.0)), name, theme::TEXT);
    if response.clicked() {
        session.selected = name.to_owned();
    }
}

/// The row in which a source or a fusion is renamed. Tells whether it was.
pub fn name_row(ui: &mut Ui, session: &mut Session, name: &str) -> bool {
    let help = "What lists, colour bars and the scene file call it";
    let mut typed = name.to_owned();
    let row = |ui: &mut Ui| {
        widgets::row(ui, "Name", help, |ui| widgets::text(ui, "Name", help, &mut typed))
    };
    if !ui.push_id(name, row).inner {
        return false;
    }
    let plugins = session.registry();
    let scene = &mut session.document.scene;
    // The session keeps the arrangement of its window, which has names too, outside the scene.
    scene.viewer = Some(session.workspace.clone());
    let outcome = edit::rename(scene, name, typed.trim(), &plugins);
    session.workspace = scene.viewer.take().unwrap_or_default();
    match &outcome {
        Ok(()) => typed.trim().clone_into(&mut session.selected),
        Err(error) => session.messages.tell(Level::Error, error),
    }
    outcome.is_ok()
}

/// The selected name if it is one of `names`, or else the first of them that is in view.
pub fn current(session: &Session, names: &[String]) -> Option<String> {
    let scene = session.scene();
    let in_view = scene
        .view
        .show
        .iter()
        .flat_map(|shown| [shown.as_str()].into_iter().chain(scene.upstream_of(shown)));
    let mut candidates = [session.selected.as_str()]
        .into_iter()
        .chain(in_view)
        .chain(names.iter().map(String::as_str));
    candidates.find(|candidate| names.iter().any(|name| name == candidate)).map(str::to_owned)
}

//! What there is to choose from.

use eframe::egui::Ui;
use voxfuse_api::edit;
use voxfuse_loader::Plugin;
use voxfuse_scene::document::{Fusion, Pane};

use crate::session::Session;
use crate::session::navigation::{PANES, pane_name};
use crate::widgets;
use crate::widgets::Choice;

pub fn plugin_choices(plugins: &[Plugin]) -> Vec<Choice<String>> {
    let choice = |plugin: &Plugin| {
        let declaration = plugin.declaration();
        (
            plugin.id().into(),
            declaration.title.clone(),
            format!("{}\n`{}`", declaration.summary, plugin.id()),
        )
    };
    plugins.iter().map(choice).collect()
}

/// The volumes that `user` can be made from: all but itself, and those made from it.
pub fn volume_choices(session: &Session, user: &str) -> Vec<Choice<String>> {
    let scene = session.scene();
    let is_volume = |name: &str| scene.sources.get(name).is_none_or(|source| !source.is_mesh());
    let names = scene.names().filter(|name| {
        is_volume(name) && *name != user && !scene.upstream_of(name).contains(&user)
    });
    names.map(|name| (name.into(), name.into(), session.title_of(name))).collect()
}

pub fn pane_choices() -> Vec<Choice<Pane>> {
    PANES.map(|pane| (pane, pane_name(pane).into(), format!("The {} view", pane_name(pane)))).into()
}

/// A button for each strategy that can fuse `sources`. Returns the fusion by the one that was
/// clicked.
pub fn strategy_buttons(ui: &mut Ui, plugins: &[Plugin], sources: &[String]) -> Option<Fusion> {
    let mut clicked = None;
    for plugin in plugins {
        let declaration = plugin.declaration();
        let has_enough = declaration.min_sources() <= sources.len();
        if has_enough && widgets::button(ui, &declaration.title, &declaration.summary) {
            clicked = Some(edit::fusion_by(plugin, sources));
        }
    }
    clicked
}

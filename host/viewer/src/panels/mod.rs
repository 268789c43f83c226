//! The side panel: one tab for each part of the scene.

mod export;
mod fusion;
pub mod layers;
mod plot;
mod plugins;
mod sources;
mod staging;
mod steps;
pub mod tone;
mod transfer;

use std::path::PathBuf;

use eframe::egui::{self, Align2, Panel, Rect, Ui, vec2};
pub use transfer::save as save_transfer;
use voxfuse_api::edit;
use voxfuse_loader::Plugin;

use crate::icons::Icon;
use crate::session::{Session, Tool};
use crate::theme;
use crate::widgets::{self, Choice};
use crate::work::Outcome;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Tab {
    Sources,
    #[default]
    Fusion,
    Transfer,
    Layers,
    Staging,
    Plugins,
    Export,
}

const TABS: [(Tab, Icon, &str, &str); 7] = [
    (
        Tab::Sources,
        Icon::Sources,
        "Sources",
        "Each scan's colours, contrast, processing and alignment",
    ),
    (Tab::Fusion, Icon::Fusion, "Fusion", "How the sources are combined"),
    (Tab::Transfer, Icon::Transfer, "Transfer", "Colour and opacity in 3D, for each value"),
    (Tab::Layers, Icon::Layers, "Layers", "Tissues and labels, and regions that show only some"),
    (Tab::Staging, Icon::Cube, "Cut, light", "Cuts, lighting, camera and quality of the 3D view"),
    (Tab::Plugins, Icon::Plugins, "Plugins", "What has loaded, from where, and what has failed"),
    (Tab::Export, Icon::Export, "Export", "Pictures, animations, volumes, meshes and reports"),
];

pub struct Panels {
    pub tab: Tab,
    pub is_open: bool,
    pub export: crate::export::Settings,
    histograms: plot::Histograms,
    transfer: transfer::Editor,
    search: String,
}

impl Default for Panels {
    fn default() -> Self {
        let (tab, export, histograms, transfer, search) = Default::default();
        Self { tab, is_open: true, export, histograms, transfer, search }
    }
}

impl Panels {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        Panel::left("tabs")
            .resizable(false)
            .exact_size(68.0)
            .frame(theme::margin(4, 6))
            .show(ui, |ui| self.tabs(ui, session));
        session.shows_cuts = self.is_open && self.tab == Tab::Staging;
        session.shows_regions = self.is_open && self.tab == Tab::Layers;
        if !session.shows_regions && matches!(session.tool, Tool::Region(_)) {
            session.tool = Tool::Navigate;
        }
        if !self.is_open {
            return;
        }
        Panel::left("panel")
            .default_size(320.0)
            .size_range(290.0..=560.0)
            .frame(egui::Frame::NONE)
            .show(ui, |ui| {
                egui::ScrollArea::vertical().id_salt(self.tab).auto_shrink(false).show(ui, |ui| {
                    theme::margin(12, 0).show(ui, |ui| {
                        match self.tab {
                            Tab::Sources => sources::show(ui, session, &mut self.histograms),
                            Tab::Fusion => fusion::show(ui, session, &mut self.histograms),
                            Tab::Transfer => self.transfer.show(ui, session, &mut self.histograms),
                            Tab::Layers => layers::show(ui, session, &mut self.search),
                            Tab::Staging => staging::show(ui, session),
                            Tab::Plugins => plugins::show(ui, session),
                            Tab::Export => export::show(ui, session, &mut self.export),
                        }
                        ui.add_space(12.0);
                    });
                });
            });
    }

    fn tabs(&mut self, ui: &mut Ui, session: &Session) {
        ui.spacing_mut().item_spacing.y = 2.0;
        for (tab, icon, name, help) in TABS {
            let is_shown = self.is_open && self.tab == tab;
            let (response, ink) =
                widgets::plate(ui, vec2(59.0, 52.0), &format!("{name} panel"), help, is_shown);
            let middle = response.rect.center();
            icon.paint(
                ui.painter(),
                Rect::from_center_size(middle - vec2(0.0, 8.0), vec2(20.0, 20.0)),
                ink,
            );
            ui.painter().text(
                middle + vec2(0.0, 14.0),
                Align2::CENTER_CENTER,
                name,
                theme::small(),
                ink,
            );
            if tab == Tab::Plugins && session.registry().problems().next().is_some() {
                ui.painter().circle_filled(middle + vec2(16.0, -16.0), 3.5, theme::ERROR);
            }
            if response.clicked() {
                (self.tab, self.is_open) = (tab, !is_shown);
            }
        }
    }
}

/// A file that a source or a fusion can take its looks from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Import {
    ColourTable,
    LabelTable,
    Transfer,
    Transform,
}

impl Import {
    pub fn title(self) -> &'static str {
        match self {
            Self::ColourTable => "Load a colour table",
            Self::LabelTable => "Load a label table: FreeSurfer, Slicer or ITK-SNAP",
            Self::Transfer => "Import a transfer function: Slicer or ParaView",
            Self::Transform => "Load an ITK transform",
        }
    }
}

/// Gives `name` what is in a file. It is read first, so that a bad one changes nothing.
pub fn import(session: &mut Session, what: Import, name: &str, path: PathBuf) -> Outcome<()> {
    let mut look =
        session.scene().look(name).ok_or("that volume is no longer in the scene")?.clone();
    match what {
        Import::ColourTable => {
            voxfuse_formats::read_colour_table(&path, None)?;
            look.colour_table = Some(path.to_string_lossy().into());
        }
        Import::LabelTable => {
            voxfuse_formats::read_label_table(&path)?;
            let labels = look.labels.get_or_insert_default();
            (labels.table, labels.show, look.layers) = (Some(path), Vec::new(), Default::default());
            session.document.scene.view.windows.clear();
        }
        Import::Transfer => return transfer::import(session, name, &path),
        Import::Transform => {
            // Some formats need the scans' grids. Any will do to tell whether it is a transform.
            let grid = voxfuse_volume::Grid::centred([1; 3], [1.0; 3])?;
            voxfuse_formats::read_transform_between(&path, Some(&grid), Some(&grid))?;
            session
                .document
                .scene
                .sources
                .entry(name.into())
                .and_modify(|source| source.transform = Some(path));
        }
    }
    set_look(session, name, look);
    Ok(())
}

fn set_look(session: &mut Session, name: &str, look: voxfuse_scene::file::Look) {
    let (registry, scene) = (session.registry(), &mut session.document.scene);
    let Some(own) = scene.look_mut(name) else { return };
    let has_new_colours = look.colour_table.is_some() && look.colour_table != own.colour_table;
    *own = look;
    if has_new_colours {
        voxfuse_api::edit::keep_colours_of(scene, name, &registry);
    }
}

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

/// A list of sources or fusions, each of which can be shown, selected and removed.
fn item_list(ui: &mut Ui, session: &mut Session, names: &[String], current: Option<&String>) {
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = vec2(2.0, 2.0);
        for name in names {
            let (cross, help) = (format!("Remove {name}"), "Remove it from the scene");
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
    let (response, _) = widgets::plate(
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

/// The selected name if it is one of `names`, or else the first of them that is in view.
fn current(session: &Session, names: &[String]) -> Option<String> {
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

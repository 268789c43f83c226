//! The side panel: one tab for each part of the scene.

mod alignment;
mod cinematic;
mod export;
mod fusion;
mod histograms;
mod item_list;
mod layers;
mod levels;
mod measure;
mod plot;
mod plugins;
mod sources;
mod staging;
mod steps;
mod tone;
mod transfer;

use eframe::egui::{self, Align2, Panel, Rect, Ui, vec2};
use histograms::Histograms;
use transfer::TransferPanel;

use crate::export::settings::ExportSettings;
use crate::icons::Icon;
use crate::session::Session;
use crate::session::action::{Tab, Tool};
use crate::{theme, widgets};

const TABS: [(Tab, Icon, &str, &str); 8] = [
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
    (Tab::Measure, Icon::Measure, "Measure", "Regions and rulers, their tables and their curves"),
    (Tab::Plugins, Icon::Plugins, "Plugins", "What has loaded, from where, and what has failed"),
    (Tab::Export, Icon::Export, "Export", "Pictures, animations, volumes, meshes and reports"),
];

pub struct Panels {
    pub tab: Tab,
    pub is_open: bool,
    pub export: ExportSettings,
    pub results: measure::Results,
    histograms: Histograms,
    transfer: TransferPanel,
    search: String,
}

impl Default for Panels {
    fn default() -> Self {
        Self {
            tab: Tab::default(),
            is_open: true,
            export: ExportSettings::default(),
            results: measure::Results::default(),
            histograms: Histograms::default(),
            transfer: TransferPanel::default(),
            search: String::new(),
        }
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
        // With the panel closed to make room they stay, but another page has other uses for a click.
        if self.tab != Tab::Measure && matches!(session.tool, Tool::Draw(_)) {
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
                    theme::margin(12, 0).show(ui, |ui| self.page(ui, session));
                });
            });
        if self.tab == Tab::Measure {
            self.results.show(ui, session);
        }
    }

    fn page(&mut self, ui: &mut Ui, session: &mut Session) {
        match self.tab {
            Tab::Sources => sources::show(ui, session, &mut self.histograms),
            Tab::Fusion => fusion::show(ui, session, &mut self.histograms),
            Tab::Transfer => self.transfer.show(ui, session, &mut self.histograms),
            Tab::Layers => layers::show(ui, session, &mut self.search),
            Tab::Staging => staging::show(ui, session),
            Tab::Measure => measure::show(ui, session),
            Tab::Plugins => plugins::show(ui, session),
            Tab::Export => export::show(ui, session, &mut self.export),
        }
        ui.add_space(12.0);
    }

    fn tabs(&mut self, ui: &mut Ui, session: &Session) {
        ui.spacing_mut().item_spacing.y = 2.0;
        for (tab, icon, name, help) in TABS {
            let is_shown = self.is_open && self.tab == tab;
            let (response, ink) = widgets::painted_button(
                ui,
                vec2(59.0, 52.0),
                &format!("{name} panel"),
                help,
                is_shown,
            );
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
                self.tab = tab;
                self.is_open = !is_shown;
            }
        }
    }
}

//! The pictures, and what the mouse does in them.

mod align;
mod cells;
mod compare;
mod crosshair;
mod handles;
mod header;
mod input;
mod overlay;
mod presenting;
mod rays;
mod region_tools;
mod regions;
mod ruler;
mod slice_tools;
mod slices;
mod texture;
mod tiles;
mod view;
mod viewport;

use eframe::egui::Ui;
use presenting::show_failure;

use crate::session::Session;

pub use compare::open_comparison;

/// How fast the projection turns by itself.
const DEGREES_PER_SECOND: f64 = 40.0;

/// The middle of the window.
#[derive(Default)]
pub struct Views {
    tiles: tiles::Tiles,
    compare: compare::Compare,
    /// The document that they belong to.
    opened: u64,
}

impl Views {
    pub fn show(&mut self, ui: &mut Ui, session: &mut Session) {
        if self.opened != session.document.identity() {
            *self = Self { opened: session.document.identity(), ..Self::default() };
        }
        let area = ui.max_rect();
        let pixels = area.size() * ui.pixels_per_point();
        session.workspace.size =
            Some([pixels.x, pixels.y].map(|side| (side.round() as u32).max(1)));
        let before = session.navigation.clone();
        if session.navigation.is_spinning {
            let seconds = ui.input(|input| input.stable_dt).min(0.2);
            session.navigation.angle_deg =
                (before.angle_deg + DEGREES_PER_SECOND * f64::from(seconds)) % 360.0;
        }
        match session.workspace.compare.open {
            true => self.compare.show(ui, session),
            false => self.tiles.show(ui, session),
        }
        if let Some(failure) = session.loading_failure().cloned() {
            show_failure(ui, area, &failure, session);
        }
        // Other views, and the status bar, were drawn before it moved.
        if !session.navigation.has_slices_of(&before) {
            ui.ctx().request_repaint();
        }
    }

    pub fn fit(&mut self, session: &mut Session) {
        session.navigation.fit();
        self.compare.fit();
    }
}

#[cfg(test)]
impl Views {
    pub fn scores(&self) -> Vec<voxfuse_compare::Scorecard> {
        self.compare.scores.cards()
    }

    pub fn greatest_difference(&self) -> Option<u8> {
        self.compare.difference.as_ref().map(|difference| difference.greatest)
    }

    /// The picture of a tile, or of the view that is alone.
    pub fn picture(
        &self,
        pane: voxfuse_scene::document::Pane,
    ) -> Option<std::sync::Arc<eframe::egui::ColorImage>> {
        self.picture_of(&pane.into())
    }

    /// The same for a tile that chooses what it shows.
    pub fn picture_of(
        &self,
        tile: &voxfuse_api::document::TileView,
    ) -> Option<std::sync::Arc<eframe::egui::ColorImage>> {
        let shown = self.tiles.views.iter().find(|shown| shown.content == *tile)?;
        Some(shown.view.picture()?.image.clone())
    }

    /// The pictures that are being compared.
    pub fn compared(&self) -> Vec<std::sync::Arc<eframe::egui::ColorImage>> {
        self.compare
            .cells
            .iter()
            .filter_map(|cell| Some(cell.view.picture()?.image.clone()))
            .collect()
    }
}

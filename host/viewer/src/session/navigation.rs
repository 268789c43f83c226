//! The kinds of view, and where the user is looking in them.

use std::collections::BTreeMap;

use voxfuse_api::document::{self, Framing, Link, Pane, TileView, Workspace};
use voxfuse_api::interactive::{Survey, Turn, Vantage};
use voxfuse_api::{DVec3, Scene};

use super::camera;

/// Every kind of view.
pub const PANES: [Pane; 6] =
    [Pane::Axial, Pane::Coronal, Pane::Sagittal, Pane::Volume, Pane::Stack, Pane::Projection];

pub fn pane_name(pane: Pane) -> &'static str {
    match pane {
        Pane::Axial => "Axial",
        Pane::Coronal => "Coronal",
        Pane::Sagittal => "Sagittal",
        Pane::Stack => "Stack",
        Pane::Projection => "Projection",
        _ => "3D",
    }
}

/// The kind of view, and what it shows if it has chosen that.
pub fn tile_name(tile: &TileView) -> String {
    format!("{} {}", pane_name(tile.view), tile.show.join(" + ")).trim_end().to_owned()
}

/// Where the user is looking.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Navigation {
    pub crosshair: DVec3,
    /// Whether the crosshair has been put in the anatomy yet.
    pub is_placed: bool,
    /// How the three planes are turned about it.
    pub turn: Turn,
    /// Tiles of one kind share theirs.
    framings: BTreeMap<Pane, Framing>,
    pub camera: document::Camera,
    /// How far the projection has turned.
    pub angle_deg: f64,
    pub is_spinning: bool,
}

impl Navigation {
    /// As a scene was saved, but for the crosshair, which waits for the anatomy to be known.
    pub fn of(scene: &Scene, workspace: &Workspace) -> Self {
        Self {
            turn: Turn::by_degrees(workspace.turn_deg),
            framings: workspace.framings.clone(),
            camera: camera::of(scene),
            angle_deg: workspace.projection.angle_deg,
            ..Self::default()
        }
    }

    /// Writes down what a workspace keeps of it.
    pub fn save_in(&self, workspace: &mut Workspace) {
        if self.is_placed {
            workspace.crosshair_mm = Some(self.crosshair.into());
        }
        workspace.turn_deg = self.turn.degrees();
        workspace.framings.clone_from(&self.framings);
        workspace.projection.angle_deg = self.angle_deg;
    }

    /// A view's zoom and pan, to change them.
    pub fn framing(&mut self, pane: Pane) -> &mut Framing {
        self.framings.entry(pane).or_default()
    }

    pub fn vantage(&self, pane: Pane, survey: &Survey) -> Vantage {
        Vantage {
            anatomy: survey.anatomy,
            crosshair: self.crosshair,
            turn: self.turn,
            angle_deg: self.angle_deg,
            framing: self.framings.get(&pane).copied().unwrap_or_default(),
        }
    }

    /// Whether every slice lies and is framed as it is in `other`.
    pub fn has_slices_of(&self, other: &Self) -> bool {
        let is_alike = |pane: &Pane| self.framings.get(pane) == other.framings.get(pane);
        self.crosshair == other.crosshair
            && self.turn == other.turn
            && PANES.iter().filter(|pane| pane.is_sliced()).all(is_alike)
    }

    /// Copies the parts of `from` that are linked.
    pub fn follow(&mut self, from: &Self, unlinked: &[Link]) {
        if !unlinked.contains(&Link::Camera) {
            self.camera.clone_from(&from.camera);
        }
        if !unlinked.contains(&Link::Crosshair) || !self.is_placed {
            self.crosshair = from.crosshair;
            self.turn = from.turn;
            self.is_placed = from.is_placed;
        }
        if !unlinked.contains(&Link::Zoom) {
            self.framings.clone_from(&from.framings);
        }
        if !unlinked.contains(&Link::Angle) {
            self.angle_deg = from.angle_deg;
            self.is_spinning = from.is_spinning;
        }
    }

    pub fn fit(&mut self) {
        self.framings.clear();
        camera::refit(&mut self.camera);
    }
}

//! The kinds of view, and where the user is looking in them.

use voxfuse_scene::document::{self, Link, Pane, Plane};
use voxfuse_volume::DVec3;

use super::camera;

/// The least and the most that a flat view can be enlarged.
const ZOOM_LIMITS: [f64; 2] = [0.1, 100.0];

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

/// The plane of a view that is one slice.
pub fn plane_of(pane: Pane) -> Option<Plane> {
    match pane {
        Pane::Axial => Some(Plane::Axial),
        Pane::Coronal => Some(Plane::Coronal),
        Pane::Sagittal => Some(Plane::Sagittal),
        _ => None,
    }
}

/// How a flat view has been zoomed and panned from showing all the anatomy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Framing {
    pub zoom: f64,
    pub pan_mm: DVec3,
}

impl Default for Framing {
    fn default() -> Self {
        Self { zoom: 1.0, pan_mm: DVec3::ZERO }
    }
}

impl Framing {
    pub fn zoom_by(&mut self, factor: f64) {
        self.zoom = (self.zoom * factor).clamp(ZOOM_LIMITS[0], ZOOM_LIMITS[1]);
    }
}

/// Where the user is looking.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Navigation {
    pub crosshair: DVec3,
    /// Whether the crosshair has been put in the anatomy yet.
    pub is_placed: bool,
    /// One for each of [`PANES`].
    framings: [Framing; PANES.len()],
    pub camera: document::Camera,
    /// How far the projection has turned.
    pub angle_deg: f64,
    pub is_spinning: bool,
}

impl Navigation {
    fn place_of(pane: Pane) -> usize {
        PANES.iter().position(|other| *other == pane).unwrap_or_default()
    }

    pub fn framing(&mut self, pane: Pane) -> &mut Framing {
        &mut self.framings[Self::place_of(pane)]
    }

    pub fn framing_of(&self, pane: Pane) -> Framing {
        self.framings[Self::place_of(pane)]
    }

    /// Copies the parts of `from` that are linked.
    pub fn follow(&mut self, from: &Self, unlinked: &[Link]) {
        if !unlinked.contains(&Link::Camera) {
            self.camera.clone_from(&from.camera);
        }
        if !unlinked.contains(&Link::Crosshair) || !self.is_placed {
            self.crosshair = from.crosshair;
            self.is_placed = from.is_placed;
        }
        if !unlinked.contains(&Link::Zoom) {
            self.framings = from.framings;
        }
        if !unlinked.contains(&Link::Angle) {
            self.angle_deg = from.angle_deg;
            self.is_spinning = from.is_spinning;
        }
    }

    pub fn fit(&mut self) {
        self.framings = Default::default();
        camera::refit(&mut self.camera);
    }
}

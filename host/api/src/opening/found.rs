//! What reading has found out.

use std::collections::BTreeMap;
use std::path::PathBuf;

use voxfuse_scene::document::{Fusion, Source};
use voxfuse_volume::{Grid, Modality, Volume};

use super::contents::Contents;

/// Files that have been [read](crate::Library::read_for_scene), and are ready to
/// [join a scene](crate::Library::add_to_scene).
#[derive(Debug)]
pub struct Opened {
    pub(super) arrivals: Vec<Arrival>,
    /// The volumes that the scene had already.
    pub(super) present: BTreeMap<String, Outline>,
    /// A label table for labels that the scene had already.
    pub(super) table: Option<PathBuf>,
    pub(super) strategy: Option<Fusion>,
    pub(super) fuses_by_default: bool,
    pub(super) rays: Rays,
}

/// What the user has said that rays are to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rays {
    Unsaid,
    Composite,
    Project,
}

impl Opened {
    /// Leaves the scans as they are, to be drawn in one ray, where no strategy was given.
    #[must_use]
    pub fn unfused(self) -> Self {
        Self { fuses_by_default: false, ..self }
    }

    /// Takes volumes for scans that only look like labels, as a projection of their values needs.
    #[must_use]
    pub fn without_guessed_labels(mut self) -> Self {
        for arrival in self.arrivals.iter_mut().filter(|arrival| arrival.is_guessed_labels) {
            arrival.source.look.labels = None;
            arrival.is_guessed_labels = false;
        }
        self
    }

    pub(crate) fn for_rays(self, rays: Rays) -> Self {
        Self { rays, ..self }
    }
}

/// A source that is about to join a scene.
#[derive(Debug)]
pub(super) struct Arrival {
    /// What it is to be called, and what the other arrivals call it.
    pub name: String,
    pub source: Source,
    /// None for a mesh.
    pub outline: Option<Outline>,
    /// Whether it is taken for labels only because of its values.
    pub is_guessed_labels: bool,
    /// Whether the tone map for pictures differs from the one for data.
    pub has_two_tones: bool,
}

/// What arranging needs to know of a volume.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outline {
    pub grid: Grid,
    pub modality: Modality,
    pub contents: Contents,
    /// Whether it is shown in colour even without a colour table.
    pub has_colours: bool,
}

impl Outline {
    pub fn of(volume: &Volume) -> Self {
        let modality = volume.meta().modality;
        Self {
            grid: *volume.grid(),
            modality,
            contents: Contents::of(volume),
            has_colours: volume.is_colour() || modality == Modality::Pet,
        }
    }

    /// Whether it is one picture, which has no inside.
    pub fn is_flat(&self) -> bool {
        self.grid.shape().contains(&1)
    }
}

/// Whether it was told how to be drawn, which a fusion or a label table would overrule.
pub(super) fn has_own_look(source: &Source) -> bool {
    source.look.transfer.is_some() || source.look.isosurface.is_some()
}

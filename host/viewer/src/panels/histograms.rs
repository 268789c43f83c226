//! What the panels measure on a volume's values.

use std::sync::Arc;

use eframe::egui::Ui;
use voxfuse_volume::Histogram;

use crate::session::Session;
use crate::work::{Derived, Lane};

const BINS: usize = 4096;

/// Stands for the values of a source or a fusion.
#[derive(Clone, PartialEq)]
pub struct VolumeKey {
    name: String,
    key: Option<u64>,
}

impl VolumeKey {
    pub fn of(session: &Session, name: &str) -> Self {
        Self { name: name.into(), key: session.document.snapshot.volume_key(name) }
    }

    pub fn is_of(&self, name: &str) -> bool {
        self.name == name
    }
}

/// The histogram of the volume that a panel is about.
#[derive(Default)]
pub struct Histograms(Derived<VolumeKey, Arc<Histogram>>);

impl Histograms {
    pub fn of(&mut self, ui: &Ui, session: &Session, name: &str) -> Option<Arc<Histogram>> {
        self.0.collect();
        if session.is_loaded() && !ui.input(|input| input.pointer.any_down()) {
            self.0.follow(VolumeKey::of(session, name), |_| {
                let name = name.to_owned();
                session.start(Lane::Measuring, move |library, scene| {
                    let volume = library.evaluate_as_read(scene)?.volume(&name)?;
                    Ok(Arc::new(Histogram::of(&volume, BINS)))
                })
            });
        }
        self.0.value().filter(|_| self.0.key().is_some_and(|key| key.is_of(name))).cloned()
    }
}

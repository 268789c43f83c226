//! Scenes made from a list of files, with defaults that give a good picture.

use voxfuse_loader::{Kind, Purpose, Registry};

use crate::document::{Cut, CutShape, Fusion, Params, PluginChoice, Source};
use crate::{Result, Scene};

impl Scene {
    /// A scene that shows `sources` in one ray, or their fusion by `strategy`, whose own list of
    /// sources is filled in here. Nothing is adjusted for looks.
    pub fn of(sources: impl IntoIterator<Item = Source>, strategy: Option<Fusion>) -> Self {
        let mut scene = Self::default();
        scene.view.show = sources.into_iter().map(|source| scene.add_source(source)).collect();
        if let Some(mut fusion) = strategy {
            fusion.sources = std::mem::take(&mut scene.view.show);
            scene.view.show = vec![scene.add_fusion(fusion)];
        }
        scene
    }

    /// Prepares the scene for a picture in which every source can be seen: sources without a tone
    /// map get the one meant for display, a CT's table is cropped away, and several scans are cut
    /// open towards the camera.
    pub fn for_display(mut self, registry: &Registry) -> Result<Self> {
        let display = registry.default_for(Kind::ToneMap, Purpose::Display)?;
        for source in self.sources.values_mut().filter(|source| is_scan(source)) {
            source.look.tone.get_or_insert_with(|| PluginChoice::new(display.id(), Params::new()));
        }
        if self.view.cuts.is_empty() && self.sources.values().any(is_scan) {
            self.view.cuts = self.opening_cuts();
        }
        Ok(self)
    }

    fn opening_cuts(&self) -> Vec<Cut> {
        // Labels and meshes are what a cut is to reveal, so they stay whole.
        let mut only = Vec::new();
        if !self.sources.values().all(is_scan) {
            let is_cut = |name: &&str| self.sources.get(*name).is_none_or(is_scan);
            only.extend(self.shown().into_iter().filter(is_cut).map(str::to_owned));
        }
        let mut shapes = vec![CutShape::Box];
        if self.sources.len() > 1 {
            shapes.insert(0, CutShape::Corner);
        }
        shapes.into_iter().map(|shape| Cut { only: only.clone(), ..Cut::new(shape) }).collect()
    }
}

fn is_scan(source: &Source) -> bool {
    !source.is_mesh() && source.look.labels.is_none()
}

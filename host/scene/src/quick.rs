//! Scenes made from a list of files, with defaults that give a good picture.

use voxfuse_loader::{Kind, Purpose, Registry};

use crate::file::{Cut, CutShape, Fusion, Params, PluginChoice, Source};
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
        let mut scans = 0;
        for source in self
            .sources
            .values_mut()
            .filter(|source| !source.is_mesh() && source.look.labels.is_none())
        {
            source.look.tone.get_or_insert_with(|| PluginChoice::new(display.id(), Params::new()));
            scans += 1;
        }
        if scans > 0 && self.view.cuts.is_empty() {
            // Labels and meshes are what a cut is to reveal, so they stay whole.
            let is_scan = |name: &&str| {
                self.sources.get(*name).is_none_or(|s| !s.is_mesh() && s.look.labels.is_none())
            };
            let only =
                self.shown().into_iter().filter(is_scan).filter(|_| scans < self.sources.len());
            let only: Vec<String> = only.map(str::to_owned).collect();
            let shapes = (self.sources.len() > 1)
                .then_some(CutShape::Corner)
                .into_iter()
                .chain([CutShape::Box]);
            self.view.cuts =
                shapes.map(|shape| Cut { only: only.clone(), ..Cut::new(shape) }).collect();
        }
        Ok(self)
    }
}

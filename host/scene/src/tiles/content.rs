//! What a tile shows, and the scene that it is drawn from.

use voxfuse_loader::{Kind, OutputKind, Purpose, Registry};

use crate::Scene;
use crate::document::{Camera, Fusion, Pane, PluginChoice, Spin, Stage, TileView, View};

const WHITE: [f64; 3] = [1.0; 3];

impl Scene {
    /// What a tile draws. Names that it chose and that have since gone are left out.
    #[doc(hidden)]
    pub fn shown_in(&self, tile: &TileView, spin: &Spin) -> Vec<String> {
        let is_known = |name: &&String| self.look(name).is_some();
        let mut names: Vec<&str> = tile.show.iter().filter(is_known).map(String::as_str).collect();
        if tile.view == Pane::Projection {
            names.extend(spin.of.iter().filter(is_known).map(String::as_str));
            names.extend(self.shown());
            names.truncate(1);
        } else if names.is_empty() {
            names = self.shown();
        } else {
            for name in self.shown() {
                let is_labels = self.look(name).is_some_and(|look| look.labels.is_some());
                if is_labels && !names.contains(&name) {
                    names.push(name);
                }
            }
        }
        names.into_iter().map(str::to_owned).collect()
    }

    /// The scene whose view is that of a tile which draws `names`.
    #[doc(hidden)]
    pub fn of_tile(
        &self,
        tile: &TileView,
        names: &[String],
        spin: &Spin,
        plugins: &Registry,
    ) -> Self {
        let mut scene = self.showing(names);
        scene.view.layout = None;
        if tile.view == Pane::Projection {
            let show = names.iter().map(|name| scene.projectable(name, plugins)).collect();
            scene.view = View {
                show,
                frame: self.view.frame,
                projection: spin.style_or_default(plugins),
                camera: Some(Camera::default()),
                ..View::default()
            };
        }
        if self.draws_inverse(tile, names, plugins) {
            scene.view.is_inverse = true;
            scene.view.background = Some(WHITE.into());
        }
        scene
    }

    /// Whether a tile that draws `names` is inverse. The 3D view and a mix of colours never are.
    #[doc(hidden)]
    pub fn draws_inverse(&self, tile: &TileView, names: &[String], plugins: &Registry) -> bool {
        let is_colour = |name: &String| self.colour_fusion(name, plugins).is_some();
        tile.inverse && tile.view != Pane::Volume && !names.first().is_some_and(is_colour)
    }

    /// The scene as it is drawn when only `names` are shown, which may not be the view's own.
    #[doc(hidden)]
    pub fn showing(&self, names: &[String]) -> Self {
        let mut narrowed = self.clone();
        if self.shown() != names {
            narrowed.view.show = names.to_vec();
            narrowed.view.windows.clear();
            // What is cut on show is cut here too, so that the pictures can be compared.
            narrowed.view.cuts.iter_mut().for_each(|cut| cut.only.clear());
        }
        narrowed
    }

    /// What to project for `name`. A ray has no greatest or mean colour, so a fusion of colours gets
    /// a twin that mixes its sources' projections.
    #[doc(hidden)]
    pub fn projectable(&mut self, name: &str, plugins: &Registry) -> String {
        let Some(mut twin) = self.colour_fusion(name, plugins).cloned() else {
            return name.to_owned();
        };
        twin.stage = Some(Stage::Image);
        self.add_fusion(twin)
    }

    fn colour_fusion(&self, name: &str, plugins: &Registry) -> Option<&Fusion> {
        self.fusions.get(name).filter(|fusion| fusion.output(plugins) == Some(OutputKind::Colour))
    }
}

impl Fusion {
    /// What it writes, if its plugin and parameters are good.
    #[doc(hidden)]
    pub fn output(&self, plugins: &Registry) -> Option<OutputKind> {
        let plugin = plugins.get(Kind::Fusion, &self.plugin).ok()?;
        Some(plugin.declaration().output_with(&plugin.params(&self.params).ok()?))
    }
}

impl Spin {
    /// Its projection plugin, or else the one that is meant for display.
    #[doc(hidden)]
    pub fn style_or_default(&self, plugins: &Registry) -> Option<PluginChoice> {
        self.style.clone().or_else(|| {
            let plugin = plugins.default_for(Kind::Projection, Purpose::Display).ok()?;
            Some(PluginChoice::new(plugin.id(), Default::default()))
        })
    }
}

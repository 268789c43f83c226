//! Adding what has been read to a scene.

use std::collections::BTreeMap;

use voxfuse_loader::{Kind, Plugin, Purpose, Registry};
use voxfuse_scene::document::{Fusion, Stage};
use voxfuse_scene::{Notice, Scene};

use super::found::{Arrival, Opened, Outline, has_own_look};
use crate::{Library, Result, edit};

/// A scene, as sources join it.
struct Arrangement {
    scene: Scene,
    /// The volumes that lie together.
    together: BTreeMap<String, Outline>,
    /// The new scans among them.
    joining: Vec<String>,
    /// New volumes that overlap none of those.
    apart: Vec<String>,
    /// New volumes that are taken for labels only because of their values.
    guessed: Vec<String>,
    /// All new volumes, in the order given.
    volumes: Vec<String>,
}

impl Library {
    /// The quick half of [`Library::scene_of`]: `scene` with what was `opened` shown in it.
    pub fn add_to_scene(&self, scene: &Scene, opened: Opened) -> Result<Scene> {
        let plugins = self.plugins();
        let Opened { arrivals, mut present, strategy, fuses_by_default } = opened;
        present.retain(|name, _| scene.sources.contains_key(name));
        let has_two_tones = arrivals.iter().any(|arrival| arrival.has_two_tones);
        let is_styled = arrivals.iter().any(|arrival| has_own_look(&arrival.source));
        let mut arrangement = Arrangement::new(scene.clone(), present);
        arrivals.into_iter().for_each(|arrival| arrangement.add(arrival));

        if let Some(strategy) = strategy {
            for name in arrangement.fuse_by(strategy, edit::scans(scene), &plugins)? {
                self.tell(&Notice::note(format!(
                    "`{name}` holds labels, so it is drawn with the fusion and not fused"
                )));
            }
            if has_two_tones {
                self.tell_of_display_tones();
            }
        } else if fuses_by_default && !is_styled {
            arrangement.fuse_by_default(scene, &plugins)?;
            for name in &arrangement.apart {
                self.tell(&Notice::warning(format!(
                    "`{name}` does not overlap the other volumes, so it was not fused; register it to one of them"
                )));
            }
        }
        adjust_new_looks(arrangement.scene, scene, &plugins)
    }

    /// `scene` with the tone maps and cuts that bare files get for a picture.
    pub fn prepare_for_display(&self, scene: Scene) -> Result<Scene> {
        let run = self.evaluate(&scene)?;
        let fused = scene.fusions.values().flat_map(|fusion| &fusion.sources);
        for name in fused.filter(|name| {
            scene.sources.get(*name).is_some_and(|source| source.look.tone.is_none())
        }) {
            let volume = run.volume(name)?;
            if !volume.is_colour() && self.has_two_tones(&volume)? {
                self.tell_of_display_tones();
                break;
            }
        }
        Ok(scene.clone().for_display(&self.plugins())?)
    }

    fn tell_of_display_tones(&self) {
        self.tell(&Notice::note(
            "this picture fuses tones that are chosen for display, and `fuse` takes other ones by \
             default; give each source a `tone`, or fuse the saved scene, to get the same values",
        ));
    }
}

impl Arrangement {
    fn new(scene: Scene, together: BTreeMap<String, Outline>) -> Self {
        Self {
            scene,
            together,
            joining: Vec::new(),
            apart: Vec::new(),
            guessed: Vec::new(),
            volumes: Vec::new(),
        }
    }

    fn add(&mut self, arrival: Arrival) {
        let is_scan = arrival.source.look.labels.is_none();
        let name = self.scene.add_source(arrival.source);
        edit::set_shown(&mut self.scene, &name, true);
        let Some(outline) = arrival.outline else { return };
        self.volumes.push(name.clone());
        if arrival.is_guessed_labels {
            self.guessed.push(name.clone());
        }
        let overlaps = |other: &Outline| other.grid.overlaps(&outline.grid);
        if self.together.is_empty() || self.together.values().any(overlaps) {
            self.together.insert(name.clone(), outline);
            self.joining.extend(is_scan.then(|| name.clone()));
        } else {
            self.apart.push(name);
        }
    }

    /// Fuses the `earlier` scans and the new volumes, and returns the label maps that were left out to
    /// be drawn with the result.
    fn fuse_by(
        &mut self,
        strategy: Fusion,
        earlier: Vec<String>,
        plugins: &Registry,
    ) -> Result<Vec<String>> {
        let plugin = plugins.get(Kind::Fusion, &strategy.plugin)?;
        let all = [earlier, self.volumes.clone()].concat();
        let left_out = self.labels_to_leave_out(&all, &strategy, &plugin);
        let sources: Vec<String> =
            all.into_iter().filter(|name| !left_out.contains(name)).collect();

        // On a grid a fusion spares ids by itself. Along a ray it has to be told of them.
        if strategy.stage != Some(Stage::Sample) {
            for name in self.guessed.extract_if(.., |name| sources.contains(name)) {
                self.scene.look_mut(&name).into_iter().for_each(|look| look.labels = None);
            }
        }
        self.scene.view.show.retain(|shown| !sources.contains(shown));
        let name = self.scene.add_fusion(strategy.of(sources));
        edit::show_instead(&mut self.scene, &name);
        Ok(left_out)
    }

    /// The label maps among `all` that are better drawn beside the fusion than fused.
    fn labels_to_leave_out(
        &self,
        all: &[String],
        strategy: &Fusion,
        plugin: &Plugin,
    ) -> Vec<String> {
        let takes = |count: usize| plugin.check_source_count(count).is_ok();
        let takes_all = takes(all.len());
        // A weight for each volume says that each is to be fused.
        let mut lists = strategy.params.values().filter_map(serde_json::Value::as_array);
        if takes_all && lists.any(|list| list.len() == all.len()) {
            return Vec::new();
        }

        let is_labels =
            |name: &str| self.scene.look(name).is_some_and(|look| look.labels.is_some());
        let mut left_out: Vec<String> =
            all.iter().filter(|name| is_labels(name)).cloned().collect();
        // A guess is no reason to leave out what the user gave, unless the strategy has no room for it.
        if takes_all {
            left_out.retain(|name| !self.guessed.contains(name));
        }

        let rest = all.len() - left_out.len();
        let can_do_without = takes(rest) && (rest >= 2 || !takes_all);
        if can_do_without { left_out } else { Vec::new() }
    }

    /// Starts a fusion of the scans that lie together, or has new ones join that which `before` shows.
    fn fuse_by_default(&mut self, before: &Scene, plugins: &Registry) -> Result<()> {
        if self.joining.is_empty() {
            return Ok(());
        }
        let mut scans = edit::scans(&self.scene);
        scans.retain(|scan| !self.apart.contains(scan));
        if self.scene.fusions.is_empty() && scans.len() > 1 {
            let strategy = plugins.default_for(Kind::Fusion, Purpose::Display)?;
            let name = self.scene.add_fusion(edit::fusion_by(&strategy, &scans));
            edit::show_instead(&mut self.scene, &name);
            self.apart.iter().for_each(|name| edit::set_shown(&mut self.scene, name, true));
        } else if let Some(shown) = before.view.show.first() {
            self.join(shown, plugins)?;
        }
        for (name, outline) in &self.together {
            let has_table = self.scene.look(name).is_some_and(|look| look.colour_table.is_some());
            if has_table || outline.has_colours {
                edit::keep_colours_of(&mut self.scene, name, plugins);
            }
        }
        Ok(())
    }

    fn join(&mut self, name: &str, plugins: &Registry) -> Result<()> {
        let Some(fusion) = self.scene.fusions.get_mut(name) else { return Ok(()) };
        let plugin = plugins.get(Kind::Fusion, &fusion.plugin)?;
        // A list of weights has one for each source, and would be too short.
        let has_list = fusion.params.values().any(serde_json::Value::is_array);
        if !has_list && plugin.check_source_count(fusion.sources.len() + self.joining.len()).is_ok()
        {
            fusion.sources.extend_from_slice(&self.joining);
            self.scene.view.show.retain(|shown| !self.joining.contains(shown));
        }
        Ok(())
    }
}

/// Prepares for display only what `before` did not have.
fn adjust_new_looks(scene: Scene, before: &Scene, plugins: &Registry) -> Result<Scene> {
    let mut adjusted = scene.for_display(plugins)?;
    adjusted.sources.extend(before.sources.clone());
    if before.sources.len() > 1 {
        adjusted.view.cuts.clone_from(&before.view.cuts);
    }
    Ok(adjusted)
}

//! Adding what has been read to a scene.

use std::collections::BTreeMap;

use voxfuse_loader::{Kind, Purpose, Registry};
use voxfuse_scene::file::{Fusion, Source};
use voxfuse_scene::{Notice, Scene};

use super::found::{Arrival, Opened, Outline};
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
    /// The new volumes in the order given, but for those that are known to be labels.
    offered: Vec<String>,
    /// All new volumes, in that order.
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
        for arrival in arrivals {
            let is_guess = arrival.is_guessed_labels;
            let name = arrangement.add(arrival);
            if is_guess {
                self.tell(&Notice::note(format!(
                    "`{name}` looks like labels, and is taken for them; give it a `transfer` or a `modality` if it is a scan"
                )));
            }
        }

        if let Some(strategy) = strategy {
            arrangement.fuse_by(strategy, edit::scans(scene), &plugins)?;
            if has_two_tones {
                self.tell(&Notice::note(
                    "this picture fuses tones that are chosen for display, and `fuse` takes other ones by \
                     default; give each source a `tone`, or fuse the saved scene, to get the same values",
                ));
            }
        } else if fuses_by_default && !is_styled {
            arrangement.fuse_by_default(scene, &plugins)?;
            for name in &arrangement.apart {
                self.tell(&Notice::warning(format!(
                    "`{name}` does not overlap the other volumes, so it was not fused. To bring them \
                     together, give it the step Register."
                )));
            }
        }
        adjust_new_looks(arrangement.scene, scene, &plugins)
    }
}

/// Whether it was told how to be drawn, which a fusion would overrule.
fn has_own_look(source: &Source) -> bool {
    source.look.transfer.is_some() || source.look.isosurface.is_some()
}

impl Arrangement {
    fn new(scene: Scene, together: BTreeMap<String, Outline>) -> Self {
        Self {
            scene,
            together,
            joining: Vec::new(),
            apart: Vec::new(),
            offered: Vec::new(),
            volumes: Vec::new(),
        }
    }

    /// Shows a source, and returns its name.
    fn add(&mut self, arrival: Arrival) -> String {
        let is_scan = arrival.source.look.labels.is_none();
        let name = self.scene.add_source(arrival.source);
        edit::set_shown(&mut self.scene, &name, true);
        let Some(outline) = arrival.outline else { return name };
        self.volumes.push(name.clone());
        if is_scan || arrival.is_guessed_labels {
            self.offered.push(name.clone());
        }
        let overlaps = |other: &Outline| other.grid.overlaps(&outline.grid);
        if self.together.is_empty() || self.together.values().any(overlaps) {
            self.together.insert(name.clone(), outline);
            self.joining.extend(is_scan.then(|| name.clone()));
        } else {
            self.apart.push(name.clone());
        }
        name
    }

    /// Fuses the `earlier` scans and the new volumes. Labels are left to be drawn over the result,
    /// unless the strategy cannot do without them.
    fn fuse_by(
        &mut self,
        strategy: Fusion,
        earlier: Vec<String>,
        plugins: &Registry,
    ) -> Result<()> {
        let plugin = plugins.get(Kind::Fusion, &strategy.plugin)?;
        let fits = |count: usize| plugin.check_source_count(count).is_ok();
        let with = |new: &[String]| [&earlier, new].concat();
        let without_labels = with(&self.offered);
        let all = with(&self.volumes);
        let scans = edit::scans(&self.scene);
        let sources = if without_labels.len() > 1 && fits(without_labels.len()) {
            without_labels
        } else if fits(scans.len()) && !fits(all.len()) {
            scans
        } else {
            all
        };
        self.scene.view.show.retain(|shown| !sources.contains(shown));
        let name = self.scene.add_fusion(strategy.of(sources));
        edit::show_instead(&mut self.scene, &name);
        Ok(())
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

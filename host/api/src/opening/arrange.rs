//! Adding what has been read to a scene.

use std::collections::BTreeMap;
use std::path::Path;

use voxfuse_loader::{Kind, Plugin, Purpose, Registry};
use voxfuse_scene::document::{Cut, Fusion, GridChoice, Stage};
use voxfuse_scene::{Notice, Scene};
use voxfuse_volume::{Grid, Modality};

use super::contents::Contents;
use super::found::{Arrival, Opened, Outline, Rays, has_own_look};
use super::{fields, looks, staging};
use crate::edit::Fields;
use crate::{Library, Result, edit};

/// A scene, as sources join it.
struct Arrangement {
    scene: Scene,
    /// Of every volume, new or not.
    outlines: BTreeMap<String, Outline>,
    /// The new scans that lie with the others.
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
        let Opened { arrivals, mut present, table, strategy, fuses_by_default, rays } = opened;
        present.retain(|name, _| scene.sources.contains_key(name));
        let has_two_tones = arrivals.iter().any(|arrival| arrival.has_two_tones);
        let is_styled = arrivals.iter().any(|arrival| has_own_look(&arrival.source));
        let mut arrangement = Arrangement::new(scene.clone(), present);
        arrivals.into_iter().for_each(|arrival| arrangement.add(arrival));
        if let Some(table) = table {
            arrangement.give_table(&table);
        }

        let is_left_to_us = strategy.is_none() && rays != Rays::Project;
        if let Some(strategy) = strategy {
            self.fuse_as_told(&mut arrangement, strategy, scene)?;
            if has_two_tones {
                self.tell_of_display_tones();
            }
        } else if is_left_to_us && !arrangement.volumes.is_empty() {
            arrangement.dress(rays, &plugins)?;
            self.tell_of_guessed_uptake(&arrangement);
            if fuses_by_default && !is_styled {
                arrangement.fuse_by_default(scene, &plugins)?;
                self.tell_of_strays(&arrangement);
            }
        }
        arrangement.stage(scene, is_left_to_us && !is_styled, &plugins)
    }

    fn fuse_as_told(
        &self,
        arrangement: &mut Arrangement,
        strategy: Fusion,
        before: &Scene,
    ) -> Result<()> {
        let lays_over = self.lays_over(&strategy);
        let (name, left_out) =
            arrangement.fuse_by(strategy, edit::scans(before), &self.plugins())?;
        for name in left_out {
            self.tell(&Notice::note(format!(
                "`{name}` holds labels, so it is drawn with the fusion and not fused"
            )));
        }
        if lays_over && let Some(map) = arrangement.put_maps_on_top(&name, &self.plugins())? {
            self.tell(&Notice::note(format!(
                "`{map}` is a map and not anatomy, so it is the overlay although it was given first"
            )));
        }
        Ok(())
    }

    fn tell_of_guessed_uptake(&self, arrangement: &Arrangement) {
        for (name, outline) in arrangement.scans() {
            let is_uptake = matches!(outline.contents, Contents::Uptake { .. });
            if is_uptake && outline.modality != Modality::Pet && arrangement.volumes.contains(&name)
            {
                self.tell(&Notice::note(format!(
                    "`{name}` is taken for PET or SPECT, by its values; if it is neither, set its `modality`"
                )));
            }
        }
    }

    fn tell_of_strays(&self, arrangement: &Arrangement) {
        for name in &arrangement.apart {
            self.tell(&Notice::warning(format!(
                "`{name}` does not overlap the other volumes, so it was not fused; register it to one of them"
            )));
        }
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
    fn new(scene: Scene, outlines: BTreeMap<String, Outline>) -> Self {
        Self {
            scene,
            outlines,
            joining: Vec::new(),
            apart: Vec::new(),
            guessed: Vec::new(),
            volumes: Vec::new(),
        }
    }

    fn add(&mut self, arrival: Arrival) {
        let is_scan = arrival.source.look.labels.is_none();
        let name = self.scene.add_source_as(&arrival.name, arrival.source);
        edit::set_shown(&mut self.scene, &name, true);
        let Some(outline) = arrival.outline else { return };
        self.volumes.push(name.clone());
        if arrival.is_guessed_labels {
            self.guessed.push(name.clone());
        }
        let mut together = self.outlines.iter().filter(|(other, _)| !self.apart.contains(other));
        if self.outlines.is_empty() || together.any(|(_, other)| other.grid.overlaps(&outline.grid))
        {
            self.joining.extend(is_scan.then(|| name.clone()));
        } else {
            self.apart.push(name.clone());
        }
        self.outlines.insert(name, outline);
    }

    /// Gives a table to the labels that have none, or else to all.
    fn give_table(&mut self, table: &Path) {
        let sources = self.scene.sources.values_mut();
        let mut all: Vec<_> = sources.filter_map(|source| source.look.labels.as_mut()).collect();
        if all.iter().any(|labels| labels.table.is_none()) {
            all.retain(|labels| labels.table.is_none());
        }
        all.into_iter().for_each(|labels| labels.table = Some(table.to_owned()));
    }

    /// Every scan, in the order given.
    fn scans(&self) -> Vec<(String, Outline)> {
        let with_outline = |name: String| Some((name.clone(), *self.outlines.get(&name)?));
        edit::scans(&self.scene).into_iter().filter_map(with_outline).collect()
    }

    fn fields_of(outlines: &BTreeMap<String, Outline>, names: &[&str]) -> Fields {
        let outlines = names.iter().filter_map(|name| outlines.get(*name));
        fields::of(&outlines.map(|outline| outline.grid).collect::<Vec<_>>())
    }

    /// Gives the new scans their looks, and earlier maps those that they need beside them.
    fn dress(&mut self, rays: Rays, plugins: &Registry) -> Result<()> {
        let scans = self.scans();
        let is_alone = self.scene.sources.len() == 1;
        let has_maps = scans.iter().any(|(_, outline)| outline.contents.is_map());
        let mut uptakes = 0;
        for (name, outline) in &scans {
            let is_new = self.volumes.contains(name);
            let Some(source) = self.scene.sources.get_mut(name) else { continue };
            if outline.contents.is_anatomy() && is_new {
                looks::dress_anatomy(source, outline);
            }
            if outline.contents == Contents::Ct && has_maps && !has_own_look(source) {
                looks::dress_as_glass(&mut source.look);
            }
            if !outline.contents.is_map() || has_own_look(source) {
                continue;
            }
            let is_uptake = matches!(outline.contents, Contents::Uptake { .. });
            if is_uptake && is_new && outline.modality != Modality::Pet {
                source.modality.get_or_insert(Modality::Pet);
            }
            if is_uptake && is_alone && rays == Rays::Unsaid && !outline.is_flat() {
                looks::dress_lone_uptake(&mut source.look);
                staging::project(&mut self.scene.view, plugins)?;
                if source.look.invert == Some(true) {
                    staging::whiten(&mut self.scene.view);
                }
            } else if !is_new && looks::undress_lone_uptake(&mut source.look) {
                staging::stop_projecting(&mut self.scene.view);
            }
            if is_new || source.look.threshold.is_none() {
                looks::dress_map(&mut source.look, outline.contents, uptakes);
            }
            if scans.len() > 1 {
                looks::hide_background(&mut source.look, outline.contents);
            }
            uptakes += usize::from(is_uptake);
        }
        Ok(())
    }

    /// Has the fusion `name`, which lays sources over its first, take maps for those. Returns the map
    /// that was first, if one had to give way.
    fn put_maps_on_top(&mut self, name: &str, plugins: &Registry) -> Result<Option<String>> {
        let Some(mut fusion) = self.scene.fusions.get(name).cloned() else { return Ok(None) };
        let contents = |name: &String| self.outlines.get(name).map(|outline| outline.contents);
        let first = fusion.sources.first().cloned();
        fusion.sources.sort_by_key(|source| contents(source).is_some_and(Contents::is_map));

        // Other strategies have a threshold of their own.
        let declaration = plugins.get(Kind::Fusion, &fusion.plugin)?.declaration().clone();
        let follows_looks = declaration.default_for.contains(&Purpose::Overlay);
        let mut has_maps = false;
        for (earlier, source) in fusion.sources.iter().skip(1).enumerate() {
            let contents = contents(source).filter(|contents| contents.is_map());
            let Some((contents, look)) = contents.zip(self.scene.look_mut(source)) else {
                continue;
            };
            has_maps = true;
            looks::dress_map(look, contents, earlier);
            if follows_looks {
                looks::hide_background(look, contents);
            }
        }
        let names: Vec<&str> = fusion.sources.iter().map(String::as_str).collect();
        if has_maps && Self::fields_of(&self.outlines, &names) == Fields::Unlike {
            fusion.grid.get_or_insert(GridChoice::Union);
        }
        let moved = first.filter(|first| Some(first) != fusion.sources.first());
        self.scene.fusions.insert(name.to_owned(), fusion);
        Ok(moved)
    }

    /// Fuses the `earlier` scans and the new volumes, and returns the fusion's name and the label maps
    /// that were left out to be drawn with it.
    fn fuse_by(
        &mut self,
        strategy: Fusion,
        earlier: Vec<String>,
        plugins: &Registry,
    ) -> Result<(String, Vec<String>)> {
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
        Ok((name, left_out))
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
        let base = before.view.show.iter().find(|shown| before.fusions.contains_key(*shown));
        let mut scans = self.joining.clone();
        if before.fusions.is_empty() {
            scans = edit::scans(&self.scene);
            scans.retain(|scan| !self.apart.contains(scan));
        } else if base.is_none() {
            return Ok(());
        }
        let fields = |names: &[&str]| Self::fields_of(&self.outlines, names);
        // A map that no one grid can hold is drawn in the same rays, and over the same slices.
        if fields(&scans.iter().map(String::as_str).collect::<Vec<_>>()) == Fields::TooUnlike {
            for map in
                scans.extract_if(.., |scan| edit::is_overlay(&self.scene, scan)).collect::<Vec<_>>()
            {
                edit::set_shown(&mut self.scene, &map, true);
            }
        }
        edit::layer(&mut self.scene, base.map(String::as_str), &scans, &fields, plugins)?;
        for (name, outline) in &self.outlines {
            if outline.has_colours || self.scene.look(name).is_some_and(edit::has_colour_table) {
                edit::keep_colours_of(&mut self.scene, name, plugins);
            }
        }
        Ok(())
    }

    /// The finished scene. Only what `before` did not have is prepared for display.
    fn stage(self, before: &Scene, chooses_cuts: bool, plugins: &Registry) -> Result<Scene> {
        let scans: Vec<Outline> = self.scans().into_iter().map(|(_, outline)| outline).collect();
        let mut scene = self.scene;
        let is_unplaced = |cut: &Cut| cut.point_mm.is_none() && cut.min_mm.is_none();
        let keeps_cuts = before.sources.len() > 1 || !before.view.cuts.iter().all(is_unplaced);
        let cuts = std::mem::take(&mut scene.view.cuts);
        let mut staged = scene.clone().for_display(plugins)?;
        staged.sources.extend(
            scene.sources.into_iter().filter(|(name, _)| before.sources.contains_key(name)),
        );
        // A result that comes with its own look keeps its exact picture too.
        if before.sources.is_empty() && scans.iter().all(|scan| scan.contents != Contents::Other) {
            staged.view.adaptive.get_or_insert(true);
            staged.view.smooth.get_or_insert(true);
        }
        if keeps_cuts {
            staged.view.cuts = cuts;
            return Ok(staged);
        }

        if chooses_cuts {
            let has_surfaces = staged.sources.len() > scans.len();
            staging::open_up(&mut staged.view, &scans, has_surfaces);
        }
        if scans.iter().any(|scan| scan.contents == Contents::Ct) {
            staging::hide_tables(&mut staged.view);
        }
        let grids: Vec<Grid> =
            scans.iter().filter(|scan| !scan.is_flat()).map(|scan| scan.grid).collect();
        staged.view.slab_mm = staged.view.slab_mm.or(staging::slab_mm(&grids));
        Ok(staged)
    }
}

//! Finding out what bare files are.

use std::path::Path;

use voxfuse_formats::has_ending;
use voxfuse_formats::mesh::{MeshSpace, read_mesh_in};
use voxfuse_loader::{Kind, Purpose};
use voxfuse_scene::document::{Fusion, Look, Source};
use voxfuse_scene::{Evaluation, Notice, Scene};
use voxfuse_volume::{Modality, Volume};

use super::contents::{Contents, SUV};
use super::found::{Arrival, Opened, Outline, Rays, has_own_look};
use super::{looks, names};
use crate::{Error, Library, Result, edit};

const LABEL_TABLE_ENDINGS: [&str; 3] = ["txt", "ctbl", "label"];

impl Library {
    /// The slow half of [`Library::scene_of`]: reads `sources` to add them to `scene`.
    pub fn read_for_scene(
        &self,
        scene: &Scene,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
    ) -> Result<Opened> {
        self.read_keeping_names(scene, sources, strategy, &[])
    }

    /// The same, where the user has called some sources by the `kept` names of their files.
    pub(crate) fn read_keeping_names(
        &self,
        scene: &Scene,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
        kept: &[String],
    ) -> Result<Opened> {
        // Under the names of their files, so that they are read once and can name each other.
        let mut grown = scene.clone();
        let mut names = Vec::new();
        let mut table = None;
        for (position, source) in sources.into_iter().enumerate() {
            if self.is_label_table(&source) {
                voxfuse_formats::read_label_table(&source.path)?;
                table = table.or(Some(source.path));
            } else {
                names.push((position, grown.add_source(source)));
            }
        }
        let has_labels = scene.sources.values().any(|source| source.look.labels.is_some());
        if let Some(table) = table.as_ref().filter(|_| names.is_empty() && !has_labels) {
            return Err(table_without_labels(table));
        }

        // Whoever says which input holds labels has said that the others do not.
        let are_labels_named =
            names.iter().any(|(_, name)| grown.sources[name].look.labels.is_some());

        let new: Vec<&str> = names.iter().map(|(_, name)| name.as_str()).collect();
        self.let_series_play(&mut grown, &new)?;
        // Another strategy may compute with the values, or have been given numbers in their unit.
        let wants_suv = strategy.as_ref().is_none_or(|strategy| self.lays_over(strategy));
        for (position, name) in &mut names {
            let is_kept = kept.contains(name);
            *name = self
                .settle_series(&mut grown, name, wants_suv, is_kept)
                .map_err(|error| error.about_input(*position))?;
        }

        let run = self.evaluate(&grown)?;
        let mut arrivals = Vec::new();
        for (position, name) in names {
            let source = grown.sources[&name].clone();
            let arrival = match source.is_mesh() {
                true => self.mesh_arrival(name, &grown.locate(&source.path), source),
                false => self.volume_arrival(&run, name, source, strategy.is_some()),
            };
            arrivals.push(arrival.map_err(|error| error.about_input(position))?);
        }
        let table = table.filter(|table| !give_table(&mut arrivals, table));
        if let Some(table) = table.as_ref().filter(|_| !has_labels) {
            return Err(table_without_labels(table));
        }
        // A source that is broken says so where it is shown.
        let outline = |name: &String| Some((name.clone(), outline_of(&run, name).ok()?));
        let present = scene.sources.keys().filter_map(outline).collect();
        let opened = Opened {
            arrivals,
            present,
            table,
            strategy,
            fuses_by_default: true,
            rays: Rays::Unsaid,
        };
        Ok(if are_labels_named { opened.without_guessed_labels() } else { opened })
    }

    /// Whether a strategy lays one source in colour over another.
    pub(super) fn lays_over(&self, strategy: &Fusion) -> bool {
        let plugin = self.plugins().get(Kind::Fusion, &strategy.plugin);
        plugin.is_ok_and(|plugin| edit::takes_overlay(plugin.declaration()))
    }

    /// If `name` is a DICOM series, has it read in SUV where it can be, and names it after itself.
    /// Returns its name.
    fn settle_series(
        &self,
        scene: &mut Scene,
        name: &str,
        wants_suv: bool,
        keeps_name: bool,
    ) -> Result<String> {
        let source = &scene.sources[name];
        if source.is_mesh() || source.memory.is_some() {
            return Ok(name.to_owned());
        }
        let meta = self.evaluate(scene)?.volume(name)?.meta().clone();
        let Some(series) = &meta.series else { return Ok(name.to_owned()) };
        let is_convertible = series.modality == "PT" && meta.unit.as_deref() != Some(SUV);
        if wants_suv && is_convertible && source.suv.is_none() {
            if has_numbers(source) {
                self.tell(&Notice::note(format!(
                    "{}: it stays in its file's unit, which its steps or its look may rely on; set `suv` to convert it",
                    source.path.display()
                )));
            } else {
                self.try_suv(scene, name)?;
            }
        }
        let wanted = names::of_series(series).filter(|wanted| !keeps_name && wanted != name);
        let Some(wanted) = wanted else { return Ok(name.to_owned()) };
        let free = scene.free_name(&wanted);
        edit::rename(scene, name, &free, &self.plugins())?;
        Ok(free)
    }

    fn try_suv(&self, scene: &mut Scene, name: &str) -> Result<()> {
        let mut converted = scene.clone();
        converted.sources.entry(name.to_owned()).and_modify(|source| source.suv = Some(true));
        // Where there is no SUV the reader says why, and gives the values as they were.
        if self.evaluate(&converted)?.volume(name)?.meta().unit.as_deref() == Some(SUV) {
            *scene = converted;
        }
        Ok(())
    }

    fn is_label_table(&self, source: &Source) -> bool {
        let is_volume = source.raw.is_some() || self.plugins().reader_for(&source.path).is_some();
        !is_volume && has_ending(&source.path, &LABEL_TABLE_ENDINGS)
    }

    fn volume_arrival(
        &self,
        run: &Evaluation,
        name: String,
        mut source: Source,
        is_fused: bool,
    ) -> Result<Arrival> {
        let volume = &run.volume(&name)?;
        // What was read stays in memory only for names that have asked for it.
        run.step_reports(&name)?;
        let outline = outline_of(run, &name)?;
        let has_own_look = has_own_look(&source);
        let look = &mut source.look;
        let is_called_a_scan = source.modality.is_some()
            || look.tone.is_some()
            || look.colour_table.is_some()
            || has_levels(look);
        let is_recognised = look.labels.is_none()
            && !has_own_look
            && (volume.meta().is_labels || (!is_called_a_scan && has_structures(volume)));
        if is_recognised {
            look.labels = Some(Default::default());
        }
        if volume.meta().series.as_ref().is_some_and(|series| series.modality == "RTSTRUCT") {
            looks::dress_contours(look);
        }
        let is_guessed_labels = is_recognised && !volume.meta().is_labels;
        let may_be_scan = look.labels.is_none() || is_guessed_labels;
        let gets_default_tone = look.tone.is_none() && may_be_scan && !volume.is_colour();
        Ok(Arrival {
            name,
            outline: Some(outline),
            is_guessed_labels,
            has_two_tones: is_fused && gets_default_tone && self.has_two_tones(volume)?,
            source,
        })
    }

    pub(super) fn has_two_tones(&self, volume: &Volume) -> Result<bool> {
        let source = voxfuse_loader::Source::new("source", volume.clone());
        let curve = |purpose| {
            let plugin = self.plugins().default_for(Kind::ToneMap, purpose)?;
            plugin.tone_map(&plugin.params(&Default::default())?, &source, &self.progress)
        };
        Ok(curve(Purpose::Display)? != curve(Purpose::Data)?)
    }

    /// A scene takes a mesh that states no space to be in RAS, and a bare file is taken as Slicer
    /// takes it. So the scene is told.
    fn mesh_arrival(&self, name: String, path: &Path, mut source: Source) -> Result<Arrival> {
        if source.mesh_space.is_none() {
            let (_, assumptions) = read_mesh_in(path, None)?;
            self.tell_of_file(path, &assumptions);
            source.mesh_space = (!assumptions.is_empty()).then_some(MeshSpace::Lps);
        }
        Ok(Arrival { name, source, outline: None, is_guessed_labels: false, has_two_tones: false })
    }
}

/// The first frame of a dynamic scan is nearly empty, so its uptake is judged by the last.
fn outline_of(run: &Evaluation, name: &str) -> Result<Outline> {
    let outline = Outline::of(&run.volume(name)?);
    let frames = run.frames(name)?;
    let is_dynamic = frames > 1 && run.scene().sources[name].frame.is_none();
    if is_dynamic && matches!(outline.modality, Modality::Pet | Modality::Unknown) {
        let last = Outline::of(&run.at_frame(frames - 1)?.volume(name)?);
        if matches!(last.contents, Contents::Uptake { .. }) {
            return Ok(last);
        }
    }
    Ok(outline)
}

/// Whether its plugins or steps may have numbers in the unit of its file. A `minimum`, `maximum` or
/// `threshold` is in the unit that is shown.
fn has_numbers(source: &Source) -> bool {
    let has_tone = source.look.tone.as_ref().is_some_and(|tone| !tone.params.is_empty());
    has_tone || has_own_look(source) || !source.steps.is_empty()
}

fn has_levels(look: &Look) -> bool {
    look.minimum.or(look.maximum).is_some() || look.window.is_some() || look.threshold.is_some()
}

/// Whether it looks like labels, with something besides one flat value to draw.
fn has_structures(volume: &Volume) -> bool {
    volume.looks_like_labels() && volume.stats().max > volume.stats().min
}

/// Tells whether any of the arrivals are labels.
fn give_table(arrivals: &mut [Arrival], table: &Path) -> bool {
    let mut is_used = false;
    for arrival in arrivals {
        if let Some(labels) = &mut arrival.source.look.labels {
            labels.table.get_or_insert_with(|| table.to_owned());
            arrival.is_guessed_labels = false;
            is_used = true;
        }
    }
    is_used
}

fn table_without_labels(table: &Path) -> Error {
    Error::usage(format!(
        "{}: a label table goes with a segmentation; open the two together",
        table.display()
    ))
}

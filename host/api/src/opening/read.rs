//! Finding out what bare files are.

use std::path::Path;

use voxfuse_formats::has_ending;
use voxfuse_formats::mesh::{MeshSpace, read_mesh_in};
use voxfuse_loader::{Kind, Purpose};
use voxfuse_scene::Scene;
use voxfuse_scene::document::{Fusion, Source};
use voxfuse_volume::Volume;

use super::found::{Arrival, Opened, Outline, has_own_look};
use crate::{Error, Library, Result};

const LABEL_TABLE_ENDINGS: [&str; 3] = ["txt", "ctbl", "label"];

impl Library {
    /// The slow half of [`Library::scene_of`]: reads `sources` to add them to `scene`.
    pub fn read_for_scene(
        &self,
        scene: &Scene,
        sources: impl IntoIterator<Item = Source>,
        strategy: Option<Fusion>,
    ) -> Result<Opened> {
        // Under the names that they will have, so that they are read once and can name each other.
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
        if let Some(table) = table.as_ref().filter(|_| names.is_empty()) {
            return Err(table_without_labels(table));
        }

        // Whoever says which input holds labels has said that the others do not.
        let are_labels_named =
            names.iter().any(|(_, name)| grown.sources[name].look.labels.is_some());

        let new: Vec<&str> = names.iter().map(|(_, name)| name.as_str()).collect();
        self.let_series_play(&mut grown, &new)?;
        let run = self.evaluate(&grown)?;
        let mut arrivals = Vec::new();
        for (position, name) in names {
            let source = grown.sources[&name].clone();
            let arrival = match source.is_mesh() {
                true => self.mesh_arrival(&grown.locate(&source.path), source),
                false => run
                    .volume(&name)
                    .map_err(Error::from)
                    .and_then(|volume| self.volume_arrival(source, &volume, strategy.is_some())),
            };
            arrivals.push(arrival.map_err(|error| error.about_input(position))?);
        }
        if let Some(table) = table {
            give_table(&mut arrivals, &table)?;
        }
        // A source that is broken says so where it is shown.
        let outline = |name: &String| Some((name.clone(), Outline::of(&run.volume(name).ok()?)));
        let present = scene.sources.keys().filter_map(outline).collect();
        let opened = Opened { arrivals, present, strategy, fuses_by_default: true };
        Ok(if are_labels_named { opened.without_guessed_labels() } else { opened })
    }

    fn is_label_table(&self, source: &Source) -> bool {
        let is_volume = source.raw.is_some() || self.plugins().reader_for(&source.path).is_some();
        !is_volume && has_ending(&source.path, &LABEL_TABLE_ENDINGS)
    }

    fn volume_arrival(
        &self,
        mut source: Source,
        volume: &Volume,
        is_fused: bool,
    ) -> Result<Arrival> {
        let has_own_look = has_own_look(&source);
        let look = &mut source.look;
        let is_called_a_scan =
            source.modality.is_some() || look.tone.is_some() || look.colour_table.is_some();
        let is_recognised = look.labels.is_none()
            && !has_own_look
            && (volume.meta().is_labels || (!is_called_a_scan && has_structures(volume)));
        if is_recognised {
            look.labels = Some(Default::default());
        }
        let is_guessed_labels = is_recognised && !volume.meta().is_labels;
        let may_be_scan = look.labels.is_none() || is_guessed_labels;
        let gets_default_tone = look.tone.is_none() && may_be_scan && !volume.is_colour();
        Ok(Arrival {
            outline: Some(Outline::of(volume)),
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
    fn mesh_arrival(&self, path: &Path, mut source: Source) -> Result<Arrival> {
        if source.mesh_space.is_none() {
            let (_, assumptions) = read_mesh_in(path, None)?;
            self.tell_of_file(path, &assumptions);
            source.mesh_space = (!assumptions.is_empty()).then_some(MeshSpace::Lps);
        }
        Ok(Arrival { source, outline: None, is_guessed_labels: false, has_two_tones: false })
    }
}

/// Whether it looks like labels, with something besides one flat value to draw.
fn has_structures(volume: &Volume) -> bool {
    volume.looks_like_labels() && volume.stats().max > volume.stats().min
}

fn give_table(arrivals: &mut [Arrival], table: &Path) -> Result<()> {
    let mut is_used = false;
    for arrival in arrivals {
        if let Some(labels) = &mut arrival.source.look.labels {
            labels.table.get_or_insert_with(|| table.to_owned());
            arrival.is_guessed_labels = false;
            is_used = true;
        }
    }
    if is_used { Ok(()) } else { Err(table_without_labels(table)) }
}

fn table_without_labels(table: &Path) -> Error {
    Error::usage(format!(
        "{}: a label table goes with a segmentation; open the two together",
        table.display()
    ))
}

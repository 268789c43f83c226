//! From paths to a scene that shows them sensibly.

use std::path::{Path, PathBuf};

use voxfuse_formats::{Problem, Series, has_ending};
use voxfuse_loader::{Kind, Purpose};
use voxfuse_scene::file::{Fusion, Source};
use voxfuse_scene::{Pipeline, Scene, SceneError};
use voxfuse_volume::{Modality, Progress, Volume};

use crate::edits;
use crate::facts::Items;
use crate::messages::{Level, Messages};
use crate::work::Outcome;

/// Files to add to a scene.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub sources: Vec<Source>,
    pub strategy: Option<Box<Fusion>>,
}

impl Request {
    pub fn of(paths: impl IntoIterator<Item = PathBuf>) -> Self {
        Self { sources: paths.into_iter().map(Source::new).collect(), strategy: None }
    }

    /// The scene file among the paths.
    pub fn scene_file(&self) -> Option<&Path> {
        self.sources
            .iter()
            .map(|source| source.path.as_path())
            .find(|path| has_ending(path, &["toml"]))
    }
}

/// A source that has been read, and is ready to join a scene.
pub struct Arrival {
    pub source: Source,
    volume: Option<Volume>,
}

pub enum Read {
    Ready(Vec<Arrival>),
    /// The source at this position holds several series.
    Ambiguous(usize, Vec<Series>),
}

/// Reads the sources under the names that they will have in `scene`, so that they are read once.
pub fn read(
    mut scene: Scene,
    sources: &[Source],
    pipeline: &Pipeline,
    progress: &Progress,
) -> Outcome<Read> {
    let is_table = |source: &Source| has_ending(&source.path, &["txt", "ctbl", "label"]);
    let table = sources.iter().find(|source| is_table(source)).map(|table| &table.path);
    table.map(voxfuse_formats::read_label_table).transpose()?;
    let mut arrivals = Vec::new();
    for (position, source) in sources.iter().enumerate().filter(|(_, source)| !is_table(source)) {
        let (mut source, name) = (source.clone(), scene.add_source(source.clone()));
        scene.view.show = vec![name.clone()];
        let run = pipeline.evaluate(&scene, progress)?;
        let volume = match if source.is_mesh() {
            run.focus().map(|_| None)
        } else {
            run.volume(&name).map(Some)
        } {
            Err(SceneError::File(voxfuse_formats::Error {
                problem: Problem::ChooseSeries { series, .. },
                ..
            })) => {
                return Ok(Read::Ambiguous(position, series));
            }
            volume => volume?,
        };
        let is_styled = source.look.transfer.is_some() || source.look.isosurface.is_some();
        if !is_styled && volume.as_ref().is_some_and(holds_labels) {
            let labels = source.look.labels.get_or_insert_default();
            labels.table = labels.table.take().or(table.cloned());
        }
        arrivals.push(Arrival { source, volume });
    }
    match table.filter(|_| arrivals.iter().all(|arrival| arrival.source.look.labels.is_none())) {
        Some(table) => Err(format!(
            "{}: a label table goes with a segmentation. Open the two together, or load it in the Layers panel",
            table.display()
        ).into()),
        None => Ok(Read::Ready(arrivals)),
    }
}

/// Whether a volume says that it holds labels, or is patches of whole numbers on a ground of 0.
fn holds_labels(volume: &Volume) -> bool {
    if volume.meta().is_labels
        || volume.is_colour()
        || volume.meta().modality != Modality::default()
    {
        return volume.meta().is_labels;
    }
    let [width, height, depth] = volume.shape();
    let (mut row, mut inside, mut repeated) = (vec![0.0; width], 0, 0);
    for start in (0..height * depth).step_by(7).map(|row| row * width) {
        volume.read_f32(start, &mut row);
        if row.iter().any(|value| value.fract() != 0.0 || *value < 0.0) {
            return false;
        }
        for pair in row.windows(2).filter(|pair| pair[0] > 0.0 && pair[1] > 0.0) {
            (inside, repeated) = (inside + 1, repeated + usize::from(pair[0] == pair[1]));
        }
    }
    volume.stats().min == 0.0 && repeated * 10 > inside * 7
}

/// Adds what has been read to `scene`, shows it, and fuses the scans if they overlap.
pub fn arrange(
    scene: &Scene,
    arrivals: Vec<Arrival>,
    strategy: Option<Fusion>,
    known: &Items,
    pipeline: &Pipeline,
    messages: &Messages,
) -> Outcome<Scene> {
    let (registry, mut arranged) = (pipeline.registry(), scene.clone());
    let known =
        known.by_name.iter().filter_map(|(name, item)| Some((name.clone(), item.volume.clone()?)));
    let (mut volumes, is_told): (Vec<_>, _) = (known.collect(), strategy.is_some());
    let (mut joining, mut apart) = (Vec::new(), Vec::new());
    for Arrival { source, volume } in arrivals {
        let is_scan = source.look.labels.is_none();
        let name = arranged.add_source(source);
        edits::set_shown(&mut arranged, &name, true);
        let Some(volume) = volume else { continue };
        let overlaps = |(_, other): &(String, Volume)| other.grid().overlaps(volume.grid());
        if !volumes.is_empty() && !volumes.iter().any(overlaps) {
            let advice =
                "To bring them together, add the step Register to it in the Sources panel.";
            messages.tell(
                Level::Warning,
                format!("{name} does not overlap the other volumes, so it was not fused. {advice}"),
            );
            apart.push(name);
            continue;
        }
        volumes.push((name.clone(), volume));
        joining.extend(is_scan.then_some(name));
    }

    let mut scans = edits::scans(&arranged);
    scans.retain(|scan| !apart.contains(scan));
    if strategy.is_some() || arranged.fusions.is_empty() && scans.len() > 1 && !joining.is_empty() {
        let fusion = match strategy {
            Some(given) => given.of(&scans),
            None => {
                edits::fusion_by(&registry.default_for(Kind::Fusion, Purpose::Display)?, &scans)
            }
        };
        let name = arranged.add_fusion(fusion);
        edits::show_instead(&mut arranged, &name);
        apart.iter().for_each(|name| edits::set_shown(&mut arranged, name, true));
    } else if let Some(fusion) =
        scene.view.show.first().and_then(|shown| arranged.fusions.get_mut(shown))
    {
        let plugin = registry.get(Kind::Fusion, &fusion.plugin)?;
        let has_list = fusion.params.values().any(serde_json::Value::is_array);
        if !has_list && plugin.check_source_count(fusion.sources.len() + joining.len()).is_ok() {
            fusion.sources.extend_from_slice(&joining);
            arranged.view.show.retain(|shown| !joining.contains(shown));
        }
    }

    for (name, volume) in volumes.iter().filter(|_| !is_told && !joining.is_empty()) {
        let has_table = arranged.look(name).is_some_and(|look| look.colour_table.is_some());
        if has_table || volume.is_colour() || volume.meta().modality == Modality::Pet {
            edits::keep_colours_of(&mut arranged, name, &registry);
        }
    }

    // Only what is new is adjusted for looks.
    let mut adjusted = arranged.for_display(&registry)?;
    adjusted.sources.extend(scene.sources.clone());
    if scene.sources.len() > 1 {
        adjusted.view.cuts.clone_from(&scene.view.cuts);
    }
    Ok(adjusted)
}

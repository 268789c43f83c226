//! From a source's file to its processed, placed volume.

use std::sync::Arc;

use voxfuse_formats::{Loaded, Problem, ReadOptions};
use voxfuse_volume::{Place, Transform, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use super::resources::Notice;
use crate::appearance::SegmentLook;
use crate::graph::{NodeKind, ScanNode, StepCall, Time};
use crate::store::{Buffer, Holder, Product, Stored};
use crate::{Result, SceneError, readers, sidecar};

/// One frame, as its file has it.
#[derive(Clone)]
pub(super) struct FileFrame {
    pub volume: Volume,
    /// How many the file has.
    pub frames: usize,
    /// How each segment looks, from the sidecar file of a fused volume.
    pub parts: Arc<Vec<SegmentLook>>,
}

impl Stored for FileFrame {
    fn buffers(&self) -> Vec<Buffer> {
        self.volume.buffers()
    }
}

/// All frames of a file. It is empty if they do not fit in memory together.
#[derive(Clone)]
struct Series(Arc<[Loaded]>);

impl Stored for Series {
    fn buffers(&self) -> Vec<Buffer> {
        self.0.iter().map(|frame| Buffer::of_volume(&frame.volume)).collect()
    }
}

/// An [`Item`] that is a volume in a file.
#[derive(Clone, Copy)]
pub(crate) struct ScanItem<'e> {
    item: Item<'e>,
    pub node: &'e ScanNode,
}

impl<'e> Item<'e> {
    pub fn as_scan(self) -> Option<ScanItem<'e>> {
        match &self.node.kind {
            NodeKind::Scan(node) => Some(ScanItem { item: self, node }),
            _ => None,
        }
    }
}

impl<'a> Evaluation<'a> {
    /// How many frames a source's file has: more than one if it is 4D.
    pub fn frames(&self, name: &str) -> Result<usize> {
        let scan = self.item(name).ok().and_then(Item::as_scan);
        scan.map_or(Ok(1), |scan| Ok(scan.read()?.frames))
    }

    /// The same scene at another time: each 4D source that names no `frame` gives this one, counted
    /// from 0. Still scans, and what is made from them alone, are shared by all times.
    pub fn at_frame(&self, frame: usize) -> Result<Evaluation<'a>> {
        let mut time = Time { frame, ..Time::default() };
        for (name, source) in &self.scene.sources {
            if source.frame.is_none() && self.frames(name)? > 1 {
                time.series.insert(name.clone());
            }
        }
        Evaluation::new(self.pipeline, self.scene, self.progress, &time)
    }
}

impl ScanItem<'_> {
    /// The scan after its steps, moved by hand, and with exact ids if it is labels.
    pub(super) fn place(self) -> Result<Volume> {
        let ScanNode { source, processed_key, .. } = self.node;
        let mut volume = self.item.kept(Product::Processed, *processed_key, || self.process())?;
        if let Some(by_hand) = source.move_by_hand(volume.grid().centre()) {
            volume = by_hand.move_volume(volume)?;
        }
        if source.look.labels.is_some() || volume.meta().is_labels {
            // Values that are no ids are reported by whatever then needs ids.
            volume = volume.to_labels().unwrap_or(volume);
        }
        Ok(volume)
    }

    fn process(self) -> Result<Volume> {
        self.item.make_inputs()?;
        let mut volume = self.read()?.volume;
        if let Some(modality) = self.node.source.modality {
            volume.meta_mut().modality = modality;
        }
        let like = self.node.like.map(|like| self.item.run.item_at(like));
        if let Some(path) = &self.node.transform {
            let fixed = like.map(Item::grid).transpose()?;
            let (affine, notices) =
                voxfuse_formats::read_transform_between(path, fixed.as_ref(), Some(volume.grid()))?;
            notices.iter().for_each(|notice| self.item.run.tell(Notice::of_file(path, notice)));
            volume = Transform::from(affine).move_volume(volume)?;
        }
        if let Some(like) = like {
            self.item.warn_if_unrelated(&volume, like, &like.volume()?);
        }
        self.node.steps.iter().try_fold(volume, |volume, step| self.run_step(step, &volume))
    }

    fn run_step(self, step: &StepCall, input: &Volume) -> Result<Volume> {
        let Item { run, .. } = self.item;
        let name = self.item.name();
        let mut named_volume = |other: &str| {
            let node = run.graph.find(other);
            let node = node.ok_or_else(|| SceneError::Invalid(run.scene.no_such_name(other)))?;
            Item { run, node }.volume()
        };
        let outcome = step
            .filter
            .run(input, &step.params, &mut named_volume, &run.pipeline.cache, run.progress)
            .map_err(|error| match error {
                SceneError::Step(error) if !error.is_cancelled() => {
                    self.item.mistake(&["steps"], format!("`{name}`: {error}"))
                }
                error => error,
            })?;
        let notes = outcome.notices.iter().map(Notice::note);
        let warnings = outcome.warnings.iter().map(Notice::warning);
        let doubts = outcome.doubts.iter().map(Notice::doubt);
        for notice in notes.chain(warnings).chain(doubts) {
            run.tell(notice.at(Place::Item(name.to_owned())));
        }
        Ok(outcome.volume)
    }

    /// Its frame, before anything is done to it.
    pub(super) fn read(self) -> Result<FileFrame> {
        let Item { run, .. } = self.item;
        self.item.kept(Product::Read, self.node.read_key, || {
            if let Some(memory) = &self.node.source.memory {
                let volume = memory.volume().clone();
                return Ok(FileFrame { volume, frames: 1, parts: Arc::default() });
            }
            let Loaded { mut volume, frames, .. } = self.load()?;
            let parts = sidecar::restore(&self.node.path, &mut volume).unwrap_or_else(|why| {
                run.tell(Notice::warning(why.to_string()));
                Vec::new()
            });
            Ok(FileFrame { volume, frames, parts: Arc::new(parts) })
        })
    }

    fn load(self) -> Result<Loaded> {
        let Item { run, .. } = self.item;
        let name = self.item.name();
        // A word in a step or in `like` may have been meant as a name in the scene.
        if run.scene.look(name).is_none() {
            run.check_file_named(name, &self.node.path)?;
        }
        run.pipeline.inputs.note_reading(&self.node.path);
        let mut options = self.node.options.clone();
        if let Some(like) = self.node.like.map(|like| run.item_at(like)) {
            options.reference = Some(like.grid()?);
            options.reference_path = like.as_scan().map(|scan| scan.node.path.clone());
        }
        if let Some(frame) = options.frame.filter(|_| self.node.reads_series)
            && let Some(loaded) = self.series(&options)?.0.get(frame)
        {
            return Ok(loaded.clone());
        }
        let loaded = readers::read(&self.node.path, &options, &run.registry, run.progress)?;
        self.pass_on_notices(&loaded);
        Ok(loaded)
    }

    fn series(self, options: &ReadOptions) -> Result<Series> {
        let Item { run, .. } = self.item;
        let at_all_times = Holder { name: self.item.name().to_owned(), frame: None };
        run.pipeline.store.get(Product::Series, at_all_times, self.node.series_key, || {
            let read = readers::read_frames(&self.node.path, options, &run.registry, run.progress);
            let frames = match read {
                Err(error) if matches!(error.problem, Problem::TooLarge(_)) => Vec::new(),
                frames => frames?,
            };
            frames.first().into_iter().for_each(|first| self.pass_on_notices(first));
            Ok(Series(frames.into()))
        })
    }

    fn pass_on_notices(self, loaded: &Loaded) {
        for notice in &loaded.notices {
            self.item.run.tell(Notice::of_file(&self.node.path, notice));
        }
    }
}

//! From a source's file to its processed, placed volume.

use std::path::PathBuf;
use std::sync::Arc;

use voxfuse_formats::{Loaded, Problem, ReadOptions, TransformContext};
use voxfuse_volume::{Place, Transform, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use super::processing::{Processed, Processing, StepReport};
use super::resources::Notice;
use crate::appearance::SegmentLook;
use crate::graph::{NodeKind, ScanNode, StepCall, Time};
use crate::steps::Outcome;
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

    /// The transforms in the files at `paths`, one after another.
    pub(super) fn read_transforms(
        self,
        paths: &[PathBuf],
        context: &TransformContext,
    ) -> Result<Transform> {
        let (chain, notices) = voxfuse_formats::read_chain(paths, context, self.run.progress)?;
        notices.into_iter().for_each(|notice| self.run.tell(notice));
        Ok(chain)
    }
}

impl<'a> Evaluation<'a> {
    /// How many frames a source's file has: more than one if it is 4D.
    pub fn frames(&self, name: &str) -> Result<usize> {
        let scan = self.item(name).ok().and_then(Item::as_scan);
        scan.map_or(Ok(1), |scan| Ok(scan.read()?.frames))
    }

    /// What each of a source's steps doubted and measured, in their order.
    pub fn step_reports(&self, name: &str) -> Result<Vec<StepReport>> {
        let scan = self.item(name)?.as_scan();
        scan.map_or(Ok(Vec::new()), |scan| Ok(scan.processed()?.reports.to_vec()))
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
        let source = &self.node.source;
        let mut volume = self.processed()?.volume;
        if let Some(by_hand) = source.move_by_hand(volume.grid().centre()) {
            volume = by_hand.move_volume(volume)?;
        }
        if source.look.labels.is_some() || volume.meta().is_labels {
            // Values that are no ids are reported by whatever then needs ids.
            volume = volume.to_labels().unwrap_or(volume);
        }
        Ok(volume)
    }

    fn processed(self) -> Result<Processed> {
        self.item.kept(Product::Processed, self.node.processed_key, || self.process())
    }

    fn process(self) -> Result<Processed> {
        let Item { run, .. } = self.item;
        self.item.make_inputs()?;
        let mut volume = self.read()?.volume;
        if let Some(modality) = self.node.source.modality {
            volume.meta_mut().modality = modality;
        }
        if let Some(unit) = &self.node.source.unit {
            volume.meta_mut().unit = Some(unit.clone());
        }
        let like = self.node.like.map(|like| run.item_at(like));
        let mut scan = Processing::new(volume);
        if !self.node.transforms.is_empty() {
            let mut context = TransformContext::default();
            context.fixed = like.map(Item::grid).transpose()?;
            context.moving = Some(*scan.volume.grid());
            let transform = self.item.read_transforms(&self.node.transforms, &context)?;
            scan.apply(&transform, context.fixed, run.progress)?;
        }
        if let Some(like) = like {
            self.item.warn_if_unrelated(&scan.volume, like, &like.volume()?);
        }
        for step in &self.node.steps {
            let outcome = self.run_step(step, &scan.volume)?;
            scan.accept(step.filter.name(), outcome, run.progress)?;
        }
        Ok(scan.finish())
    }

    fn run_step(self, step: &StepCall, input: &Volume) -> Result<Outcome> {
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
        Ok(outcome)
    }

    /// Its frame, before anything is done to it.
    pub(super) fn read(self) -> Result<FileFrame> {
        let Item { run, .. } = self.item;
        self.item.kept(Product::Read, self.node.read_key, || {
            if let Some(memory) = &self.node.source.memory {
                let volume = memory.volume().clone();
                let parts = memory.segment_looks().0.clone();
                return Ok(FileFrame { volume, frames: 1, parts });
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

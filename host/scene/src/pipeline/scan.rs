//! From a source's file to its processed, placed volume.

use std::path::PathBuf;
use std::sync::Arc;

use voxfuse_formats::{Loaded, Problem, ReadOptions, Timeline, TransformContext};
use voxfuse_volume::{DiagnosticKind, Place, Transform, Volume};

use super::evaluation::Evaluation;
use super::item::Item;
use super::processing::{Processed, Processing, StepReport};
use super::resources::Notice;
use crate::appearance::SegmentLook;
use crate::document::InMemory;
use crate::graph::{NodeKind, ScanNode, StepCall};
use crate::steps::Outcome;
use crate::store::{Buffer, Holder, Product, Stored};
use crate::{Result, SceneError, readers, sidecar};

/// One frame, as its file has it.
#[derive(Clone)]
pub(super) struct FileFrame {
    pub volume: Volume,
    /// Which one it is.
    pub frame: usize,
    /// All that the file has.
    pub timeline: Timeline,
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

impl Evaluation<'_> {
    /// How many frames a source's file has: more than one if it is 4D.
    pub fn frames(&self, name: &str) -> Result<usize> {
        let scan = self.item(name).ok().and_then(Item::as_scan);
        scan.map_or(Ok(1), |scan| Ok(scan.read()?.timeline.frames()))
    }

    /// How far a source's transforms and steps have moved it; none if they have bent it.
    #[doc(hidden)]
    pub fn motion_by_steps(&self, name: &str) -> Result<Option<voxfuse_volume::DAffine3>> {
        let scan = self.item(name)?.as_scan();
        scan.map_or(Ok(None), |scan| Ok(scan.processed()?.motion))
    }

    /// What each of a source's steps doubted and measured, in their order.
    pub fn step_reports(&self, name: &str) -> Result<Vec<StepReport>> {
        let scan = self.item(name)?.as_scan();
        scan.map_or(Ok(Vec::new()), |scan| Ok(scan.processed()?.reports.to_vec()))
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
                return self.frame_in(memory);
            }
            let Loaded { mut volume, frame, timeline, .. } = self.load()?;
            let parts =
                sidecar::restore(&self.node.path, frame, &mut volume).unwrap_or_else(|why| {
                    run.tell(Notice::warning(why.to_string()));
                    Vec::new()
                });
            Ok(FileFrame { volume, frame, timeline, parts: Arc::new(parts) })
        })
    }

    fn frame_in(self, memory: &InMemory) -> Result<FileFrame> {
        let timeline = memory.timeline().clone();
        let count = timeline.frames();
        let frame = self.node.options.frame.filter(|_| count > 1).unwrap_or(0);
        let Some(still) = memory.frames().into_iter().nth(frame) else {
            let message = format!("there is no frame {frame} among {count}; count from 0");
            return Err(self.item.mistake(&["frame"], message));
        };
        if count > 1 && self.node.options.frame.is_none() && !self.item.run.expects_frames {
            let name = self.item.name();
            let message = format!("`{name}` has {count} frames, and the first was taken");
            self.item.run.tell(Notice::new(DiagnosticKind::Selection, message));
        }
        let parts = still.segment_looks().0.clone();
        Ok(FileFrame { volume: still.volume().clone(), frame, timeline, parts })
    }

    /// Whether its frame is the graph's.
    pub(super) fn follows_time(self) -> bool {
        self.item.run.follows_time(self.item.name())
    }

    /// All its frames, before anything is done to them; none if they do not fit in memory together.
    pub(super) fn all_frames(self) -> Result<Vec<Volume>> {
        Ok(match &self.node.source.memory {
            Some(memory) => memory.frames().iter().map(|it| it.volume().clone()).collect(),
            None => self.series(&self.options()?)?.0.iter().map(|it| it.volume.clone()).collect(),
        })
    }

    fn options(self) -> Result<ReadOptions> {
        let mut options = self.node.options.clone();
        if let Some(like) = self.node.like.map(|like| self.item.run.item_at(like)) {
            options.reference = Some(like.grid()?);
            options.reference_path = like.as_scan().map(|scan| scan.node.path.clone());
        }
        Ok(options)
    }

    fn load(self) -> Result<Loaded> {
        let Item { run, .. } = self.item;
        let name = self.item.name();
        // A word in a step or in `like` may have been meant as a name in the scene.
        if run.scene.look(name).is_none() {
            run.check_file_named(name, &self.node.path)?;
        }
        run.pipeline.inputs.note_reading(&self.node.path);
        let options = self.options()?;
        if let Some(frame) = options.frame.filter(|_| self.node.reads_series)
            && let Some(loaded) = self.series(&options)?.0.get(frame)
        {
            return Ok(loaded.clone());
        }
        let loaded = readers::read(&self.node.path, &options, &run.registry, run.progress)?;
        // A series that is about to follow the time is read again, whole, and speaks then.
        let is_glimpse = options.frame.is_none() && loaded.frames > 1 && loaded.frame == 0;
        if !(run.expects_frames && is_glimpse) {
            self.pass_on_notices(&loaded);
        }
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

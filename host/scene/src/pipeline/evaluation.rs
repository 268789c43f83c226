//! One scene on a pipeline.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use voxfuse_loader::Registry;
use voxfuse_volume::{Grid, Progress};

use super::resources::{Notice, Pipeline};
use crate::graph::{Graph, NodeId, NodeKind, Time};
use crate::store::Holder;
use crate::{Result, Scene};

/// One scene on one [`Pipeline`], at one time.
///
/// Sources and fusions are asked for by name: their [volume](Self::volume), their
/// [appearance](Self::appearance) or a [slice](Self::slice). The view is asked for as a
/// [picture](Self::picture).
pub struct Evaluation<'a> {
    pub(crate) pipeline: &'a Pipeline,
    pub(crate) scene: &'a Scene,
    pub(crate) progress: &'a Progress,
    pub(crate) registry: Arc<Registry>,
    pub(crate) graph: Arc<Graph>,
    /// The moment that the graph stands at.
    pub(super) time: Arc<Time>,
    /// The caller knows that a file may have frames, and need not be told.
    pub(super) expects_frames: bool,
    /// The grids of the fusions, as far as they have been worked out.
    pub(super) grids: RefCell<HashMap<NodeId, Grid>>,
}

impl Pipeline {
    /// Checks `scene` and its plugins' parameters, and returns the means to ask for its results.
    /// Nothing is read or computed until it is asked for.
    pub fn evaluate<'a>(
        &'a self,
        scene: &'a Scene,
        progress: &'a Progress,
    ) -> Result<Evaluation<'a>> {
        scene.check()?;
        Evaluation::new(self, scene, progress, Time::of(scene))
    }
}

impl<'a> Evaluation<'a> {
    pub(super) fn new(
        pipeline: &'a Pipeline,
        scene: &'a Scene,
        progress: &'a Progress,
        time: Time,
    ) -> Result<Self> {
        let registry = pipeline.registry();
        let graph = Arc::new(Graph::resolve(scene, &registry, &time, &pipeline.inputs)?);
        let run = Self {
            pipeline,
            scene,
            progress,
            registry,
            graph,
            time: Arc::new(time),
            expects_frames: false,
            grids: RefCell::default(),
        };
        run.trim_store(|_| false);
        Ok(run)
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        self.scene
    }

    /// The same evaluation, reporting to `progress`.
    pub(crate) fn reporting_to<'b>(&'b self, progress: &'b Progress) -> Evaluation<'b> {
        Evaluation {
            progress,
            registry: self.registry.clone(),
            graph: self.graph.clone(),
            time: self.time.clone(),
            grids: self.grids.clone(),
            ..*self
        }
    }

    pub(crate) fn tell(&self, notice: Notice) {
        self.pipeline.tell(&notice);
    }

    /// Brings the store down to its budget. Files that were read, what is shown and what that is made
    /// from directly stay, and so do the nodes that `is_awaited` names.
    pub(super) fn trim_store(&self, is_awaited: impl Fn(NodeId) -> bool) {
        let graph = &self.graph;
        let is_in_view = |id: NodeId| {
            graph.shown.iter().any(|shown| *shown == id || graph.node(*shown).needs.contains(&id))
        };
        self.pipeline.store.trim(|Holder { name, frame }| {
            let Some(node) = graph.find(name) else { return false };
            let is_file = !matches!(node.kind, NodeKind::Fusion(_));
            let is_now = frame.is_none() || *frame == node.frame;
            is_now && (is_file || is_awaited(node.id) || is_in_view(node.id))
        });
    }
}

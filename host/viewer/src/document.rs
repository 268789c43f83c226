//! The scene being edited, and its history.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use voxfuse_scene::{Pipeline, Revisions, Scene};
use voxfuse_volume::Progress;

const MAX_UNDO: usize = 200;

/// Numbers that change when a part of the scene does, to key background work by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revision {
    /// What is read and processed.
    pub voxels: u64,
    /// That, and everything else that slices depend on.
    pub content: u64,
    /// That, and the view.
    pub all: u64,
}

fn next_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Widgets change `scene` directly, and the document finds out by comparing.
pub struct Document {
    pub scene: Scene,
    /// The file that it was last read from or written to.
    pub path: Option<PathBuf>,
    identity: u64,
    snapshot: Arc<Scene>,
    revision: Revision,
    pipeline: Arc<Pipeline>,
    /// As the pipeline last gave them. It gives none for a scene with a mistake in it.
    revisions: Revisions,
    /// Changes when results may be out of date though the scene's are not, as after a metric was edited.
    generation: u64,
    committed: Arc<Scene>,
    saved: Option<Arc<Scene>>,
    past: Vec<Arc<Scene>>,
    future: Vec<Arc<Scene>>,
}

impl Document {
    pub fn new(scene: Scene, path: Option<PathBuf>, pipeline: Arc<Pipeline>) -> Self {
        let snapshot = Arc::new(scene.clone());
        let number = next_number();
        let mut document = Self {
            scene,
            path,
            identity: number,
            revision: Revision { voxels: number, content: number, all: number },
            pipeline,
            revisions: Revisions::default(),
            generation: number,
            committed: snapshot.clone(),
            saved: Some(snapshot.clone()),
            snapshot,
            past: Vec::new(),
            future: Vec::new(),
        };
        document.revise();
        document
    }

    /// A number that no other document has, and that edits leave alone.
    pub fn identity(&self) -> u64 {
        self.identity
    }

    pub fn is_empty(&self) -> bool {
        self.scene.sources.is_empty()
    }

    /// The scene at [`Self::revision`].
    pub fn snapshot(&self) -> Arc<Scene> {
        self.snapshot.clone()
    }

    pub fn revision(&self) -> Revision {
        self.revision
    }

    /// A number that changes when the voxels of a source or a fusion do.
    pub fn revision_of(&self, name: &str) -> Option<u64> {
        self.revisions.volumes.get(name).map(|revision| revision.wrapping_add(self.generation))
    }

    /// Brings the snapshot and the revision up to date, and tells whether anything had changed.
    pub fn notice_changes(&mut self) -> bool {
        let has_changed = self.scene != *self.snapshot;
        if has_changed {
            self.snapshot = Arc::new(self.scene.clone());
            self.revise();
        }
        has_changed
    }

    /// Has everything evaluated again, as after a plugin has changed.
    pub fn refresh(&mut self) {
        self.pipeline.look_for_changes(&self.snapshot);
        self.generation = next_number();
        self.revision.voxels = self.generation;
        self.revise();
    }

    fn revise(&mut self) {
        self.revision.all = next_number();
        match self
            .pipeline
            .evaluate(&self.snapshot, &Progress::default())
            .map(|run| run.revisions())
        {
            Ok(revisions) => {
                self.revision.voxels = revisions.sources.wrapping_add(self.generation);
                self.revision.content = revisions.slices.wrapping_add(self.generation);
                self.revisions = revisions;
            }
            // The sources stay loaded, and each view meets the mistake and says what it is.
            Err(_) => self.revision.content = self.revision.all,
        }
    }

    /// Makes the changes since the last call one step of the history, and tells if there were any.
    pub fn commit(&mut self) -> bool {
        self.notice_changes();
        let has_changed = self.snapshot != self.committed;
        if has_changed {
            self.past.push(std::mem::replace(&mut self.committed, self.snapshot.clone()));
            self.past.drain(..self.past.len().saturating_sub(MAX_UNDO));
            self.future.clear();
        }
        has_changed
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty() || self.snapshot != self.committed
    }

    pub fn can_redo(&self) -> bool {
        !self.future.is_empty()
    }

    pub fn undo(&mut self) {
        self.commit();
        if let Some(scene) = self.past.pop() {
            self.scene = Scene::clone(&scene);
            self.future.push(std::mem::replace(&mut self.committed, scene));
        }
    }

    pub fn redo(&mut self) {
        self.commit();
        if let Some(scene) = self.future.pop() {
            self.scene = Scene::clone(&scene);
            self.past.push(std::mem::replace(&mut self.committed, scene));
        }
    }

    pub fn is_unsaved(&self) -> bool {
        !self.is_empty() && self.saved.as_deref() != Some(&self.scene)
    }

    pub fn mark_saved(&mut self, path: PathBuf) {
        self.saved = Some(Arc::new(self.scene.clone()));
        self.path = Some(path);
    }

    pub fn mark_unsaved(&mut self) {
        self.saved = None;
    }

    /// The file's name, or else the sources'.
    pub fn title(&self) -> String {
        match self.path.as_ref().and_then(|path| path.file_name()) {
            Some(name) => name.to_string_lossy().into_owned(),
            None => self.scene.sources.keys().map(String::as_str).collect::<Vec<_>>().join(" + "),
        }
    }
}

//! The scene being edited, and its history.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use voxfuse_api::Library;
use voxfuse_api::interactive::{SceneKeys, Snapshot};
use voxfuse_scene::Scene;

const MAX_UNDO: usize = 200;

fn next_identity() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// Widgets change `scene` directly, and the document finds out by comparing.
pub struct Document {
    pub scene: Scene,
    /// The file that it was last read from or written to.
    pub path: Option<PathBuf>,
    identity: u64,
    /// `scene` as it was when changes were last noticed, with the keys for background work.
    pub snapshot: Snapshot,
    /// `scene` at the end of the last step of the history.
    committed: Arc<Scene>,
    saved: Option<Arc<Scene>>,
    past: Vec<Arc<Scene>>,
    future: Vec<Arc<Scene>>,
}

impl Document {
    pub fn new(scene: Scene, path: Option<PathBuf>, library: Library) -> Self {
        let snapshot = Snapshot::new(library, scene.clone());
        Self {
            scene,
            path,
            identity: next_identity(),
            committed: snapshot.scene().clone(),
            saved: Some(snapshot.scene().clone()),
            snapshot,
            past: Vec::new(),
            future: Vec::new(),
        }
    }

    /// A number that no other document has, and that edits leave alone.
    pub fn identity(&self) -> u64 {
        self.identity
    }

    pub fn is_empty(&self) -> bool {
        self.scene.sources.is_empty()
    }

    pub fn keys(&self) -> SceneKeys {
        self.snapshot.keys()
    }

    /// Brings the snapshot up to date, and tells whether anything had changed.
    pub fn notice_changes(&mut self) -> bool {
        self.snapshot.follow(&self.scene)
    }

    /// Makes the changes since the last call one step of the history, and tells if there were any.
    pub fn commit(&mut self) -> bool {
        self.notice_changes();
        let has_changed = *self.snapshot.scene() != self.committed;
        if has_changed {
            self.past.push(std::mem::replace(&mut self.committed, self.snapshot.scene().clone()));
            self.past.drain(..self.past.len().saturating_sub(MAX_UNDO));
            self.future.clear();
        }
        has_changed
    }

    /// Moves the time, which is no change: the history and the saved scene move with it.
    pub fn show_frame(&mut self, frame: Option<usize>) {
        self.scene.view.frame = frame;
        let kept = self.past.iter_mut().chain(&mut self.future).chain(&mut self.saved);
        for scene in kept.chain([&mut self.committed]) {
            Arc::make_mut(scene).view.frame = frame;
        }
        self.notice_changes();
    }

    pub fn can_undo(&self) -> bool {
        !self.past.is_empty() || *self.snapshot.scene() != self.committed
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

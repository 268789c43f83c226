//! A scene at one moment, with the keys of what can be made from it.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use voxfuse_loader::{Plugin, Registry};
use voxfuse_scene::{Evaluation, Scene};

use crate::{Library, Result};

/// Hashes of all that each kind of result depends on: the scene, its files and the plugins' code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SceneKeys {
    /// What is read and processed, which may take long.
    pub sources: u64,
    /// Slices, projections and scores.
    pub slices: u64,
    /// The 3D view.
    pub view: u64,
}

/// A scene that other threads can share, and its keys.
pub struct Snapshot {
    library: Library,
    scene: Arc<Scene>,
    keys: SceneKeys,
    volume_keys: BTreeMap<String, u64>,
    /// The graph knows only the plugins that the scene names, and not the metrics or projections.
    plugins_key: u64,
}

impl Snapshot {
    /// Takes a snapshot of a scene that has just been opened.
    pub fn new(library: Library, scene: Scene) -> Self {
        library.pipeline.keep_only(&scene);
        let mut snapshot = Self {
            library,
            scene: Arc::new(scene),
            keys: SceneKeys::default(),
            volume_keys: BTreeMap::new(),
            plugins_key: 0,
        };
        snapshot.look_for_changes();
        snapshot
    }

    /// The scene.
    pub fn scene(&self) -> &Arc<Scene> {
        &self.scene
    }

    /// Its keys.
    pub fn keys(&self) -> SceneKeys {
        self.keys
    }

    /// The key of what is measured on the voxels of one source or fusion.
    pub fn volume_key(&self, name: &str) -> Option<u64> {
        self.volume_keys.get(name).map(|key| hash_of((key, self.plugins_key)))
    }

    /// Follows an edit, and tells whether there was one. The results of what is gone are freed.
    pub fn follow(&mut self, scene: &Scene) -> bool {
        if *scene == *self.scene {
            return false;
        }
        self.scene = Arc::new(scene.clone());
        self.library.pipeline.keep_only(scene);
        self.renew_keys();
        true
    }

    /// Has the library use other plugins from now on, as after one was edited.
    pub fn use_plugins(&mut self, plugins: Arc<Registry>) {
        self.library.pipeline.set_registry(plugins);
        self.look_for_changes();
    }

    /// Finds out which files and plugins have changed on disk, which edits alone do not.
    pub fn look_for_changes(&mut self) {
        self.library.pipeline.look_for_changes(&self.scene);
        let plugins = self.library.plugins();
        let contents: Vec<_> = plugins.plugins().into_iter().map(content_of).collect();
        self.plugins_key = hash_of(contents);
        self.renew_keys();
    }

    fn renew_keys(&mut self) {
        // Regions and rulers are drawn over the pictures, so a stroke of a brush casts no rays.
        let mut pictured = Scene::clone(&self.scene);
        pictured.regions.clear();
        pictured.rulers.clear();
        let text = serde_json::to_string(&pictured).unwrap_or_default();
        match self.library.evaluate_as_read(&self.scene) {
            Ok(run) => {
                let revisions = run.revisions();
                self.keys.sources = revisions.sources;
                self.keys.slices = hash_of((revisions.slices, self.plugins_key));
                self.volume_keys = revisions.volumes;
            }
            // The sources stay as they were loaded, and each view meets the mistake and reports it.
            Err(_) => self.keys.slices = hash_of((&text, self.plugins_key)),
        }
        self.keys.view = hash_of((&text, self.keys.slices));
    }
}

impl Library {
    /// As [`Library::evaluate`], but without looking at every file of a DICOM folder again, which
    /// would cost more than a slice does. [`Snapshot::look_for_changes`] does that when asked.
    pub fn evaluate_as_read<'a>(&'a self, scene: &'a Scene) -> Result<Evaluation<'a>> {
        Ok(self.pipeline.evaluate(scene, &self.progress)?)
    }
}

/// Stands for a plugin's code and what it reads.
fn content_of(plugin: &Plugin) -> impl Hash + use<> {
    let defaults = plugin.params(&Default::default()).ok();
    let content = defaults.map(|params| plugin.content_key(&params));
    (plugin.name(), plugin.origin().digest.clone(), content)
}

fn hash_of(ingredients: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    ingredients.hash(&mut hasher);
    hasher.finish()
}

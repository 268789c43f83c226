//! Evaluates scenes: reads, processes, fuses and draws, redoing only what a change touches.

mod camera;
mod cuts;
mod derived;
mod design;
mod frame;
mod fusion;
mod image_stage;
mod memo;
mod output;
mod picture;
mod slices;
mod sources;
mod survey;
mod upright;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use voxfuse_gpu::Gpu;
use voxfuse_loader::{Kind, Params, Plugin, Purpose, Registry};
use voxfuse_render::Renderer;
use voxfuse_volume::{Mesh, Progress, Volume};

use crate::cache::Cache;
use crate::labels::Structures;
use crate::{Appearance, Result, Scene, SceneError, file};
use memo::{Memo, lock};

/// Something that the user should know, though the work went on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Notice {
    /// One or two sentences that name the file or the source.
    pub message: String,
    /// Whether the result may not be what was wanted.
    pub is_warning: bool,
    /// Whether it is a step's doubt about its own result, such as a poor registration.
    pub is_doubt: bool,
}

type Listener = dyn Fn(&Notice) + Send + Sync;

/// Evaluates scenes, and keeps the latest result for each name in them.
///
/// It can be shared between threads: one can draw slices while another casts rays.
pub struct Pipeline {
    registry: Mutex<Arc<Registry>>,
    listener: Box<Listener>,
    gpu: Option<Gpu>,
    cache: Cache,
    shares_resampled: bool,
    renderer: Mutex<Option<Renderer>>,
    provided: Mutex<HashMap<PathBuf, Volume>>,
    files: Memo<sources::Read>,
    processed: Memo<Volume>,
    placed: Memo<Volume>,
    meshes: Memo<Arc<Mesh>>,
    prepared: Memo<Arc<voxfuse_loader::Fusion>>,
    prepared_for_slices: Memo<Arc<voxfuse_loader::Fusion>>,
    resampled: Memo<Volume>,
    fused: Memo<Volume>,
    fused_for_slices: Memo<Volume>,
    previews: Memo<Volume>,
    appearances: Memo<Arc<Appearance>>,
    previewed: Memo<Arc<Appearance>>,
    structures: Memo<Arc<Structures>>,
    surveys: Memo<survey::Survey>,
}

impl Pipeline {
    /// A pipeline that takes its plugins from `registry`.
    pub fn new(registry: Arc<Registry>) -> Self {
        Self {
            registry: Mutex::new(registry),
            listener: Box::new(|_| {}),
            gpu: None,
            cache: Cache::standard(),
            shares_resampled: false,
            renderer: Mutex::default(),
            provided: Mutex::default(),
            files: Memo::default(),
            processed: Memo::default(),
            placed: Memo::default(),
            meshes: Memo::default(),
            prepared: Memo::default(),
            prepared_for_slices: Memo::default(),
            resampled: Memo::default(),
            fused: Memo::default(),
            fused_for_slices: Memo::default(),
            previews: Memo::default(),
            appearances: Memo::default(),
            previewed: Memo::default(),
            structures: Memo::default(),
            surveys: Memo::default(),
        }
    }

    /// Sends notices to `listener`, each when the result that it is about is made.
    #[must_use]
    pub fn on_notice(self, listener: impl Fn(&Notice) + Send + Sync + 'static) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// Draws on this device instead of the process's shared one.
    #[must_use]
    pub fn with_gpu(self, gpu: Gpu) -> Self {
        Self { gpu: Some(gpu), ..self }
    }

    /// Keeps the results of steps in this cache instead of the user's.
    #[must_use]
    pub fn with_cache(self, cache: Cache) -> Self {
        Self { cache, ..self }
    }

    /// Resamples each source whole and keeps it for the next fusion on the same grid. That costs
    /// memory, and saves time when many strategies are tried.
    #[must_use]
    pub fn keeping_resampled_sources(self) -> Self {
        Self { shares_resampled: true, ..self }
    }

    /// The plugins in use.
    pub fn registry(&self) -> Arc<Registry> {
        lock(&self.registry).clone()
    }

    /// Uses other plugins from now on. Results of those whose files changed are made again.
    pub fn set_registry(&self, registry: Arc<Registry>) {
        *lock(&self.registry) = registry;
    }

    /// Gives `volume` to every source whose `path` is this one, in place of a file.
    pub fn provide(&self, path: impl Into<PathBuf>, volume: Volume) {
        lock(&self.provided).insert(path.into(), volume);
        self.files.retain(&|_| false);
    }

    /// Frees the results for names that `scene` does not have.
    pub fn keep_only(&self, scene: &Scene) {
        let keep = |name: &str| scene.look(name).is_some();
        self.files.retain(&keep);
        self.meshes.retain(&keep);
        self.prepared.retain(&keep);
        self.prepared_for_slices.retain(&keep);
        self.fused_for_slices.retain(&keep);
        self.structures.retain(&keep);
        self.surveys.retain(&keep);
        [&self.appearances, &self.previewed].iter().for_each(|memo| memo.retain(&keep));
        [&self.processed, &self.placed, &self.resampled, &self.fused, &self.previews]
            .iter()
            .for_each(|memo| memo.retain(&keep));
    }

    /// Checks `scene` and its plugins' parameters, and returns the means to ask for its results.
    /// Nothing is read or computed until it is asked for.
    pub fn evaluate<'a>(
        &'a self,
        scene: &'a Scene,
        progress: &'a Progress,
    ) -> Result<Evaluation<'a>> {
        scene.check()?;
        let run = Evaluation {
            pipeline: self,
            scene,
            progress,
            registry: self.registry(),
            reading: RefCell::default(),
        };
        run.check_plugins()?;
        Ok(run)
    }
}

/// One scene on one [`Pipeline`].
pub struct Evaluation<'a> {
    pipeline: &'a Pipeline,
    scene: &'a Scene,
    pub(crate) progress: &'a Progress,
    pub(crate) registry: Arc<Registry>,
    /// The sources being made, to catch one that needs itself.
    reading: RefCell<Vec<String>>,
}

/// A plugin with checked parameters. Its `Debug` form changes whenever its results could.
struct Call {
    plugin: Plugin,
    params: Params,
}

impl std::fmt::Debug for Call {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (self.plugin.name(), &self.plugin.origin().digest, self.params.values()).fmt(f)
    }
}

impl Evaluation<'_> {
    /// The scene.
    pub fn scene(&self) -> &Scene {
        self.scene
    }

    fn notify(&self, is_warning: bool, message: String) {
        (self.pipeline.listener)(&Notice { message, is_warning, is_doubt: false });
    }

    fn notify_doubt(&self, message: String) {
        (self.pipeline.listener)(&Notice { message, is_warning: true, is_doubt: true });
    }

    fn look(&self, name: &str) -> Result<&file::Look> {
        self.scene.look(name).ok_or_else(|| SceneError::Invalid(self.scene.no_such_name(name)))
    }

    /// The plugin that the table at `keys` asks for, or its kind's default for pictures.
    fn call(
        &self,
        keys: &[&str],
        kind: Kind,
        id: Option<&str>,
        given: &file::Params,
    ) -> Result<Call> {
        let plugin = match id {
            Some(id) => self.registry.get(kind, id),
            None => self.registry.default_for(kind, Purpose::Display),
        };
        let plugin = plugin.map_err(|error| self.placed_error(keys, error))?;
        let params = plugin.params(given).map_err(|error| self.placed_error(keys, error))?;
        Ok(Call { plugin, params })
    }

    /// Shows the line of the table at `keys` with an error that is the scene file's fault.
    fn placed_error(&self, keys: &[&str], error: voxfuse_loader::Error) -> SceneError {
        let inside = match &error {
            _ if !self.scene.is_from_file() => return error.into(),
            voxfuse_loader::Error::Unknown(_) => vec!["plugin"],
            voxfuse_loader::Error::Param { error, .. } => vec!["params", &error.key],
            voxfuse_loader::Error::Misuse { .. } => vec![],
            _ => return error.into(),
        };
        self.scene.mistake(&[keys, &inside].concat(), &error)
    }

    /// Finds a wrong name or parameter before any time goes into reading.
    fn check_plugins(&self) -> Result<()> {
        for (name, fusion) in &self.scene.fusions {
            let call = self.strategy(name, fusion)?;
            let keys = ["fusions", name, "sources"];
            call.plugin
                .check_source_count(fusion.sources.len())
                .map_err(|error| self.placed_error(&keys, error))?;
        }
        for (name, source) in &self.scene.sources {
            self.steps(name, source)?;
        }
        for name in self.scene.names() {
            self.look_calls(name)?;
        }
        self.projection_call().map(drop)
    }

    fn with_renderer<T>(&self, draw: impl FnOnce(&mut Renderer) -> Result<T>) -> Result<T> {
        let mut slot = lock(&self.pipeline.renderer);
        let mut renderer = match slot.take() {
            Some(renderer) => renderer,
            None => Renderer::new(self.pipeline.gpu.clone().map_or_else(Gpu::shared, Ok)?),
        };
        let result = draw(&mut renderer);
        // After a fault of the adapter, the next picture starts afresh.
        if !matches!(result, Err(SceneError::Render(voxfuse_render::RenderError::Gpu(_)))) {
            *slot = Some(renderer);
        }
        result
    }
}

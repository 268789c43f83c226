//! What outlives a scene: plugins, results, the renderer, and where notices go.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use voxfuse_gpu::Gpu;
use voxfuse_loader::Registry;
use voxfuse_render::{RenderError, Renderer};
pub use voxfuse_volume::Diagnostic as Notice;
use voxfuse_volume::Volume;

use crate::cache::Cache;
use crate::inputs::Inputs;
use crate::store::{Store, lock};
use crate::{Result, Scene, SceneError};

/// The budget where the system does not tell how much memory is free.
const FALLBACK_BUDGET_BYTES: u64 = 4 << 30;

/// About the address space that a software driver and its threads take.
const DRIVER_BYTES: u128 = 400 << 20;

type Listener = dyn Fn(&Notice) + Send + Sync;

/// Evaluates scenes, and keeps the latest result for each name in them.
///
/// It can be shared between threads: one can draw slices while another casts rays.
pub struct Pipeline {
    registry: Mutex<Arc<Registry>>,
    listener: Box<Listener>,
    gpu: Option<Gpu>,
    renderer: Mutex<Option<Renderer>>,
    pub(super) inputs: Inputs,
    pub(crate) store: Store,
    pub(super) cache: Cache,
    pub(super) shares_resampled: bool,
}

impl Pipeline {
    /// A pipeline that takes its plugins from `registry`.
    pub fn new(registry: Arc<Registry>) -> Self {
        let budget =
            voxfuse_volume::available_memory().map_or(FALLBACK_BUDGET_BYTES, |free| free / 2);
        Self {
            registry: Mutex::new(registry),
            listener: Box::new(|_| {}),
            gpu: None,
            renderer: Mutex::default(),
            inputs: Inputs::default(),
            store: Store::new(budget.try_into().unwrap_or(usize::MAX)),
            cache: Cache::standard(),
            shares_resampled: false,
        }
    }

    /// Sends notices to `listener`, each when the result that it is about is made.
    #[must_use]
    pub fn on_notice(self, listener: impl Fn(&Notice) + Send + Sync + 'static) -> Self {
        Self { listener: Box::new(listener), ..self }
    }

    /// A pipeline with the same plugins, device, cache and budget, but no results or listener.
    #[doc(hidden)]
    pub fn afresh(&self) -> Self {
        Self {
            gpu: self.gpu.clone(),
            store: Store::new(self.store.budget_bytes()),
            cache: self.cache.clone(),
            shares_resampled: self.shares_resampled,
            ..Self::new(self.registry())
        }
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

    /// Keeps results in this much memory, instead of half of what is free. A scene's sources, and
    /// what its view shows, stay whatever they take.
    #[must_use]
    pub fn with_memory_budget(self, bytes: usize) -> Self {
        Self { store: Store::new(bytes), ..self }
    }

    /// The bytes that the results take which are kept now.
    pub fn memory_in_use(&self) -> usize {
        self.store.bytes()
    }

    /// Resamples each source whole and keeps it for the next fusion on the same grid. That costs
    /// memory, and saves time when many strategies are tried.
    #[must_use]
    pub fn keeping_resampled_sources(self) -> Self {
        Self { shares_resampled: true, ..self }
    }

    /// Where the results of slow steps are kept.
    pub fn cache(&self) -> &Cache {
        &self.cache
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
        self.inputs.provide(path.into(), volume.into());
    }

    /// Has those sources of `scene` read again of which any file has changed. Without this only the
    /// path itself is watched, and not the slices in a folder or the data file of a header.
    pub fn look_for_changes(&self, scene: &Scene) {
        let paths = scene.sources.values().map(|source| scene.locate(&source.path));
        self.inputs.look_for_changes(paths.collect::<BTreeSet<_>>(), &self.registry());
    }

    /// Frees the results for names that `scene` does not have.
    pub fn keep_only(&self, scene: &Scene) {
        let is_known = |name: &str| scene.look(name).is_some() || scene.regions.contains_key(name);
        self.store.retain(|holder| is_known(&holder.name));
    }

    /// Passes a notice to the [listener](Self::on_notice).
    pub fn tell(&self, notice: &Notice) {
        (self.listener)(notice);
    }

    pub(crate) fn gpu(&self) -> Result<Gpu> {
        self.gpu.clone().map_or_else(Gpu::shared, Ok).or_else(|error| {
            // A driver that cannot be loaded for lack of memory looks like none at all.
            voxfuse_volume::ensure_memory(DRIVER_BYTES)?;
            Err(error.into())
        })
    }

    pub(crate) fn with_renderer<T>(
        &self,
        draw: impl FnOnce(&mut Renderer) -> Result<T, RenderError>,
    ) -> Result<T> {
        let mut slot = lock(&self.renderer);
        let mut renderer = match slot.take() {
            Some(renderer) => renderer,
            None => Renderer::new(self.gpu()?),
        };
        let result = draw(&mut renderer);
        // After a fault of the adapter, the next picture starts afresh.
        if !matches!(result, Err(RenderError::Gpu(_))) {
            *slot = Some(renderer);
        }
        result.map_err(SceneError::from)
    }
}

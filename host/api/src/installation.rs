//! What this machine offers voxfuse: adapters, plugins, an interpreter and a cache.

use std::fmt;
use std::path::PathBuf;

use serde::{Serialize, Serializer};
use voxfuse_gpu::{ADAPTER_VARIABLE, AdapterReport, Gpu, MEMORY_VARIABLE, MemoryBudget};
use voxfuse_loader::{Folder, Registry};
use voxfuse_scene::SceneError;
use voxfuse_scene::cache::Cache;

use crate::{Library, Result};

const BYTES_PER_MIB: u64 = 1 << 20;

/// A report on the installation. It displays as text for a person, and serialises for a program.
#[derive(Debug, Serialize)]
pub struct Installation {
    version: &'static str,
    plugin_api: &'static str,
    threads: usize,
    adapter: Option<AdapterReport>,
    #[serde(rename = "gpu_memory_budget_bytes", serialize_with = "as_bytes")]
    gpu_memory_budget: Option<MemoryBudget>,
    adapters: Vec<AdapterReport>,
    plugins: usize,
    plugin_folders: Vec<PluginFolder>,
    #[serde(skip)]
    built_in_plugins: usize,
    plugin_problems: Vec<String>,
    python: String,
    cache: Option<CacheUse>,
}

/// A folder on the search path. It serialises as its path.
#[derive(Debug, Serialize)]
#[serde(transparent)]
struct PluginFolder {
    #[serde(serialize_with = "as_text")]
    path: PathBuf,
    /// How many of the plugins in use are from here; none if there is no such folder.
    #[serde(skip)]
    plugins: Option<usize>,
}

/// The disk cache. It serialises as its path.
#[derive(Debug, Serialize)]
#[serde(transparent)]
struct CacheUse {
    #[serde(serialize_with = "as_text")]
    path: PathBuf,
    #[serde(skip)]
    used_bytes: u64,
    #[serde(skip)]
    capacity_bytes: u64,
}

impl Library {
    /// Looks at the installation, which opens the graphics adapter if there is one.
    pub fn installation(&self) -> Installation {
        let gpu = Gpu::shared().ok();
        let registry = self.plugins();
        let plugins = registry.plugins();
        let folders = registry.search_path().folders().iter();
        Installation {
            version: env!("CARGO_PKG_VERSION"),
            plugin_api: voxfuse_plugin::VERSION,
            threads: std::thread::available_parallelism().map_or(1, usize::from),
            adapter: gpu.as_ref().map(|gpu| gpu.report().clone()),
            gpu_memory_budget: gpu.as_ref().map(Gpu::memory_budget),
            adapters: voxfuse_gpu::adapters(),
            plugins: plugins.len(),
            plugin_folders: folders.map(|folder| PluginFolder::of(folder, &registry)).collect(),
            built_in_plugins: plugins.iter().filter(|plugin| plugin.path().is_none()).count(),
            plugin_problems: registry.problems().map(ToString::to_string).collect(),
            python: voxfuse_loader::Python::default().program().display().to_string(),
            cache: CacheUse::of(&Cache::standard()),
        }
    }

    /// Fails, and says what to install, if nothing can be rendered in 3D.
    pub fn check_graphics(&self) -> Result<()> {
        Gpu::shared().map_err(SceneError::from)?;
        Ok(())
    }
}

impl PluginFolder {
    fn of(folder: &Folder, registry: &Registry) -> Self {
        let from_here = registry.plugins().into_iter().filter(|plugin| {
            let is_inside = plugin.path().is_some_and(|path| path.starts_with(&folder.path));
            is_inside && plugin.origin().place == folder.place
        });
        let plugins = folder.path.exists().then(|| from_here.count());
        Self { path: folder.path.clone(), plugins }
    }
}

impl CacheUse {
    fn of(cache: &Cache) -> Option<Self> {
        let path = cache.folder()?.to_owned();
        Some(Self { path, used_bytes: cache.size_bytes(), capacity_bytes: cache.capacity() })
    }
}

impl Installation {
    fn describe_adapters(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.adapter {
            None => writeln!(f, "Adapter: none")?,
            Some(adapter) => {
                let side = adapter.max_texture_side_3d;
                let buffer_mib = adapter.max_buffer_bytes / BYTES_PER_MIB;
                writeln!(f, "Adapter: {adapter}")?;
                writeln!(f, "  driver: {}", adapter.driver)?;
                writeln!(
                    f,
                    "  limits: 3D textures of {side} voxels a side, buffers of {buffer_mib} MiB"
                )?;
            }
        }
        if let Some(budget) = self.gpu_memory_budget {
            writeln!(f, "  memory budget: {budget}; set it with {MEMORY_VARIABLE}")?;
        }
        if self.adapter.as_ref().is_some_and(|adapter| adapter.software) {
            let advice = "If this machine has a GPU, install that GPU's Vulkan driver.";
            writeln!(f, "  It runs on the CPU. {advice}")?;
        }
        let backend_in_use = self.adapter.as_ref().map(|adapter| &adapter.backend);
        for other in self.adapters.iter().filter(|other| Some(*other) != self.adapter.as_ref()) {
            let setting = match Some(&other.backend) == backend_in_use {
                true => ADAPTER_VARIABLE.to_owned(),
                false => format!("WGPU_BACKEND={}", other.backend),
            };
            writeln!(f, "  also: {other}; choose it with {setting}")?;
        }
        Ok(())
    }

    fn describe_plugins(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let failed = self.plugin_problems.len();
        writeln!(f, "Plugins: {} in use, {failed} files failed. In search order:", self.plugins)?;
        for folder in &self.plugin_folders {
            let found = folder.plugins.map_or("no such folder".into(), |count| count.to_string());
            writeln!(f, "  {}: {found}", folder.path.display())?;
        }
        writeln!(f, "  built in: {}", self.built_in_plugins)?;
        writeln!(f, "  Python plugins run in: {}", self.python)
    }
}

impl fmt::Display for Installation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { version, plugin_api, threads, .. } = self;
        writeln!(f, "voxfuse {version}, plugin API {plugin_api}, {threads} threads\n")?;
        self.describe_adapters(f)?;
        writeln!(f)?;
        self.describe_plugins(f)?;
        let Some(cache) = &self.cache else { return write!(f, "\nCache: off") };
        let used_mib = cache.used_bytes / BYTES_PER_MIB;
        let capacity_mib = cache.capacity_bytes / BYTES_PER_MIB;
        write!(f, "\nCache: {} ({used_mib} of {capacity_mib} MiB)", cache.path.display())
    }
}

fn as_bytes<S: Serializer>(budget: &Option<MemoryBudget>, to: S) -> Result<S::Ok, S::Error> {
    budget.map(|budget| budget.bytes()).serialize(to)
}

/// Serde's own way fails on a path that is not Unicode.
fn as_text<S: Serializer>(path: &std::path::Path, to: S) -> Result<S::Ok, S::Error> {
    path.to_string_lossy().serialize(to)
}

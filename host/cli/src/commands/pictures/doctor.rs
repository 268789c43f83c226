//! `voxfuse doctor`.

use std::fmt::Write;

use serde_json::json;
use voxfuse_gpu::Gpu;
use voxfuse_loader::Registry;
use voxfuse_scene::cache::Cache;

use crate::context::Context;

/// Show the graphics adapter, its limits and the plugin folders, and say what to install
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  voxfuse doctor\n  VOXFUSE_ADAPTER=llvmpipe voxfuse doctor --json"
)]
pub struct Args {
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

impl Args {
    /// Fails, after the report, if nothing can be rendered.
    pub fn run(self, context: &Context) -> anyhow::Result<()> {
        let gpu = Gpu::shared();
        let in_use = gpu.as_ref().ok();
        let registry = context.registry();
        let cache = Cache::standard();
        if self.json {
            let folders = registry.search_path().folders().iter();
            context.terminal.print_json(&json!({
                "version": env!("CARGO_PKG_VERSION"),
                "plugin_api": voxfuse_plugin::VERSION,
                "threads": threads(),
                "adapter": in_use.map(Gpu::report),
                "gpu_memory_budget_bytes": in_use.map(|gpu| gpu.memory_budget().bytes()),
                "adapters": voxfuse_gpu::adapters(),
                "plugins": registry.plugins().len(),
                "plugin_folders": folders.map(|folder| folder.path.to_string_lossy()).collect::<Vec<_>>(),
                "plugin_problems": registry.problems().map(ToString::to_string).collect::<Vec<_>>(),
                "python": python(),
                "cache": cache.folder().map(|folder| folder.to_string_lossy()),
            }))?;
        } else {
            context.terminal.print(report(in_use, &registry, &cache)?)?;
        }
        Ok(gpu.map(drop)?)
    }
}

fn python() -> String {
    voxfuse_loader::Python::default().program().display().to_string()
}

fn threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

fn report(
    in_use: Option<&Gpu>,
    registry: &Registry,
    cache: &Cache,
) -> Result<String, std::fmt::Error> {
    let mut text = format!(
        "voxfuse {}, plugin API {}, {} threads\n",
        env!("CARGO_PKG_VERSION"),
        voxfuse_plugin::VERSION,
        threads()
    );
    match in_use {
        None => writeln!(text, "\nAdapter: none")?,
        Some(gpu) => {
            let adapter = gpu.report();
            writeln!(
                text,
                "\nAdapter: {} ({}, {})\n  driver: {}",
                adapter.name, adapter.kind, adapter.backend, adapter.driver
            )?;
            let side = adapter.max_texture_side_3d;
            let buffer_mib = adapter.max_buffer_bytes >> 20;
            writeln!(
                text,
                "  limits: 3D textures of {side} voxels a side, buffers of {buffer_mib} MiB"
            )?;
            let variable = voxfuse_gpu::MEMORY_VARIABLE;
            writeln!(text, "  memory budget: {}; set it with {variable}", gpu.memory_budget())?;
            if adapter.software {
                writeln!(
                    text,
                    "  It runs on the CPU. If this machine has a GPU, install that GPU's Vulkan driver."
                )?;
            }
        }
    }
    for other in voxfuse_gpu::adapters()
        .iter()
        .filter(|other| in_use.is_none_or(|used| used.report().name != other.name))
    {
        writeln!(
            text,
            "  also: {} ({}); choose it with {}",
            other.name,
            other.kind,
            voxfuse_gpu::ADAPTER_VARIABLE
        )?;
    }

    let plugins = registry.plugins();
    writeln!(
        text,
        "\nPlugins: {} in use, {} files failed. In search order:",
        plugins.len(),
        registry.problems().count()
    )?;
    for folder in registry.search_path().folders() {
        let count = plugins
            .iter()
            .filter(|plugin| {
                plugin.origin().place == folder.place
                    && plugin.path().is_some_and(|path| path.starts_with(&folder.path))
            })
            .count();
        let found = if folder.path.exists() { count.to_string() } else { "no such folder".into() };
        writeln!(text, "  {}: {found}", folder.path.display())?;
    }
    writeln!(
        text,
        "  built in: {}",
        plugins.iter().filter(|plugin| plugin.path().is_none()).count()
    )?;
    writeln!(text, "  Python plugins run in: {}", python())?;
    match cache.folder() {
        Some(folder) => write!(
            text,
            "\nCache: {} ({} of {} MiB)",
            folder.display(),
            cache.size_bytes() >> 20,
            cache.capacity() >> 20
        )?,
        None => write!(text, "\nCache: off")?,
    }
    Ok(text)
}

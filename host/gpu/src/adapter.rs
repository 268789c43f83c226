//! Which adapter is used, with which features and limits.

use serde::Serialize;
use wgpu::{Adapter, DeviceType, Features};

use crate::GpuError;

/// The environment variable that picks an adapter by any part of its name.
pub const ADAPTER_VARIABLE: &str = "VOXFUSE_ADAPTER";

/// An adapter and the limits that matter to volumes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AdapterReport {
    /// The adapter's own name.
    pub name: String,
    /// `discrete GPU`, `integrated GPU`, `virtual GPU`, `software` or `other`.
    pub kind: &'static str,
    /// `vulkan`, `metal` or `dx12`.
    pub backend: String,
    /// The driver's name and version.
    pub driver: String,
    /// Whether it runs on the CPU.
    pub software: bool,
    /// The longest side of a 3D texture; a longer volume is drawn in bricks.
    pub max_texture_side_3d: u32,
    /// The longest side of a 2D texture.
    pub max_texture_side_2d: u32,
    /// The largest buffer.
    pub max_buffer_bytes: u64,
    /// Whether its sampler interpolates 16-bit voxels.
    pub filters_16_bit: bool,
}

impl AdapterReport {
    pub(crate) fn of(adapter: &Adapter) -> Self {
        let (info, limits) = (adapter.get_info(), adapter.limits());
        Self {
            kind: rank(info.device_type).1,
            backend: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            software: info.device_type == DeviceType::Cpu,
            max_texture_side_3d: limits.max_texture_dimension_3d,
            max_texture_side_2d: limits.max_texture_dimension_2d,
            max_buffer_bytes: limits.max_buffer_size,
            filters_16_bit: adapter.features().contains(Features::TEXTURE_FORMAT_16BIT_NORM),
            name: info.name,
        }
    }
}

impl std::fmt::Display for AdapterReport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({}, {})", self.name, self.kind, self.backend)
    }
}

/// Every adapter on this machine, the preferred ones first.
pub fn adapters() -> Vec<AdapterReport> {
    let mut adapters = enumerate();
    adapters.sort_by_key(|adapter| rank(adapter.get_info().device_type));
    adapters.iter().map(AdapterReport::of).collect()
}

pub(crate) fn enumerate() -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // Older lavapipe reports no conformance version, and would be hidden.
    descriptor.flags = wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER;
    let instance = wgpu::Instance::new(descriptor.with_env());
    pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()))
}

/// The adapter named in [`ADAPTER_VARIABLE`], else a GPU if there is one, else a software one.
pub(crate) fn choose_adapter(adapters: &[Adapter]) -> Result<&Adapter, GpuError> {
    let found = adapters.iter().map(Adapter::get_info).map(|info| (info.name, info.device_type));
    let wanted = std::env::var(ADAPTER_VARIABLE).unwrap_or_default();
    Ok(&adapters[choose(&found.collect::<Vec<_>>(), &wanted)?])
}

fn choose(found: &[(String, DeviceType)], wanted: &str) -> Result<usize, GpuError> {
    let matching =
        (0..found.len()).filter(|&i| found[i].0.to_lowercase().contains(&wanted.to_lowercase()));
    matching.min_by_key(|&i| rank(found[i].1)).ok_or_else(|| match found {
        [] => GpuError::NoAdapter,
        _ => GpuError::NoSuchAdapter {
            wanted: wanted.to_owned(),
            found: found.iter().map(|(name, _)| name.clone()).collect(),
        },
    })
}

fn rank(kind: DeviceType) -> (u8, &'static str) {
    match kind {
        DeviceType::DiscreteGpu => (0, "discrete GPU"),
        DeviceType::IntegratedGpu => (1, "integrated GPU"),
        DeviceType::VirtualGpu => (2, "virtual GPU"),
        DeviceType::Other => (3, "other"),
        DeviceType::Cpu => (4, "software"),
    }
}

/// Whether the adapter is a software one that can bind small integers as storage textures.
pub(crate) fn prefers_storage(adapter: &Adapter) -> bool {
    let readable = |format| {
        let flags = adapter.get_texture_format_features(format).flags;
        flags.contains(wgpu::TextureFormatFeatureFlags::STORAGE_READ_ONLY)
    };
    adapter.get_info().device_type == DeviceType::Cpu
        && adapter.get_info().backend == wgpu::Backend::Vulkan
        && [wgpu::TextureFormat::R8Uint, wgpu::TextureFormat::R16Uint].into_iter().all(readable)
}

/// What to ask of `adapter`: all of its limits, and the formats for voxels that it has.
pub fn device_descriptor(adapter: &Adapter) -> wgpu::DeviceDescriptor<'static> {
    let wanted =
        Features::TEXTURE_FORMAT_16BIT_NORM | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    wgpu::DeviceDescriptor {
        label: Some("voxfuse"),
        required_features: adapter.features() & wanted,
        required_limits: adapter.limits(),
        memory_hints: wgpu::MemoryHints::MemoryUsage,
        ..Default::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn machine() -> Vec<(String, DeviceType)> {
        vec![
            ("llvmpipe".into(), DeviceType::Cpu),
            ("Intel UHD".into(), DeviceType::IntegratedGpu),
            ("Radeon".into(), DeviceType::DiscreteGpu),
        ]
    }

    #[test]
    fn a_gpu_is_preferred_and_software_is_the_fallback() {
        assert_eq!(choose(&machine(), ""), Ok(2));
        assert_eq!(choose(&machine()[..2], ""), Ok(1));
        assert_eq!(choose(&machine()[..1], ""), Ok(0));
    }

    #[test]
    fn a_name_overrides_the_preference() {
        assert_eq!(choose(&machine(), "LLVM"), Ok(0));
        let message = choose(&machine(), "nvidia").unwrap_err().to_string();
        assert!(message.contains("nvidia") && message.contains("Intel UHD"), "{message}");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn no_adapter_says_what_to_install() {
        assert!(choose(&[], "").unwrap_err().to_string().contains("mesa-vulkan-drivers"));
    }
}

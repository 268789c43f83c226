//! Which adapter is used, with which features and limits.
//!
//! Vulkan, Metal and Direct3D 12 come first. OpenGL takes time to start, so it is looked at only
//! where it may offer more: when they have no adapter that will do, or only a software one on a
//! machine that has a GPU, as under WSL and in hosted notebooks.

use serde::Serialize;
use wgpu::{Adapter, Backends, DeviceType, Features};

use crate::{ADAPTER_VARIABLE, GpuError};

/// Files that Linux has only where there is a GPU: Mesa's, NVIDIA's and WSL's.
const GPU_DEVICE_FILES: [&str; 3] = ["/dev/dri/renderD128", "/dev/nvidiactl", "/dev/dxg"];

/// An adapter and the limits that matter to volumes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AdapterReport {
    /// The adapter's own name.
    pub name: String,
    /// `discrete GPU`, `integrated GPU`, `virtual GPU`, `software` or `other`.
    pub kind: &'static str,
    /// `vulkan`, `metal`, `dx12` or `gl`.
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
        let info = adapter.get_info();
        let limits = adapter.limits();
        Self {
            kind: kind_name(info.device_type),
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
    let mut adapters = enumerate(&instance());
    adapters.extend(opengl_adapters());
    adapters.sort_by_key(|adapter| preference(adapter.get_info().device_type));
    adapters.iter().map(AdapterReport::of).collect()
}

/// An instance of the back ends that come first, or of those that `WGPU_BACKEND` names.
pub(crate) fn instance() -> wgpu::Instance {
    instance_of(Backends::PRIMARY)
}

/// None if `WGPU_BACKEND` is set, since [`instance`] then has all that may be used.
fn opengl_adapters() -> Vec<Adapter> {
    match Backends::from_env() {
        Some(_) => Vec::new(),
        None => enumerate(&instance_of(Backends::GL)),
    }
}

fn instance_of(backends: Backends) -> wgpu::Instance {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.backends = backends;
    // Older lavapipe reports no conformance version, and would be hidden.
    descriptor.flags = wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER;
    wgpu::Instance::new(descriptor.with_env())
}

pub(crate) fn enumerate(instance: &wgpu::Instance) -> Vec<Adapter> {
    let mut adapters = pollster::block_on(instance.enumerate_adapters(Backends::all()));
    adapters.retain(|adapter| {
        let info = adapter.get_info();
        let version = format!("{} {}", info.driver, info.driver_info);
        info.backend != wgpu::Backend::Gl || is_recent_opengl(&version)
    });
    adapters
}

/// Whether a driver's `version` text is that of OpenGL 4.3 or OpenGL ES 3.1, or later. An older one
/// cannot compile the shaders, and must not take the place of a software adapter that can.
fn is_recent_opengl(version: &str) -> bool {
    let numbers = |word: &str| {
        let mut parts = word.split('.').map(str::parse::<u32>);
        Some([parts.next()?.ok()?, parts.next()?.ok()?])
    };
    let least = if version.contains("OpenGL ES") { [3, 1] } else { [4, 3] };
    version.split_whitespace().find_map(numbers).is_some_and(|found| found >= least)
}

/// The adapter named in [`ADAPTER_VARIABLE`], else a GPU if there is one, else a software one.
pub(crate) fn choose_adapter() -> Result<Adapter, GpuError> {
    let mut adapters = enumerate(&instance());
    let best = candidates(&adapters).ok().map(|found| found[0].get_info().device_type);
    let has_gpu = GPU_DEVICE_FILES.iter().any(|file| std::path::Path::new(file).exists());
    if opengl_may_offer_more(best, has_gpu) {
        adapters.extend(opengl_adapters());
    }
    Ok(candidates(&adapters)?.remove(0))
}

/// `best` is the kind of the best adapter that the other back ends have.
fn opengl_may_offer_more(best: Option<DeviceType>, has_gpu: bool) -> bool {
    best.is_none_or(|kind| kind == DeviceType::Cpu && has_gpu)
}

/// Those `adapters` that [`ADAPTER_VARIABLE`] allows, the preferred ones first. There is at least one.
pub(crate) fn candidates(adapters: &[Adapter]) -> Result<Vec<Adapter>, GpuError> {
    let infos = adapters.iter().map(Adapter::get_info);
    let found: Vec<_> = infos.map(|info| (info.name, info.device_type)).collect();
    let wanted = std::env::var(ADAPTER_VARIABLE).unwrap_or_default();
    let chosen = choose(&found, &wanted)?;
    Ok(chosen.into_iter().map(|index| adapters[index].clone()).collect())
}

fn choose(found: &[(String, DeviceType)], wanted: &str) -> Result<Vec<usize>, GpuError> {
    if found.is_empty() {
        return Err(GpuError::NoAdapter);
    }
    let is_wanted = |&index: &usize| found[index].0.to_lowercase().contains(&wanted.to_lowercase());
    let mut matching: Vec<_> = (0..found.len()).filter(is_wanted).collect();
    if matching.is_empty() {
        let found = found.iter().map(|(name, _)| name.clone()).collect();
        return Err(GpuError::NoSuchAdapter { wanted: wanted.to_owned(), found });
    }
    matching.sort_by_key(|&index| preference(found[index].1));
    Ok(matching)
}

/// The lowest is chosen first.
fn preference(kind: DeviceType) -> u8 {
    match kind {
        DeviceType::DiscreteGpu => 0,
        DeviceType::IntegratedGpu => 1,
        DeviceType::VirtualGpu => 2,
        DeviceType::Other => 3,
        DeviceType::Cpu => 4,
    }
}

fn kind_name(kind: DeviceType) -> &'static str {
    match kind {
        DeviceType::DiscreteGpu => "discrete GPU",
        DeviceType::IntegratedGpu => "integrated GPU",
        DeviceType::VirtualGpu => "virtual GPU",
        DeviceType::Other => "other",
        DeviceType::Cpu => "software",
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

/// What to ask of `adapter`: all of its limits, and those of the features in use that it has.
pub fn device_descriptor(adapter: &Adapter) -> wgpu::DeviceDescriptor<'static> {
    // Two for the formats of voxels, and one for meshes to show that they were drawn.
    let wanted = Features::TEXTURE_FORMAT_16BIT_NORM
        | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES
        | Features::VERTEX_WRITABLE_STORAGE;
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
        assert_eq!(choose(&machine(), ""), Ok(vec![2, 1, 0]));
        assert_eq!(choose(&machine()[..2], ""), Ok(vec![1, 0]));
        assert_eq!(choose(&machine()[..1], ""), Ok(vec![0]));
    }

    #[test]
    fn opengl_is_started_only_where_it_may_offer_more() {
        assert!(opengl_may_offer_more(None, false));
        assert!(opengl_may_offer_more(Some(DeviceType::Cpu), true));
        assert!(!opengl_may_offer_more(Some(DeviceType::Cpu), false));
        assert!(!opengl_may_offer_more(Some(DeviceType::IntegratedGpu), true));
    }

    #[test]
    fn an_old_opengl_is_no_adapter() {
        for recent in
            ["4.5 (Core Profile) Mesa 22.3.6", "4.6.0 NVIDIA 535.104", "OpenGL ES 3.1 Mesa"]
        {
            assert!(is_recent_opengl(recent), "{recent}");
        }
        for old in ["4.2 (Core Profile) Mesa 23.2.1", "OpenGL ES 3.0 Mesa 22.3.6", "3.3", ""] {
            assert!(!is_recent_opengl(old), "{old}");
        }
    }

    #[test]
    fn a_name_overrides_the_preference() {
        assert_eq!(choose(&machine(), "LLVM"), Ok(vec![0]));
        let message = choose(&machine(), "nvidia").unwrap_err().to_string();
        assert!(message.contains("nvidia") && message.contains("Intel UHD"), "{message}");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn no_adapter_says_what_to_install() {
        assert!(choose(&[], "").unwrap_err().to_string().contains("mesa-vulkan-drivers"));
    }
}

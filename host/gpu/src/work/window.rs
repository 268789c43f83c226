//! Opening a device that can draw to a window.

use wgpu::DeviceType;

use crate::adapter::{candidates, enumerate, instance};
use crate::{Gpu, GpuError};

/// Opens a device of its own for a window, on the preferred adapter that can present to it, and
/// gives the window's surface with that device. Unless `allow_software`, it passes software
/// adapters over, and gives none if there is no other. OpenGL is never used for a window.
pub fn open_for_window(
    window: impl Into<wgpu::SurfaceTarget<'static>>,
    allow_software: bool,
) -> Result<Option<(Gpu, wgpu::Surface<'static>)>, GpuError> {
    let instance = instance();
    let mut adapters = match candidates(&enumerate(&instance)) {
        Err(GpuError::NoAdapter | GpuError::NoSuchAdapter { .. }) if !allow_software => {
            return Ok(None);
        }
        adapters => adapters?,
    };
    adapters.retain(|adapter| adapter.get_info().backend != wgpu::Backend::Gl);
    adapters.retain(|adapter| allow_software || adapter.get_info().device_type != DeviceType::Cpu);
    let Some(preferred) = adapters.first() else { return Ok(None) };
    let refusal = |reason: String| GpuError::Open { adapter: preferred.get_info().name, reason };
    let surface = instance.create_surface(window).map_err(|error| refusal(error.to_string()))?;
    let presenting = adapters.iter().find(|adapter| adapter.is_surface_supported(&surface));
    let adapter = presenting.ok_or_else(|| refusal("it cannot present to this display".into()))?;
    Ok(Some((Gpu::open_on(adapter)?, surface)))
}

//! Chooses the graphics adapter for voxfuse and compiles its shaders.
//!
//! This is the one place that decides the adapter, its features and its limits, so that the
//! command line, a window and the tests all draw alike. A [`Gpu`] turns every fault of the device
//! (a shader that does not compile, a failed allocation, a lost device) into a [`GpuError`].

mod adapter;
mod device;
mod error;

pub use adapter::{ADAPTER_VARIABLE, AdapterReport, adapters, device_descriptor};
pub use device::Gpu;
pub use error::GpuError;
pub use wgpu;

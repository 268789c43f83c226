//! Chooses the graphics adapter for voxfuse and compiles its shaders.
//!
//! This is the one place that decides the adapter, its features and its limits, so that the
//! command line, a window and the tests all draw alike. A [`Gpu`] turns every fault of the device
//! (a shader that does not compile, a failed allocation, a lost device) into a [`GpuError`].

mod adapter;
mod budget;
mod device;
mod error;
mod panics;
mod variables;
#[doc(hidden)]
pub mod work;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use adapter::{AdapterReport, adapters, device_descriptor};
pub use budget::{MemoryBudget, set_memory_budget};
pub use device::Gpu;
pub use error::GpuError;
pub use variables::{ADAPTER_VARIABLE, MEMORY_VARIABLE};
pub use wgpu;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

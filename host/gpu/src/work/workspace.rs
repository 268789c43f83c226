//! Starts work again in less memory when the adapter runs out.
//!
//! No portable call tells how much memory is free, so it is found by trial. Each trial has a new
//! device: wgpu gives a device up when a staging buffer cannot be allocated, and its allocator
//! keeps large blocks for as long as it lives.

use crate::{Gpu, GpuError, MemoryBudget};

/// A device with everything that one user of it, such as a renderer, keeps there.
pub struct Workspace<State> {
    adapter: wgpu::Adapter,
    /// Whether the device is the process's shared one, as its successors then are.
    is_shared: bool,
    /// None after even the least budget was too much.
    gpu: Option<Gpu>,
    state: Option<State>,
}

impl<State> Workspace<State> {
    /// An empty workspace on this device.
    pub fn new(gpu: Gpu) -> Self {
        let adapter = gpu.adapter().clone();
        Self { adapter, is_shared: gpu.is_shared(), gpu: Some(gpu), state: None }
    }

    /// What is on the device, once there has been any work.
    pub fn state(&self) -> Option<&State> {
        self.state.as_ref()
    }

    /// The adapter that all of its devices are on.
    pub fn adapter(&self) -> crate::AdapterReport {
        crate::AdapterReport::of(&self.adapter)
    }

    /// Whether the device is gone.
    pub fn is_lost(&self) -> bool {
        self.gpu.as_ref().is_some_and(Gpu::is_lost)
    }

    /// Runs `work`, and again on a new `State` with a lower [`Gpu::memory_budget`] for as long as
    /// it runs out of memory. The budget that served is kept for later work.
    pub fn run<T, Error: From<GpuError>>(
        &mut self,
        new_state: impl Fn(Gpu) -> State,
        is_out_of_memory: impl Fn(&Error) -> bool,
        mut work: impl FnMut(&mut State) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut gpu = match self.gpu.take() {
            Some(gpu) => gpu,
            None => Gpu::reopen(&self.adapter, MemoryBudget::configured()?, self.is_shared)?,
        };
        loop {
            let state = self.state.get_or_insert_with(|| new_state(gpu.clone()));
            let outcome = work(state);
            if !outcome.as_ref().is_err_and(&is_out_of_memory) {
                self.gpu = Some(gpu);
                return outcome;
            }
            let lower = gpu.next_lower_budget();
            self.state = None;
            gpu.retire();
            if lower.is_none() {
                return outcome;
            }
            gpu = Gpu::reopen(&self.adapter, lower, self.is_shared)?;
        }
    }
}

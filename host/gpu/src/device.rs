//! An open device whose faults are errors.

use std::sync::{Arc, Mutex, MutexGuard, mpsc};

use voxfuse_shaders::engine::inline_aliases;

use crate::panics::contained;
use crate::{AdapterReport, GpuError, MemoryBudget, adapter, lock};

/// The least that wgpu's allocator takes from the driver at a time. By default its blocks grow to
/// 64 MiB, most of which may lie unused.
const SMALL_BLOCK_BYTES: u64 = 4 << 20;

/// The process's one device, if it has been opened.
fn shared_device() -> MutexGuard<'static, Option<Gpu>> {
    static SHARED: Mutex<Option<Gpu>> = Mutex::new(None);
    let mut shared = lock(&SHARED);
    // A forked child lacks the driver's threads, and would wait for them if it dropped the device.
    std::mem::forget(shared.take_if(|gpu| gpu.process != std::process::id()));
    shared
}

/// An open graphics device. Clones share it, and it can be used from any thread.
#[derive(Clone, Debug)]
pub struct Gpu {
    adapter: wgpu::Adapter,
    device: wgpu::Device,
    queue: wgpu::Queue,
    report: Arc<AdapterReport>,
    storage_textures: u32,
    /// None while none is set and memory has not run out.
    budget: Option<MemoryBudget>,
    faults: Arc<Mutex<Faults>>,
    /// The id of the process that opened it.
    process: u32,
}

#[derive(Debug, Default)]
struct Faults {
    /// Why the device is gone. Every later call reports it.
    lost: Option<GpuError>,
    /// Raised outside every scope, and not yet reported.
    stray: Option<GpuError>,
}

impl Faults {
    /// Collects the device's faults from now on, at which wgpu would otherwise panic.
    fn watch(device: &wgpu::Device) -> Arc<Mutex<Self>> {
        let faults = Arc::<Mutex<Self>>::default();
        let on_error = faults.clone();
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            lock(&on_error).stray.get_or_insert(error.into());
        }));
        let on_loss = faults.clone();
        device.set_device_lost_callback(move |reason, message| {
            let why =
                if message.is_empty() { format!("{reason:?}").to_lowercase() } else { message };
            lock(&on_loss).lost = Some(GpuError::of_loss(why));
        });
        faults
    }
}

impl Gpu {
    /// The process's one device, opened on first use and again after it is lost.
    pub fn shared() -> Result<Self, GpuError> {
        let mut shared = shared_device();
        // A lost device's memory is freed before another is opened.
        shared.take_if(|gpu| gpu.is_lost());
        match &*shared {
            Some(gpu) => Ok(gpu.clone()),
            None => Ok(shared.insert(Self::open()?).clone()),
        }
    }

    /// Opens a device of its own on the preferred adapter.
    pub fn open() -> Result<Self, GpuError> {
        Self::open_on(&adapter::choose_adapter()?)
    }

    pub(crate) fn open_on(adapter: &wgpu::Adapter) -> Result<Self, GpuError> {
        let budget = MemoryBudget::configured()?;
        match Self::open_within(adapter, budget) {
            // Small blocks may still fit.
            Err(GpuError::OutOfMemory) if budget.is_none() => {
                Self::open_within(adapter, Some(MemoryBudget::default()))
            }
            opened => opened,
        }
    }

    fn open_within(
        adapter: &wgpu::Adapter,
        budget: Option<MemoryBudget>,
    ) -> Result<Self, GpuError> {
        let mut descriptor = adapter::device_descriptor(adapter);
        if budget.is_some() {
            descriptor.memory_hints = wgpu::MemoryHints::Manual {
                suballocated_device_memory_block_size: SMALL_BLOCK_BYTES..SMALL_BLOCK_BYTES,
            };
        }
        let opened = pollster::block_on(adapter.request_device(&descriptor));
        let (device, queue) = opened.map_err(|error| GpuError::of_opening(adapter, &error))?;
        let prefers_storage = adapter::prefers_storage(adapter)
            && device.features().contains(wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES);
        let storage_limit = device.limits().max_storage_textures_per_shader_stage;
        Ok(Self {
            adapter: adapter.clone(),
            report: Arc::new(AdapterReport::of(adapter)),
            storage_textures: if prefers_storage { storage_limit } else { 0 },
            budget,
            faults: Faults::watch(&device),
            process: std::process::id(),
            device,
            queue,
        })
    }

    /// Opens the successor of a device that was [retired](Self::retire).
    pub(crate) fn reopen(
        adapter: &wgpu::Adapter,
        budget: Option<MemoryBudget>,
        share: bool,
    ) -> Result<Self, GpuError> {
        let gpu = Self::open_within(adapter, budget)?;
        if share {
            gpu.share();
        }
        Ok(gpu)
    }

    /// Lets go of the device, also as the shared one, so that its memory is freed.
    pub(crate) fn retire(self) {
        shared_device().take_if(|shared| shared.is_same(&self));
    }

    /// Makes it the process's [shared](Self::shared) device from now on.
    #[doc(hidden)]
    pub fn share(&self) {
        *shared_device() = Some(self.clone());
    }

    pub(crate) fn is_shared(&self) -> bool {
        shared_device().as_ref().is_some_and(|shared| shared.is_same(self))
    }

    /// Whether both are the one device.
    #[doc(hidden)]
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.faults, &other.faults)
    }

    pub(crate) fn is_lost(&self) -> bool {
        lock(&self.faults).lost.is_some()
    }

    /// What to try after running out of memory. Empty caches and small blocks may be enough, so
    /// the default budget gets a second chance.
    pub(crate) fn next_lower_budget(&self) -> Option<MemoryBudget> {
        self.budget.map_or(Some(MemoryBudget::default()), MemoryBudget::halved)
    }

    /// How much of the adapter's memory to use.
    pub fn memory_budget(&self) -> MemoryBudget {
        self.budget.unwrap_or_default()
    }

    /// The adapter that the device is on.
    pub fn adapter(&self) -> &wgpu::Adapter {
        &self.adapter
    }

    /// The device. Use it inside [`Gpu::scoped`].
    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    /// The device's queue.
    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    /// The adapter in use.
    pub fn report(&self) -> &AdapterReport {
        &self.report
    }

    /// How many textures a shader should load from as storage, which only lavapipe does faster.
    pub fn storage_textures(&self) -> u32 {
        self.storage_textures
    }

    /// Whether a depth texture can be filled from memory, which OpenGL does not allow.
    #[doc(hidden)]
    pub fn writes_depth(&self) -> bool {
        let flags = self.adapter.get_downlevel_capabilities().flags;
        flags.contains(wgpu::DownlevelFlags::DEPTH_TEXTURE_AND_BUFFER_COPIES)
    }

    /// Runs `work`, and returns the first fault that its calls on this thread raise.
    pub fn scoped<T>(&self, work: impl FnOnce() -> T) -> Result<T, GpuError> {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        let scopes = [Validation, Internal, OutOfMemory].map(|f| self.device.push_error_scope(f));
        let result = work();
        // A failed allocation also makes later calls invalid, so it is the one to report.
        let errors: Vec<_> =
            scopes.into_iter().rev().map(|s| pollster::block_on(s.pop())).collect();
        let error = errors.into_iter().flatten().next();
        if error.is_some() {
            // So does a lost device, which owns up only when it is polled.
            self.wait()?;
        }
        self.check()?;
        error.map_or(Ok(result), |error| Err(error.into()))
    }

    fn check(&self) -> Result<(), GpuError> {
        let mut faults = lock(&self.faults);
        faults.lost.clone().or_else(|| faults.stray.take()).map_or(Ok(()), Err)
    }

    /// Compiles WGSL, with every run-time check on.
    pub fn compile(&self, label: &str, wgsl: &str) -> Result<wgpu::ShaderModule, GpuError> {
        let source = wgpu::ShaderSource::Wgsl(inline_aliases(wgsl).into());
        let descriptor = wgpu::ShaderModuleDescriptor { label: Some(label), source };
        self.scoped(|| self.device.create_shader_module(descriptor))
    }

    /// Records commands and submits them. The uploads that wait in the queue go first and by
    /// themselves, so that they are not lost with commands that the adapter drops.
    pub fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<(), GpuError> {
        self.scoped(|| {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            record(&mut encoder);
            self.queue.submit([]);
            self.queue.submit([encoder.finish()]);
        })
    }

    /// A buffer of zeros, at least `bytes` long and a multiple of four.
    pub fn zeroed_buffer(
        &self,
        usage: wgpu::BufferUsages,
        bytes: usize,
    ) -> Result<wgpu::Buffer, GpuError> {
        if bytes as u64 > self.report.max_buffer_bytes {
            return Err(GpuError::OutOfMemory);
        }
        let size = (bytes.max(1) as u64).next_multiple_of(wgpu::COPY_BUFFER_ALIGNMENT);
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.scoped(|| self.device.create_buffer(&descriptor))
    }

    /// A buffer that holds `contents`, padded with zeros to a multiple of four bytes.
    pub fn buffer(
        &self,
        usage: wgpu::BufferUsages,
        contents: &[u8],
    ) -> Result<wgpu::Buffer, GpuError> {
        // Filled through the queue, since mapping a buffer that failed to allocate panics.
        let buffer = self.zeroed_buffer(usage | wgpu::BufferUsages::COPY_DST, contents.len())?;
        self.scoped(|| {
            let (words, rest) = contents.split_at(contents.len() / 4 * 4);
            self.queue.write_buffer(&buffer, 0, words);
            if !rest.is_empty() {
                let mut last = [0; 4];
                last[..rest.len()].copy_from_slice(rest);
                self.queue.write_buffer(&buffer, words.len() as u64, &last);
            }
            buffer
        })
    }

    /// Waits until all submitted work is done.
    pub fn wait(&self) -> Result<(), GpuError> {
        // wgpu reports a loss to the callback, and then panics.
        let polled = contained(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        self.check()?;
        polled?.map(drop).map_err(|error| GpuError::Lost(error.to_string()))
    }

    /// Waits for submitted work, and hands the bytes of a `MAP_READ` buffer to `read`.
    pub fn read<T>(
        &self,
        buffer: &wgpu::Buffer,
        read: impl FnOnce(&[u8]) -> T,
    ) -> Result<T, GpuError> {
        let lost = |error: &dyn std::fmt::Display| GpuError::Lost(error.to_string());
        let (sender, receiver) = mpsc::channel();
        self.scoped(|| {
            buffer.map_async(wgpu::MapMode::Read, .., move |done| drop(sender.send(done)))
        })?;
        self.wait()?;
        receiver.recv().map_err(|error| lost(&error))?.map_err(|error| lost(&error))?;
        let bytes = buffer.get_mapped_range(..).map_err(|error| lost(&error))?;
        let result = read(&bytes);
        drop(bytes);
        buffer.unmap();
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_come_back_as_they_went() {
        let gpu = Gpu::shared().unwrap();
        let buffer = gpu.buffer(wgpu::BufferUsages::MAP_READ, &[1, 2, 3, 4, 5]).unwrap();
        gpu.queue().submit([]);
        assert_eq!(gpu.read(&buffer, <[u8]>::to_vec).unwrap(), [1, 2, 3, 4, 5, 0, 0, 0]);
    }

    #[test]
    fn a_bad_shader_is_an_error_and_the_device_lives_on() {
        let gpu = Gpu::shared().unwrap();
        assert!(matches!(gpu.compile("bad", "fn broken("), Err(GpuError::Rejected(_))));
        gpu.compile("good", "fn whole() {}").unwrap();
    }

    #[test]
    fn a_lost_device_is_an_error() {
        let gpu = Gpu::open().unwrap();
        gpu.device().destroy();
        assert!(matches!(gpu.wait(), Err(GpuError::Lost(_))));
        assert!(matches!(gpu.buffer(wgpu::BufferUsages::UNIFORM, &[0; 4]), Err(GpuError::Lost(_))));
    }
}

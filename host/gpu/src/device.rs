//! An open device whose faults are errors.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};

use crate::{AdapterReport, GpuError, adapter};

/// An open graphics device. Clones share it, and it can be used from any thread.
#[derive(Clone, Debug)]
pub struct Gpu {
    device: wgpu::Device,
    queue: wgpu::Queue,
    report: Arc<AdapterReport>,
    storage_textures: u32,
    faults: Arc<Mutex<Faults>>,
}

#[derive(Debug, Default)]
struct Faults {
    lost: Option<GpuError>,
    /// Raised outside every scope, and not yet reported.
    stray: Option<GpuError>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gpu {
    /// The process's one device, opened on first use and again after it is lost.
    pub fn shared() -> Result<Self, GpuError> {
        static SHARED: Mutex<Option<Gpu>> = Mutex::new(None);
        let mut shared = lock(&SHARED);
        match &*shared {
            Some(gpu) if lock(&gpu.faults).lost.is_none() => Ok(gpu.clone()),
            _ => Ok(shared.insert(Self::open()?).clone()),
        }
    }

    /// Opens a device of its own on the preferred adapter.
    pub fn open() -> Result<Self, GpuError> {
        let adapters = adapter::enumerate();
        let adapter = adapter::choose_adapter(&adapters)?;
        let opening = adapter.request_device(&adapter::device_descriptor(adapter));
        let (device, queue) = pollster::block_on(opening).map_err(|error| GpuError::Open {
            adapter: adapter.get_info().name,
            reason: error.to_string(),
        })?;
        Ok(Self::adopt(adapter, device, queue))
    }

    /// Handles the device's errors from now on.
    fn adopt(adapter: &wgpu::Adapter, device: wgpu::Device, queue: wgpu::Queue) -> Self {
        let faults = Arc::<Mutex<Faults>>::default();
        let (on_error, on_loss) = (faults.clone(), faults.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            lock(&on_error).stray.get_or_insert(error.into());
        }));
        device.set_device_lost_callback(move |reason, message| {
            let why =
                if message.is_empty() { format!("{reason:?}").to_lowercase() } else { message };
            lock(&on_loss).lost = Some(GpuError::Lost(why));
        });
        let storage = adapter::prefers_storage(adapter)
            && device.features().contains(wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES);
        let storage_textures =
            u32::from(storage) * device.limits().max_storage_textures_per_shader_stage;
        Self {
            device,
            queue,
            report: Arc::new(AdapterReport::of(adapter)),
            storage_textures,
            faults,
        }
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
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        let descriptor = wgpu::ShaderModuleDescriptor { label: Some(label), source };
        self.scoped(|| self.device.create_shader_module(descriptor))
    }

    /// A buffer that holds `contents`, padded with zeros to a multiple of four bytes.
    pub fn buffer(
        &self,
        usage: wgpu::BufferUsages,
        contents: &[u8],
    ) -> Result<wgpu::Buffer, GpuError> {
        if contents.len() as u64 > self.report.max_buffer_bytes {
            return Err(GpuError::OutOfMemory);
        }
        // Filled through the queue, since mapping a buffer that failed to allocate panics.
        let size = (contents.len() as u64).next_multiple_of(4).max(4);
        let usage = usage | wgpu::BufferUsages::COPY_DST;
        let descriptor =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.scoped(|| {
            let buffer = self.device.create_buffer(&descriptor);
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
        let polled = self.device.poll(wgpu::PollType::wait_indefinitely());
        self.check()?;
        polled.map(drop).map_err(|error| GpuError::Lost(error.to_string()))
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
        let result = read(&buffer.get_mapped_range(..).map_err(|error| lost(&error))?);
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

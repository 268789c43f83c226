//! Runs a compute shader around a plugin's function. The twin of `kernel.wgsl`.

use voxfuse_gpu::wgpu::{self, BufferUsages as Usage};
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::{CONTRACT, PluginFunction};

const COMMON: &str = include_str!("kernel.wgsl");
const WORKGROUP: usize = 64;
/// Half of the storage binding that every adapter allows.
pub(super) const MOST_INPUT_NUMBERS: usize = 1 << 24;
/// Within the 65,535 workgroups, and with a colour each the storage binding, of every adapter.
pub(super) const MOST_INVOCATIONS: usize = 1 << 21;

/// Keeps the pipeline and buffers of its latest run for the next.
#[derive(Default)]
pub(super) struct Kernel(Option<Compiled>);

struct Compiled {
    gpu: Gpu,
    text: String,
    pipeline: wgpu::ComputePipeline,
    /// Input, output, and the output's copy that can be mapped.
    buffers: [Option<wgpu::Buffer>; 3],
}

impl Kernel {
    /// Runs `main` so many times, with `job` as its uniform and `inputs` end to end.
    pub fn run(
        &mut self,
        function: &PluginFunction,
        main: &str,
        job: &[u32],
        inputs: &[&[f32]],
        invocations: usize,
        out: &mut [f32],
    ) -> Result<(), GpuError> {
        let text = format!("{CONTRACT}{}{COMMON}{main}", function.wgsl("plugin_", 0, 3));
        // It is put back only after a success, since a failure may have lost the device.
        let mut compiled = self
            .0
            .take()
            .filter(|compiled| compiled.text == text)
            .map_or_else(|| Compiled::new(text), Ok)?;
        compiled.run(function, job, inputs, invocations, out)?;
        self.0 = Some(compiled);
        Ok(())
    }
}

impl Compiled {
    fn new(text: String) -> Result<Self, GpuError> {
        let gpu = Gpu::shared()?;
        let module = gpu.compile("plugin", &text)?;
        let pipeline = gpu.scoped(|| {
            gpu.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some("plugin"),
                layout: None,
                module: &module,
                entry_point: Some("main"),
                compilation_options: Default::default(),
                cache: None,
            })
        })?;
        Ok(Self { gpu, text, pipeline, buffers: Default::default() })
    }

    fn buffer(
        &mut self,
        slot: usize,
        bytes: usize,
        usage: Usage,
    ) -> Result<wgpu::Buffer, GpuError> {
        if let Some(buffer) =
            self.buffers[slot].as_ref().filter(|buffer| buffer.size() >= bytes as u64)
        {
            return Ok(buffer.clone());
        }
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: bytes as u64,
            usage,
            mapped_at_creation: false,
        };
        let buffer = self.gpu.scoped(|| self.gpu.device().create_buffer(&descriptor))?;
        Ok(self.buffers[slot].insert(buffer).clone())
    }

    fn run(
        &mut self,
        function: &PluginFunction,
        job: &[u32],
        inputs: &[&[f32]],
        invocations: usize,
        out: &mut [f32],
    ) -> Result<(), GpuError> {
        let (input_bytes, output_bytes) =
            (inputs.iter().map(|input| size_of_val(*input)).sum(), size_of_val(out));
        let input = self.buffer(0, input_bytes, Usage::STORAGE | Usage::COPY_DST)?;
        let output = self.buffer(1, output_bytes, Usage::STORAGE | Usage::COPY_SRC)?;
        let copy = self.buffer(2, output_bytes, Usage::MAP_READ | Usage::COPY_DST)?;
        let gpu = &self.gpu;
        let job = gpu.buffer(Usage::UNIFORM, bytemuck::cast_slice(job))?;
        let params = gpu.buffer(Usage::UNIFORM, &function.uniform_bytes())?;
        let prepared =
            function.storage_bytes().map(|bytes| gpu.buffer(Usage::STORAGE, &bytes)).transpose()?;
        let entries: Vec<_> = (0..)
            .zip([&job, &input, &output, &params].into_iter().chain(&prepared))
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        gpu.scoped(|| {
            let mut at = 0;
            for numbers in inputs {
                gpu.queue().write_buffer(&input, at, bytemuck::cast_slice(numbers));
                at += size_of_val(*numbers) as u64;
            }
            let layout = self.pipeline.get_bind_group_layout(0);
            let group = gpu.device().create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &layout,
                entries: &entries,
            });
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&self.pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(invocations.div_ceil(WORKGROUP) as u32, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&output, 0, &copy, 0, output_bytes as u64);
            gpu.queue().submit([encoder.finish()]);
        })?;
        gpu.read(&copy, |bytes| {
            bytemuck::cast_slice_mut(out).copy_from_slice(&bytes[..output_bytes])
        })
    }
}

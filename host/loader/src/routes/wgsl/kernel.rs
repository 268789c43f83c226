//! Runs a compute shader around a plugin's function, once for each of many items: voxels or rays.
//! The twin of `kernel.wgsl`.
//!
//! The items are sent in batches, sized by the memory budget and by how long the last one took.
//! Beside each result the shader writes its batch's stamp, or that its loops were cut short. A batch
//! with a stamp missing was dropped by the adapter, and is run again.

use std::ops::Range;
use std::time::Instant;

use bytemuck::{Pod, Zeroable};
use voxfuse_gpu::wgpu::{self, BufferUsages as Usage};
use voxfuse_gpu::work::{self, ATTEMPTS, Pace, Workspace};
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::{CONTRACT, PluginFunction, engine};

const COMMON: &str = include_str!("kernel.wgsl");
const WORKGROUP: usize = 64;
/// `CUT_SHORT` in `kernel.wgsl`, which no stamp equals.
const CUT_SHORT: u32 = u32::MAX;
/// The plugin's bindings follow the four of `kernel.wgsl`.
const FIRST_PLUGIN_BINDING: u32 = 4;
/// Half of the storage binding that every adapter allows.
const MOST_INPUT_BYTES: usize = 64 << 20;
/// Within the 65,535 workgroups, and with a colour each the storage binding, of every adapter.
const LARGEST_BATCH: usize = 1 << 21;
/// A job starts with so few items that even a very slow plugin is soon done with them.
const SMALLEST_BATCH: usize = 1 << 10;

/// Why a kernel gave no result.
#[derive(Debug, thiserror::Error)]
pub(super) enum KernelError {
    #[error(transparent)]
    Gpu(#[from] GpuError),
    /// `plugin check` knows this fault by its first words.
    #[error(
        "its WGSL loops for longer than this adapter allows, which is 65,535 turns in all for one \
         voxel or ray: see that each of its loops ends, and soon"
    )]
    CutShort,
}

/// A shader and what to run it on.
pub(super) struct Task<'a> {
    pub function: &'a PluginFunction,
    /// WGSL that declares `TaskUniform` and `run_item(index)`.
    pub main: &'a str,
    /// The bytes of `TaskUniform`.
    pub job: &'a [u8],
    /// A batch's part of each is uploaded, end to end.
    pub inputs: &'a [Input<'a>],
    /// How many numbers each item gives.
    pub result_width: usize,
}

/// So many numbers for each item.
pub(super) struct Input<'a> {
    pub width: usize,
    pub numbers: &'a [f32],
}

impl Task<'_> {
    fn input_bytes_per_item(&self) -> usize {
        self.inputs.iter().map(|input| input.width * size_of::<f32>()).sum()
    }

    /// The result and its stamp.
    fn output_bytes_per_item(&self) -> usize {
        (self.result_width + 1) * size_of::<u32>()
    }

    /// The most items that fit. Input and output each have a second copy, to pass through.
    fn largest_batch(&self, gpu: &Gpu) -> usize {
        let bytes_per_item = 2 * (self.input_bytes_per_item() + self.output_bytes_per_item());
        let within_budget = gpu.memory_budget().bytes() / 2 / bytes_per_item as u64;
        let within_binding = MOST_INPUT_BYTES / self.input_bytes_per_item().max(1);
        within_binding.min(within_budget as usize).clamp(1, LARGEST_BATCH)
    }
}

/// Twin of `Batch` in `kernel.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Batch {
    first: u32,
    count: u32,
    stamp: u32,
    canary: u32,
}

/// Keeps the pipeline, buffers and pace of its latest task for the next.
#[derive(Default)]
pub(super) struct Kernel(Option<Workspace<Session>>);

impl Kernel {
    /// Fills `out` with the results of as many items as it has room for.
    pub fn run(&mut self, task: &Task, out: &mut [f32]) -> Result<(), KernelError> {
        let workspace = match self.0.take().filter(|workspace| !workspace.is_lost()) {
            Some(workspace) => workspace,
            None => Workspace::new(Gpu::shared()?),
        };
        let is_out_of_memory =
            |error: &KernelError| matches!(error, KernelError::Gpu(GpuError::OutOfMemory));
        self.0
            .insert(workspace)
            .run(Session::new, is_out_of_memory, |session| session.run(task, out))
    }
}

/// What is kept on one device.
struct Session {
    gpu: Gpu,
    program: Option<Program>,
    input: ReusedBuffer,
    output: ReusedBuffer,
    readback: ReusedBuffer,
}

/// A compiled shader, and how fast it runs with these parameters.
struct Program {
    text: String,
    pipeline: wgpu::ComputePipeline,
    params: Vec<u8>,
    pace: Pace,
}

/// A buffer that is replaced only when it is too small.
struct ReusedBuffer {
    usage: Usage,
    buffer: Option<wgpu::Buffer>,
}

impl ReusedBuffer {
    fn new(usage: Usage) -> Self {
        Self { usage, buffer: None }
    }

    fn at_least(&mut self, gpu: &Gpu, bytes: usize) -> Result<wgpu::Buffer, GpuError> {
        let buffer = match self.buffer.take().filter(|buffer| buffer.size() >= bytes as u64) {
            Some(buffer) => buffer,
            None => gpu.zeroed_buffer(self.usage, bytes)?,
        };
        Ok(self.buffer.insert(buffer).clone())
    }
}

impl Program {
    /// The program for `task`, with as much of `latest` as still serves.
    fn of(gpu: &Gpu, task: &Task, latest: Option<Self>) -> Result<Self, GpuError> {
        let plugin = task.function.wgsl("plugin_", 0, FIRST_PLUGIN_BINDING);
        let text = [CONTRACT, &plugin, engine::CANARY, COMMON, task.main].concat();
        let params = task.function.uniform_bytes();
        let pipeline = match latest.filter(|latest| latest.text == text) {
            Some(latest) if latest.params == params => return Ok(latest),
            Some(latest) => latest.pipeline,
            None => compile(gpu, &text)?,
        };
        Ok(Self { text, pipeline, params, pace: Pace::new(SMALLEST_BATCH, LARGEST_BATCH) })
    }
}

fn compile(gpu: &Gpu, text: &str) -> Result<wgpu::ComputePipeline, GpuError> {
    let module = gpu.compile("plugin", text)?;
    gpu.scoped(|| {
        gpu.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some("plugin"),
            layout: None,
            module: &module,
            entry_point: Some("main"),
            compilation_options: Default::default(),
            cache: None,
        })
    })
}

/// What became of a batch.
enum Completion {
    Complete,
    Dropped,
    CutShort,
}

impl Session {
    fn new(gpu: Gpu) -> Self {
        Self {
            gpu,
            program: None,
            input: ReusedBuffer::new(Usage::STORAGE | Usage::COPY_DST),
            output: ReusedBuffer::new(Usage::STORAGE | Usage::COPY_SRC),
            readback: ReusedBuffer::new(Usage::MAP_READ | Usage::COPY_DST),
        }
    }

    fn run(&mut self, task: &Task, out: &mut [f32]) -> Result<(), KernelError> {
        let mut program = Program::of(&self.gpu, task, self.program.take())?;
        let outcome = self.run_batches(&mut program, task, out);
        self.program = Some(program);
        outcome
    }

    fn run_batches(
        &mut self,
        program: &mut Program,
        task: &Task,
        out: &mut [f32],
    ) -> Result<(), KernelError> {
        let gpu = &self.gpu;
        let mut arguments = vec![gpu.buffer(Usage::UNIFORM, &program.params)?];
        if let Some(prepared) = task.function.storage_bytes() {
            arguments.push(gpu.buffer(Usage::STORAGE, &prepared)?);
        }
        let job = gpu.buffer(Usage::UNIFORM, task.job)?;
        let fixed = FixedBindings { job, arguments };
        let largest_batch = task.largest_batch(gpu);
        let total = out.len() / task.result_width;
        let mut done = 0;
        let mut drops = 0;
        while done < total {
            let count = program.pace.size().min(largest_batch).min(total - done);
            let results = &mut out[done * task.result_width..][..count * task.result_width];
            let start = Instant::now();
            match self.run_batch(&program.pipeline, task, &fixed, done..done + count, results)? {
                Completion::Complete => {
                    program.pace.record(count, start.elapsed());
                    done += count;
                    drops = 0;
                }
                Completion::Dropped => {
                    drops += 1;
                    if drops == ATTEMPTS {
                        return Err(GpuError::Dropped.into());
                    }
                    program.pace.record_drop(count);
                }
                Completion::CutShort => return Err(KernelError::CutShort),
            }
        }
        Ok(())
    }

    fn run_batch(
        &mut self,
        pipeline: &wgpu::ComputePipeline,
        task: &Task,
        fixed: &FixedBindings,
        items: Range<usize>,
        results: &mut [f32],
    ) -> Result<Completion, GpuError> {
        let gpu = &self.gpu;
        let output_bytes = items.len() * task.output_bytes_per_item();
        let input = self.input.at_least(gpu, items.len() * task.input_bytes_per_item())?;
        let output = self.output.at_least(gpu, output_bytes)?;
        let readback = self.readback.at_least(gpu, output_bytes)?;
        let batch = Batch {
            first: items.start as u32,
            count: items.len() as u32,
            stamp: work::stamp(),
            canary: engine::CANARY_TURNS,
        };
        let batch_buffer = gpu.buffer(Usage::UNIFORM, bytemuck::bytes_of(&batch))?;
        let own = [&batch_buffer, &fixed.job, &input, &output];
        gpu.submit(|encoder| {
            let mut offset = 0;
            for &Input { width, numbers } in task.inputs {
                let part = &numbers[items.start * width..items.end * width];
                gpu.queue().write_buffer(&input, offset, bytemuck::cast_slice(part));
                offset += size_of_val(part) as u64;
            }
            let group = bind_group(gpu, pipeline, own.into_iter().chain(&fixed.arguments));
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(items.len().div_ceil(WORKGROUP) as u32, 1, 1);
            drop(pass);
            encoder.copy_buffer_to_buffer(&output, 0, &readback, 0, output_bytes as u64);
        })?;
        gpu.read(&readback, |bytes| {
            let words: &[u32] = bytemuck::cast_slice(&bytes[..output_bytes]);
            let (stamps, numbers) = words.split_at(items.len());
            results.copy_from_slice(bytemuck::cast_slice(numbers));
            if stamps.iter().all(|&stamp| stamp == batch.stamp) {
                Completion::Complete
            } else if stamps.contains(&CUT_SHORT) {
                Completion::CutShort
            } else {
                Completion::Dropped
            }
        })
    }
}

/// The buffers that all batches of a task share.
struct FixedBindings {
    job: wgpu::Buffer,
    /// The plugin's parameters, and its prepared numbers if they have a buffer of their own.
    arguments: Vec<wgpu::Buffer>,
}

fn bind_group<'a>(
    gpu: &Gpu,
    pipeline: &wgpu::ComputePipeline,
    buffers: impl Iterator<Item = &'a wgpu::Buffer>,
) -> wgpu::BindGroup {
    let entry = |(binding, buffer): (u32, &'a wgpu::Buffer)| wgpu::BindGroupEntry {
        binding,
        resource: buffer.as_entire_binding(),
    };
    let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
    let layout = pipeline.get_bind_group_layout(0);
    let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &entries };
    gpu.device().create_bind_group(&descriptor)
}

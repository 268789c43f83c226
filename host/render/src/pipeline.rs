//! A compiled shader with the layout of its bindings.

use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::engine::{Assembly, Resource};
use wgpu::{BindingType, TextureSampleType, TextureViewDimension};

/// Something to bind.
#[derive(Clone, Hash)]
pub enum Bound {
    Buffer(wgpu::Buffer),
    Texture(wgpu::TextureView),
    Sampler(wgpu::Sampler),
}

impl Bound {
    pub fn uniform(gpu: &Gpu, bytes: &[u8]) -> Result<Self, GpuError> {
        gpu.buffer(wgpu::BufferUsages::UNIFORM, bytes).map(Self::Buffer)
    }

    fn kind(&self, resource: Resource, is_storage: bool) -> BindingType {
        let shape = |view: &wgpu::TextureView| match view.texture().dimension() {
            wgpu::TextureDimension::D3 => TextureViewDimension::D3,
            _ => TextureViewDimension::D2,
        };
        match self {
            Self::Texture(view) if is_storage => BindingType::StorageTexture {
                access: wgpu::StorageTextureAccess::ReadOnly,
                format: view.texture().format(),
                view_dimension: shape(view),
            },
            Self::Sampler(_) => BindingType::Sampler(wgpu::SamplerBindingType::Filtering),
            Self::Buffer(_) => BindingType::Buffer {
                ty: match resource {
                    Resource::Prepared => wgpu::BufferBindingType::Storage { read_only: true },
                    Resource::Receipts => wgpu::BufferBindingType::Storage { read_only: false },
                    _ => wgpu::BufferBindingType::Uniform,
                },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            Self::Texture(view) => BindingType::Texture {
                sample_type: (view.texture().format().sample_type(None, None))
                    .unwrap_or(TextureSampleType::Uint),
                view_dimension: shape(view),
                multisampled: false,
            },
        }
    }
}

/// The fixed stages around a shader.
pub struct Stages<'a> {
    pub vertex: &'a str,
    pub fragment: &'a str,
    pub buffers: &'a [Option<wgpu::VertexBufferLayout<'a>>],
    pub topology: wgpu::PrimitiveTopology,
    /// The format of the depth attachment, in which only what is nearer passes.
    pub depth: Option<wgpu::TextureFormat>,
    pub targets: &'a [wgpu::TextureFormat],
}

pub struct Pipeline {
    pub pipeline: wgpu::RenderPipeline,
    layout: wgpu::BindGroupLayout,
}

impl Pipeline {
    /// Compiles `assembly` for bindings of the same kinds as `bound`.
    pub fn new(
        gpu: &Gpu,
        assembly: &Assembly,
        bound: &[Bound],
        stages: Stages,
    ) -> Result<Self, GpuError> {
        check_texture_count(gpu, assembly, bound)?;
        let module = &gpu.compile("voxfuse", &assembly.text)?;
        let entries: Vec<_> = (assembly.bindings.iter().zip(bound).zip(0..))
            .map(|((&(resource, _), bound), binding)| wgpu::BindGroupLayoutEntry {
                binding,
                visibility: match resource {
                    Resource::View | Resource::Scene => wgpu::ShaderStages::VERTEX_FRAGMENT,
                    Resource::Receipts => wgpu::ShaderStages::VERTEX,
                    _ => wgpu::ShaderStages::FRAGMENT,
                },
                ty: bound.kind(resource, assembly.storage.contains(&binding)),
                count: None,
            })
            .collect();
        let targets: Vec<_> = stages.targets.iter().map(|&format| Some(format.into())).collect();
        gpu.scoped(|| {
            let device = gpu.device();
            let layout = device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            });
            let groups = wgpu::PipelineLayoutDescriptor {
                bind_group_layouts: &[Some(&layout)],
                ..Default::default()
            };
            let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(stages.fragment),
                layout: Some(&device.create_pipeline_layout(&groups)),
                vertex: wgpu::VertexState {
                    module,
                    entry_point: Some(stages.vertex),
                    compilation_options: Default::default(),
                    buffers: stages.buffers,
                },
                primitive: wgpu::PrimitiveState { topology: stages.topology, ..Default::default() },
                depth_stencil: stages.depth.map(|format| wgpu::DepthStencilState {
                    format,
                    depth_write_enabled: Some(true),
                    depth_compare: Some(wgpu::CompareFunction::Less),
                    stencil: Default::default(),
                    bias: Default::default(),
                }),
                multisample: Default::default(),
                fragment: Some(wgpu::FragmentState {
                    module,
                    entry_point: Some(stages.fragment),
                    compilation_options: Default::default(),
                    targets: &targets,
                }),
                multiview_mask: None,
                cache: None,
            });
            Self { pipeline, layout }
        })
    }

    /// Makes this the pass's pipeline, with `bound` in order.
    pub fn bind(&self, gpu: &Gpu, pass: &mut wgpu::RenderPass, bound: &[Bound]) {
        let entries: Vec<_> = (bound.iter().zip(0..))
            .map(|(bound, binding)| {
                let resource = match bound {
                    Bound::Buffer(buffer) => buffer.as_entire_binding(),
                    Bound::Texture(view) => wgpu::BindingResource::TextureView(view),
                    Bound::Sampler(sampler) => wgpu::BindingResource::Sampler(sampler),
                };
                wgpu::BindGroupEntry { binding, resource }
            })
            .collect();
        let group =
            wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &gpu.device().create_bind_group(&group), &[]);
    }
}

/// OpenGL binds as few as 16 textures, of which a source takes about three.
fn check_texture_count(gpu: &Gpu, assembly: &Assembly, bound: &[Bound]) -> Result<(), GpuError> {
    let textures = bound.iter().filter(|bound| matches!(bound, Bound::Texture(_))).count();
    let sampled = textures - assembly.storage.len();
    let limit = gpu.device().limits().max_sampled_textures_per_shader_stage as usize;
    if sampled <= limit {
        return Ok(());
    }
    Err(GpuError::Rejected(format!(
        "this view needs {sampled} textures at once, and the adapter binds {limit}. Show fewer \
         volumes, or fuse them at the voxel stage."
    )))
}

/// Records one render pass and submits it. Each target is first filled with the numbers beside it,
/// or if it holds integers with their bits as `f32`.
pub fn draw(
    gpu: &Gpu,
    targets: &[(&wgpu::TextureView, [f64; 4])],
    depth: Option<(&wgpu::TextureView, wgpu::LoadOp<f32>)>,
    record: impl FnOnce(&mut wgpu::RenderPass),
) -> Result<(), GpuError> {
    let attachments: Vec<_> = (targets.iter())
        .map(|&(view, numbers)| {
            let sample_type = view.texture().format().sample_type(None, None);
            let [r, g, b, a] = match sample_type {
                Some(TextureSampleType::Uint) => numbers.map(|n| (n as f32).to_bits().into()),
                _ => numbers,
            };
            let load = wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a });
            let ops = wgpu::Operations { load, store: wgpu::StoreOp::Store };
            Some(wgpu::RenderPassColorAttachment {
                view,
                depth_slice: None,
                resolve_target: None,
                ops,
            })
        })
        .collect();
    let depth_stencil_attachment =
        depth.map(|(view, load)| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(wgpu::Operations { load, store: wgpu::StoreOp::Store }),
            stencil_ops: None,
        });
    gpu.submit(|encoder| {
        record(&mut encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &attachments,
            depth_stencil_attachment,
            ..Default::default()
        }));
    })
}

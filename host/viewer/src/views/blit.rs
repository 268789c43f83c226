//! Putting pictures on the window of a software adapter. Its texture sampling and blending cost
//! several times as much as reading a buffer, and the pictures cover most of every frame.

use std::sync::Arc;

use eframe::egui::{self, ColorImage, Painter, Rect};
use eframe::egui_wgpu::{Callback, CallbackResources, CallbackTrait, RenderState};
use voxfuse_gpu::wgpu::util::{BufferInitDescriptor, DeviceExt};
use voxfuse_gpu::wgpu::{self, BufferUsages};

pub struct Blitter {
    device: wgpu::Device,
    nearest: wgpu::RenderPipeline,
    bilinear: wgpu::RenderPipeline,
}

impl Blitter {
    /// Makes [`Blitter::of`] answer, if the window's adapter is one that gains by it.
    pub fn install(context: &egui::Context, window: &RenderState) {
        if window.adapter.get_info().device_type != wgpu::DeviceType::Cpu
            || window.target_format.is_srgb()
        {
            return;
        }
        let module = window.device.create_shader_module(wgpu::include_wgsl!("blit.wgsl"));
        let pipeline = |entry| {
            window.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                label: Some(entry),
                layout: None,
                vertex: wgpu::VertexState {
                    module: &module,
                    entry_point: None,
                    compilation_options: Default::default(),
                    buffers: &[],
                },
                fragment: Some(wgpu::FragmentState {
                    module: &module,
                    entry_point: Some(entry),
                    compilation_options: Default::default(),
                    targets: &[Some(window.target_format.into())],
                }),
                primitive: wgpu::PrimitiveState {
                    topology: wgpu::PrimitiveTopology::TriangleStrip,
                    ..Default::default()
                },
                depth_stencil: None,
                multisample: Default::default(),
                multiview_mask: None,
                cache: None,
            })
        };
        let blitter = Self {
            device: window.device.clone(),
            nearest: pipeline("nearest"),
            bilinear: pipeline("bilinear"),
        };
        context.data_mut(|data| data.insert_temp(egui::Id::NULL, Arc::new(blitter)));
    }

    pub fn of(context: &egui::Context) -> Option<Arc<Self>> {
        context.data(|data| data.get_temp(egui::Id::NULL))
    }

    fn buffer(&self, contents: &[u8], usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
    }

    pub fn upload(&self, image: &ColorImage) -> wgpu::Buffer {
        self.buffer(image.as_raw(), BufferUsages::STORAGE)
    }

    /// Stretches the pixels of a picture of `size` over `rect`.
    pub fn paint(&self, painter: &Painter, pixels: &wgpu::Buffer, size: [usize; 2], rect: Rect) {
        let (size, place) =
            (egui::Vec2::from(size.map(|side| side as f32)), rect * painter.pixels_per_point());
        let scale = size / place.size();
        let pipeline =
            if (place.size() - size).length() < 0.5 { &self.nearest } else { &self.bilinear };
        let placement = [place.min.x, place.min.y, scale.x, scale.y, size.x, size.y, 0.0, 0.0];
        let placement =
            self.buffer(placement.map(f32::to_ne_bytes).as_flattened(), BufferUsages::UNIFORM);
        let entries = [(0, &placement), (1, pixels)].map(|(binding, buffer)| {
            wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() }
        });
        let layout = pipeline.get_bind_group_layout(0);
        let bindings = self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &layout,
            entries: &entries,
        });
        painter
            .add(Callback::new_paint_callback(rect, Draw { pipeline: pipeline.clone(), bindings }));
    }
}

struct Draw {
    pipeline: wgpu::RenderPipeline,
    bindings: wgpu::BindGroup,
}

impl CallbackTrait for Draw {
    fn paint(
        &self,
        _: egui::PaintCallbackInfo,
        pass: &mut wgpu::RenderPass<'static>,
        _: &CallbackResources,
    ) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.bindings, &[]);
        pass.draw(0..4, 0..1);
    }
}

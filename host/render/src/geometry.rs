//! Meshes and point clouds, rasterised into layers that the ray meets at their own depth.
//!
//! The first layer holds the nearest opaque surface at each pixel. Translucent ones are *peeled*:
//! each further layer holds the nearest that lies behind the layer before. The ray caster then
//! composites every layer between the samples of the volumes, so neither has to be in front.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use voxfuse_gpu::{Gpu, GpuError};
use voxfuse_shaders::engine::{self, Assembly, Choices};
use voxfuse_volume::{Bounds, Mesh};
use wgpu::{BufferUsages, TextureFormat, TextureView};

use crate::cache::{self, Cache};
use crate::pipeline::{self, Bound, Pipeline, Stages};
use crate::plan::BOX_SIDES;
use crate::{Content, Frame, MAX_CUTS, RenderError, texture, uniforms};

/// Translucent surfaces that a ray can meet; any behind them are left out.
const PEELS: u32 = 4;
/// A shape any clearer than this has no fragment in the opaque layer.
const NEARLY_OPAQUE: f32 = 0.99;
const LAYER: TextureFormat = TextureFormat::Rgba32Uint;
const DEPTH: TextureFormat = TextureFormat::Depth32Float;

/// Twin of `Vertex` in `geometry.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Vertex {
    position: [f32; 3],
    normal: [f32; 3],
    colour: [u8; 4],
}

/// Twin of `Paint` in `geometry.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Paint {
    colour: [f32; 4],
    point_radius: f32,
    peel: u32,
    lit: u32,
    cuts: u32,
    hollow: u32,
    draw: u32,
    padding: [u32; 2],
    regions: [[[f32; 4]; BOX_SIDES]; MAX_CUTS],
}

struct Buffers {
    vertices: wgpu::Buffer,
    /// None for a cloud.
    triangles: Option<wgpu::Buffer>,
    count: u32,
    bounds: Bounds,
    is_opaque: bool,
}

/// A mesh or a cloud, with its look.
struct Shape {
    buffers: Arc<Buffers>,
    paint: Paint,
}

impl Shape {
    fn is_opaque(&self) -> bool {
        self.buffers.is_opaque && self.paint.colour[3] >= 1.0
    }

    /// Whether any of it can belong to a layer. The first holds what is opaque.
    fn reaches(&self, layer: u32) -> bool {
        if layer == 0 { self.paint.colour[3] > NEARLY_OPAQUE } else { !self.is_opaque() }
    }

    fn draw(&self, pass: &mut wgpu::RenderPass) {
        let Buffers { vertices, triangles, count, .. } = &*self.buffers;
        pass.set_vertex_buffer(0, vertices.slice(..));
        if let Some(triangles) = triangles {
            pass.set_index_buffer(triangles.slice(..), wgpu::IndexFormat::Uint32);
            pass.draw_indexed(0..*count, 0, 0..1);
        } else {
            // The four corners of each point's square.
            pass.draw(0..4, 0..*count);
        }
    }
}

/// The meshes and clouds of one frame.
pub struct Shapes(Vec<Shape>);

impl Shapes {
    pub fn layers(&self) -> u32 {
        let peels = if self.0.iter().all(Shape::is_opaque) { 0 } else { PEELS };
        u32::from(!self.0.is_empty()) + peels
    }

    /// Points around all of them, with room so that a flat one is not clipped.
    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        let roomy = |Bounds { min, max }| Bounds { min: min - 1.0, max: max + 1.0 };
        self.0.iter().flat_map(move |shape| roomy(shape.buffers.bounds).corners())
    }
}

/// A word for each draw of a tile, which its vertex shader sets. Twin of `receipts` in
/// `geometry.wgsl`.
struct Receipts(wgpu::Buffer);

impl Receipts {
    /// Whether vertex shaders can write, as they can on every desktop adapter.
    fn are_possible(gpu: &Gpu) -> bool {
        gpu.device().features().contains(wgpu::Features::VERTEX_WRITABLE_STORAGE)
    }

    fn new(gpu: &Gpu, most_draws: usize) -> Result<Self, GpuError> {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC;
        gpu.zeroed_buffer(usage, most_draws * size_of::<u32>()).map(Self)
    }

    fn count_signed(&self, gpu: &Gpu) -> Result<usize, GpuError> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let copy = gpu.zeroed_buffer(usage, self.0.size() as usize)?;
        gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&self.0, 0, &copy, 0, None))?;
        gpu.read(&copy, |bytes| {
            let words: &[u32] = bytemuck::cast_slice(bytes);
            words.iter().filter(|&&word| word != 0).count()
        })
    }
}

pub struct Rasteriser {
    meshes: Cache<Buffers>,
    pipelines: Cache<Pipeline>,
}

pub fn assemble(receipts: bool) -> Assembly {
    let mut assembly = Assembly::default();
    let choices = Choices::default().number("MAX_CUTS", MAX_CUTS).flag("RECEIPTS", receipts);
    assembly.add("", 0, &[engine::VIEW, engine::GEOMETRY], &choices);
    assembly
}

impl Rasteriser {
    pub fn new(mesh_bytes: u64) -> Self {
        Self { meshes: Cache::new(mesh_bytes), pipelines: Cache::new(2) }
    }

    pub fn prepare(&mut self, gpu: &Gpu, frame: &Frame) -> Result<Shapes, RenderError> {
        let mut shapes = Vec::new();
        for object in &frame.objects {
            let Content::Geometry(geometry) = &object.content else { continue };
            let mesh = &geometry.mesh;
            if mesh.positions.is_empty() {
                continue;
            }
            let bytes =
                mesh.positions.len() * size_of::<Vertex>() + size_of_val(&mesh.triangles[..]);
            let key = cache::key(Arc::as_ptr(mesh));
            let owner = cache::owner(mesh);
            let buffers =
                self.meshes.get(key, bytes as u64, owner, || upload(gpu, &object.name, mesh))?;
            let mut paint = Paint {
                colour: crate::unit_colour(geometry.colour),
                point_radius: geometry.point_size_mm / 2.0,
                lit: frame.lighting.is_some().into(),
                ..Paint::zeroed()
            };
            for (cut, region) in frame.cuts.iter().chain(&object.cuts).zip(&mut paint.regions) {
                *region = uniforms::region(&cut.planes(), frame.camera.target);
                paint.hollow |= u32::from(cut.is_hollow()) << paint.cuts;
                paint.cuts += 1;
            }
            shapes.push(Shape { buffers, paint });
        }
        Ok(Shapes(shapes))
    }

    /// Draws the layers of one tile. None if the adapter dropped any of the draws.
    pub fn draw(
        &mut self,
        gpu: &Gpu,
        shapes: &Shapes,
        view: &Bound,
        size: [u32; 2],
    ) -> Result<Option<Vec<TextureView>>, RenderError> {
        let mut layers = Vec::new();
        if shapes.0.is_empty() {
            return Ok(Some(layers));
        }
        let most_draws = shapes.0.len() * shapes.layers() as usize;
        let receipts =
            Receipts::are_possible(gpu).then(|| Receipts::new(gpu, most_draws)).transpose()?;
        let mut draw_count = 0;
        let depth = texture::target(gpu, size, DEPTH)?;
        let mut nearer = texture::target(gpu, [1, 1], LAYER)?;
        for peel in 0..shapes.layers() {
            let mut draws = Vec::new();
            for shape in shapes.0.iter().filter(|shape| shape.reaches(peel)) {
                let paint = Paint { peel, draw: draw_count, ..shape.paint };
                let paint = Bound::uniform(gpu, bytemuck::bytes_of(&paint))?;
                let mut bound = vec![view.clone(), paint, Bound::Texture(nearer.clone())];
                bound.extend(receipts.as_ref().map(|receipts| Bound::Buffer(receipts.0.clone())));
                let pipeline = self.pipeline(gpu, shape.buffers.triangles.is_none(), &bound)?;
                draws.push((pipeline, bound, shape));
                draw_count += 1;
            }
            let layer = texture::target(gpu, size, LAYER)?;
            let cleared_depth = Some((&depth, wgpu::LoadOp::Clear(1.0)));
            pipeline::draw(gpu, &[(&layer, [0.0; 4])], cleared_depth, |pass| {
                for (pipeline, bound, shape) in &draws {
                    pipeline.bind(gpu, pass, bound);
                    shape.draw(pass);
                }
            })?;
            nearer = layer.clone();
            layers.push(layer);
        }
        match receipts {
            Some(receipts) if receipts.count_signed(gpu)? < draw_count as usize => Ok(None),
            _ => Ok(Some(layers)),
        }
    }

    fn pipeline(
        &mut self,
        gpu: &Gpu,
        points: bool,
        bound: &[Bound],
    ) -> Result<Arc<Pipeline>, RenderError> {
        use wgpu::{PrimitiveTopology, VertexStepMode};
        self.pipelines.get(points.into(), 1, None, || {
            let (vertex, step_mode, topology) = if points {
                ("point_vertex", VertexStepMode::Instance, PrimitiveTopology::TriangleStrip)
            } else {
                ("mesh_vertex", VertexStepMode::Vertex, PrimitiveTopology::TriangleList)
            };
            let attributes =
                &wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Unorm8x4];
            let array_stride = size_of::<Vertex>() as u64;
            let buffers = &[Some(wgpu::VertexBufferLayout { array_stride, step_mode, attributes })];
            let depth = Some(DEPTH);
            let stages =
                Stages { vertex, fragment: "shade", buffers, topology, depth, targets: &[LAYER] };
            Ok(Pipeline::new(gpu, &assemble(Receipts::are_possible(gpu)), bound, stages)?)
        })
    }
}

fn upload(gpu: &Gpu, name: &str, mesh: &Mesh) -> Result<Buffers, RenderError> {
    let indices = mesh.triangles.as_flattened();
    if indices.iter().any(|&index| index as usize >= mesh.positions.len()) {
        return Err(RenderError::Invalid(format!(
            "a triangle of `{name}` names a vertex that it lacks"
        )));
    }
    if !mesh.positions.as_flattened().iter().all(|n| n.is_finite()) {
        return Err(RenderError::Invalid(format!("a vertex of `{name}` has no finite position")));
    }
    let vertex = |(index, &position): (usize, &[f32; 3])| Vertex {
        position,
        normal: mesh.normals.get(index).copied().unwrap_or_default(),
        colour: mesh.colours.get(index).copied().unwrap_or([255; 4]),
    };
    let vertices: Vec<_> = mesh.positions.iter().enumerate().map(vertex).collect();
    let triangles = (!indices.is_empty())
        .then(|| gpu.buffer(BufferUsages::INDEX, bytemuck::cast_slice(indices)));
    Ok(Buffers {
        vertices: gpu.buffer(BufferUsages::VERTEX, bytemuck::cast_slice(&vertices))?,
        count: if indices.is_empty() { vertices.len() } else { indices.len() } as u32,
        triangles: triangles.transpose()?,
        bounds: Bounds::around(mesh.positions.iter().map(|&p| Vec3::from(p).as_dvec3())),
        is_opaque: mesh.colours.iter().all(|colour| colour[3] == 255),
    })
}

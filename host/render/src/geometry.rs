//! Meshes and point clouds, rasterised into layers that the ray meets at their own depth.

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use voxfuse_gpu::Gpu;
use voxfuse_shaders::engine::{self, Assembly, Choices};
use voxfuse_volume::{Bounds, Mesh};
use wgpu::{BufferUsages, TextureFormat, TextureView};

use crate::cache::{self, Cache};
use crate::pipeline::{self, Bound, Pipeline, Stages};
use crate::{Content, Frame, MAX_CUTS, RenderError, texture, uniforms};

/// Translucent surfaces that a ray can meet; any behind them are left out.
const PEELS: u32 = 4;
const LAYER: TextureFormat = TextureFormat::Rg32Uint;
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
    hollow: [u32; 4],
    regions: [[[f32; 4]; 6]; MAX_CUTS],
}

struct Buffers {
    vertices: wgpu::Buffer,
    /// None for a cloud.
    triangles: Option<wgpu::Buffer>,
    count: u32,
    bounds: Bounds,
    is_opaque: bool,
}

/// The meshes and clouds of one frame.
pub struct Shapes(Vec<(Arc<Buffers>, Paint)>);

impl Shapes {
    pub fn layers(&self) -> u32 {
        let opaque =
            self.0.iter().all(|(buffers, paint)| buffers.is_opaque && paint.colour[3] >= 1.0);
        u32::from(!self.0.is_empty()) + if opaque { 0 } else { PEELS }
    }

    /// Points around all of them, with room so that a flat one is not clipped.
    pub fn corners(&self) -> impl Iterator<Item = DVec3> {
        let roomy = |Bounds { min, max }| Bounds { min: min - 1.0, max: max + 1.0 };
        self.0.iter().flat_map(move |(buffers, _)| roomy(buffers.bounds).corners())
    }
}

pub struct Rasteriser {
    meshes: Cache<Buffers>,
    pipelines: Cache<Pipeline>,
}

pub fn assemble() -> Assembly {
    let mut assembly = Assembly::default();
    let choices = Choices::default().number("MAX_CUTS", MAX_CUTS);
    assembly.add("", 0, &[engine::VIEW, engine::GEOMETRY], &choices);
    assembly
}

impl Rasteriser {
    pub fn new() -> Self {
        Self { meshes: Cache::new(1 << 30), pipelines: Cache::new(2) }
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
            let (key, owner) = (cache::key(Arc::as_ptr(mesh)), cache::owner(mesh));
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
                paint.hollow[0] |= u32::from(cut.is_hollow()) << paint.cuts;
                paint.cuts += 1;
            }
            shapes.push((buffers, paint));
        }
        Ok(Shapes(shapes))
    }

    /// Draws the layers of one tile.
    pub fn draw(
        &mut self,
        gpu: &Gpu,
        shapes: &Shapes,
        view: &Bound,
        size: [u32; 2],
    ) -> Result<Vec<TextureView>, RenderError> {
        let mut layers = Vec::new();
        if shapes.0.is_empty() {
            return Ok(layers);
        }
        let depth = texture::target(gpu, size, DEPTH)?;
        let mut nearer = texture::target(gpu, [1, 1], LAYER)?;
        for peel in 0..shapes.layers() {
            let mut draws = Vec::new();
            for (buffers, paint) in &shapes.0 {
                let is_opaque = buffers.is_opaque && paint.colour[3] >= 1.0;
                if if peel == 0 { paint.colour[3] > 0.99 } else { !is_opaque } {
                    let paint = Bound::uniform(gpu, bytemuck::bytes_of(&Paint { peel, ..*paint }))?;
                    let bound = [view.clone(), paint, Bound::Texture(nearer.clone())];
                    draws.push((
                        self.pipeline(gpu, buffers.triangles.is_none(), &bound)?,
                        bound,
                        buffers,
                    ));
                }
            }
            nearer = texture::target(gpu, size, LAYER)?;
            pipeline::draw(
                gpu,
                &[(&nearer, [0.0; 4])],
                Some((&depth, wgpu::LoadOp::Clear(1.0))),
                |pass| {
                    for (pipeline, bound, buffers) in &draws {
                        pipeline.bind(gpu, pass, bound);
                        pass.set_vertex_buffer(0, buffers.vertices.slice(..));
                        if let Some(triangles) = &buffers.triangles {
                            pass.set_index_buffer(triangles.slice(..), wgpu::IndexFormat::Uint32);
                            pass.draw_indexed(0..buffers.count, 0, 0..1);
                        } else {
                            pass.draw(0..4, 0..buffers.count);
                        }
                    }
                },
            )?;
            layers.push(nearer.clone());
        }
        Ok(layers)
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
            Ok(Pipeline::new(gpu, &assemble(), bound, stages)?)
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
    let vertices: Vec<_> = (mesh.positions.iter().enumerate())
        .map(|(index, &position)| Vertex {
            position,
            normal: mesh.normals.get(index).copied().unwrap_or_default(),
            colour: mesh.colours.get(index).copied().unwrap_or([255; 4]),
        })
        .collect();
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

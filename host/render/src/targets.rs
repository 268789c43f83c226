//! The textures that rays are written to, and their way back to the host.
//!
//! Beside each ray the shader writes the [stamp](voxfuse_gpu::work::stamp) of its draw, or
//! [`CUT_SHORT`]. Any other number there means that a draw or a copy did not happen.

use std::sync::{Arc, OnceLock};

use glam::Vec4;
use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};
use wgpu::{TextureFormat, TextureView};

use crate::adaptive::{Lattice, RayList};
use crate::allowance::TILES_KEPT;
use crate::cache::{self, Cache};
use crate::pass::{Pass, Ray, Rect};
use crate::{Frame, RenderError, pipeline, texture};

/// The two halves of `Outcome` in `ray.wgsl`. They hold the bits of floats, since not every OpenGL
/// can draw to floats.
pub const FORMATS: [TextureFormat; 2] = [TextureFormat::Rgba32Uint, TextureFormat::Rg32Uint];
/// Written in place of a stamp where the adapter ended a ray's loops too soon.
pub const CUT_SHORT: f32 = -1.0;
/// `FAR` in `view.wgsl`: the depth of a ray that met nothing.
const FAR: f64 = 1e30;
/// Any depth beyond this is `FAR`, whatever the perspective has made of it.
const MET_NOTHING: f32 = 1e20;
/// `is_missing` in `contract.wgsl` holds from here down.
const MISSING: f32 = -1e38;
/// The smallest targets count as this part of a tile, which bounds how many are kept.
const MOST_TARGETS_A_TILE: u64 = 16;

/// What a set of targets is for. Sets of one size are apart unless their use is the same too.
#[derive(Clone, Copy, Debug, Hash)]
pub enum Use {
    /// A tile's even draws, each of which reads the odd one before it.
    EvenDraw,
    OddDraw,
    /// Bound as the draw before the first, and never read.
    Placeholder,
    /// A part of a tile, or a probe.
    Piece,
    /// The rays of a [`RayList`].
    List,
}

/// Targets that are kept from tile to tile.
pub struct TargetPool {
    gpu: Gpu,
    kept: Cache<Targets>,
    least_cost: u64,
    formats: [TextureFormat; 2],
}

impl TargetPool {
    pub fn new(gpu: Gpu, tile_side: u32) -> Self {
        let tile_pixels = u64::from(tile_side).pow(2);
        let kept = Cache::new(TILES_KEPT * tile_pixels);
        Self { gpu, kept, least_cost: tile_pixels.div_ceil(MOST_TARGETS_A_TILE), formats: FORMATS }
    }

    /// A pool for another shader than the ray caster.
    pub fn with_formats(self, formats: [TextureFormat; 2]) -> Self {
        Self { formats, ..self }
    }

    pub fn get(&mut self, size: [u32; 2], usage: Use) -> Result<Arc<Targets>, RenderError> {
        let cost = self.least_cost.max(Rect::whole(size).area() as u64);
        self.kept.get(cache::key((size, usage)), cost, None, || {
            Ok(Targets::new(&self.gpu, size, self.formats)?)
        })
    }
}

/// What the rays of one tile have found so far.
pub struct Targets {
    pub views: [TextureView; 2],
    /// Made when first needed, since most targets are never read by the host.
    readback: OnceLock<wgpu::Buffer>,
}

/// What the host expects of a tile's last draw.
#[derive(Clone, Copy, Debug)]
pub struct Expected {
    pub stamp: f32,
    /// How many pixels bear it: all that no coverage mask kept from being drawn.
    pub rays: usize,
}

/// What became of a tile.
#[derive(Clone, Copy, Debug)]
pub enum Completion {
    Complete,
    /// The adapter did not do some of the work.
    Dropped,
    /// The adapter ended the loops of this pixel of the picture too soon, and perhaps of others.
    CutShort([u32; 2]),
}

pub fn padded_row(view: &TextureView) -> usize {
    texture::row_bytes(view).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT) as usize
}

impl Targets {
    fn new(gpu: &Gpu, size: [u32; 2], formats: [TextureFormat; 2]) -> Result<Self, GpuError> {
        let states = texture::target(gpu, size, formats[0])?;
        let depths = texture::target(gpu, size, formats[1])?;
        Ok(Self { views: [states, depths], readback: OnceLock::new() })
    }

    pub fn size(&self) -> [u32; 2] {
        let texture = self.views[0].texture();
        [texture.width(), texture.height()]
    }

    /// Each view with what it holds for a ray that met nothing.
    pub fn cleared(&self) -> [(&TextureView, [f64; 4]); 2] {
        [(&self.views[0], [0.0, 0.0, 0.0, 1.0]), (&self.views[1], [FAR, 0.0, 0.0, 0.0])]
    }

    /// The pieces of a draw share its stamp, and a pass that is killed may not even have cleared
    /// its targets. So a pass of its own removes the stamps of the piece before.
    pub fn erase_stamps(&self, gpu: &Gpu) -> Result<(), GpuError> {
        let [_, depths] = self.cleared();
        pipeline::draw(gpu, &[depths], None, |_| {})
    }

    /// Copies these targets to a place in larger ones.
    pub fn copy_into(&self, gpu: &Gpu, whole: &Self, [x, y]: [u32; 2]) -> Result<(), GpuError> {
        gpu.submit(|encoder| {
            for (from, to) in self.views.iter().zip(&whole.views) {
                let origin = wgpu::Origin3d { x, y, z: 0 };
                let place = wgpu::TexelCopyTextureInfo { origin, ..to.texture().as_image_copy() };
                let from = from.texture();
                encoder.copy_texture_to_texture(from.as_image_copy(), place, from.size());
            }
        })
    }

    /// Copies both views, one after the other, to a buffer that the host can read.
    pub fn download(&self, gpu: &Gpu) -> Result<&wgpu::Buffer, GpuError> {
        let height = self.size()[1] as usize;
        let [state_bytes, depth_bytes] =
            self.views.each_ref().map(|view| padded_row(view) * height);
        let buffer = match self.readback.get() {
            Some(buffer) => buffer,
            None => {
                let usage = wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST;
                let buffer = gpu.zeroed_buffer(usage, state_bytes + depth_bytes)?;
                self.readback.get_or_init(|| buffer)
            }
        };
        gpu.submit(|encoder| {
            for (view, offset) in self.views.iter().zip([0, state_bytes as u64]) {
                let bytes_per_row = Some(padded_row(view) as u32);
                let layout =
                    wgpu::TexelCopyBufferLayout { offset, bytes_per_row, rows_per_image: None };
                let place = wgpu::TexelCopyBufferInfo { buffer, layout };
                let texture = view.texture();
                encoder.copy_texture_to_buffer(texture.as_image_copy(), place, texture.size());
            }
        })?;
        Ok(buffer)
    }

    /// Writes the rays of `tile` into `canvas`. They are of use only if the tile is complete.
    pub fn read(
        &self,
        gpu: &Gpu,
        tile: Rect,
        expected: Expected,
        canvas: &mut Canvas,
    ) -> Result<Completion, GpuError> {
        let [width, height] = tile.size.map(|side| side as usize);
        let [state_pitch, depth_pitch] = self.views.each_ref().map(padded_row);
        let decoder = Decoder::new(canvas.frame, canvas.pass, tile);
        let rays = &mut canvas.rays[canvas.rect.index(tile.corner)..];
        let lines = rays.par_chunks_mut(canvas.rect.size[0] as usize).take(height);
        gpu.read(self.download(gpu)?, |bytes| {
            let (states, depths) = bytes.split_at(state_pitch * height);
            let states_of = |y: usize| row::<4>(&states[y * state_pitch..], width);
            let depths_of = |y: usize| row::<2>(&depths[y * depth_pitch..], width);
            let read_line = |(y, line): (usize, &mut [Ray])| {
                let mut stamped = 0;
                let outcomes = states_of(y).iter().zip(depths_of(y));
                for (x, (ray, (&state, &[t, stamp]))) in line.iter_mut().zip(outcomes).enumerate() {
                    *ray = decoder.ray([x, y], state, t);
                    stamped += usize::from(stamp == expected.stamp);
                }
                stamped
            };
            let stamped: usize = lines.enumerate().with_min_len(32).map(read_line).sum();
            if stamped == expected.rays {
                return Completion::Complete;
            }
            match (0..height).flat_map(depths_of).position(|&[_, stamp]| stamp == CUT_SHORT) {
                Some(index) => Completion::CutShort(tile.pixel(index)),
                None => Completion::Dropped,
            }
        })
    }

    /// Writes the rays of `list` into `lattice`, which covers the decoder's tile.
    pub fn read_list(
        &self,
        gpu: &Gpu,
        list: &RayList,
        stamp: f32,
        decoder: &Decoder,
        lattice: &mut Lattice,
    ) -> Result<Completion, GpuError> {
        let [state_pitch, depth_pitch] = self.views.each_ref().map(padded_row);
        gpu.read(self.download(gpu)?, |bytes| {
            let (states, depths) = bytes.split_at(state_pitch * self.size()[1] as usize);
            let states: &[[f32; 4]] = bytemuck::cast_slice(states);
            let depths: &[[f32; 2]] = bytemuck::cast_slice(depths);
            for (pixel, [x, y]) in list.fragments() {
                let state = states[y * state_pitch / size_of::<[f32; 4]>() + x];
                let [t, found_stamp] = depths[y * depth_pitch / size_of::<[f32; 2]>() + x];
                if found_stamp == CUT_SHORT {
                    return Completion::CutShort([0, 1].map(|a| decoder.tile.corner[a] + pixel[a]));
                }
                if found_stamp != stamp {
                    return Completion::Dropped;
                }
                lattice.set(pixel, decoder.ray(pixel.map(|at| at as usize), state, t));
            }
            Completion::Complete
        })
    }
}

/// The first `width` texels of `bytes`.
fn row<const CHANNELS: usize>(bytes: &[u8], width: usize) -> &[[f32; CHANNELS]] {
    bytemuck::cast_slice(&bytes[..width * size_of::<[f32; CHANNELS]>()])
}

/// The rays of one pass over a rectangle of a frame, by rows.
pub struct Canvas<'a> {
    pub frame: &'a Frame,
    pub pass: &'a Pass,
    pub rect: Rect,
    pub rays: Vec<Ray>,
}

/// Turns the outcomes of a tile into rays.
pub struct Decoder<'a> {
    frame: &'a Frame,
    pass: &'a Pass,
    tile: Rect,
    /// How far a ray leans from the camera's axis, for each pixel from the middle of the picture.
    slope: f32,
}

impl<'a> Decoder<'a> {
    pub fn new(frame: &'a Frame, pass: &'a Pass, tile: Rect) -> Self {
        let camera = &frame.camera;
        let slope = (camera.pixel_mm(frame.size, 0.0) * camera.convergence()) as f32;
        Self { frame, pass, tile, slope }
    }

    /// The depth along the camera's axis of the point at `t` along a pixel's ray.
    #[inline]
    fn depth(&self, pixel: [usize; 2], t: f32) -> f32 {
        let lean_squared = |axis: usize| {
            let centre = self.tile.corner[axis] as f32 + pixel[axis] as f32 + 0.5;
            let from_middle = centre + self.pass.shift[axis] - self.frame.size[axis] as f32 / 2.0;
            (from_middle * self.slope).powi(2)
        };
        if self.slope > 0.0 { t / (1.0 + lean_squared(0) + lean_squared(1)).sqrt() } else { t }
    }

    #[inline]
    fn ray(&self, pixel: [usize; 2], state: [f32; 4], t: f32) -> Ray {
        let depth = self.depth(pixel, t);
        let Some(projection) = &self.frame.projection else {
            let [red, green, blue, transparency] = state;
            let opacity = 1.0 - transparency;
            let depth = if opacity >= self.pass.depth_opacity { depth } else { f32::NAN };
            return Ray { colour: [red, green, blue, opacity], depth, value: f32::NAN };
        };
        let value = state[0];
        if depth < MET_NOTHING && value > MISSING {
            let colour = Vec4::from(projection.colours.at(value.into(), 0.0));
            Ray { colour: (colour.with_w(1.0) * colour.w).into(), depth: f32::NAN, value }
        } else {
            Ray::EMPTY
        }
    }
}

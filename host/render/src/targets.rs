//! The textures that rays are written to, and their way back to the host.

use glam::Vec4;
use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};
use wgpu::{TextureFormat, TextureView};

use crate::pass::{Pass, Ray, Rect};
use crate::program::CUT_SHORT;
use crate::{Frame, texture};

/// The two halves of `Outcome` in `ray.wgsl`.
pub const FORMATS: [TextureFormat; 2] = [TextureFormat::Rgba32Float, TextureFormat::Rg32Float];

/// What the rays of one tile have found so far.
pub struct Targets {
    pub views: [TextureView; 2],
    readback: wgpu::Buffer,
}

fn padded_row(view: &TextureView) -> usize {
    texture::row_bytes(view).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT) as usize
}

impl Targets {
    pub fn new(gpu: &Gpu, size: [u32; 2]) -> Result<Self, GpuError> {
        let views =
            [texture::target(gpu, size, FORMATS[0])?, texture::target(gpu, size, FORMATS[1])?];
        let descriptor = wgpu::BufferDescriptor {
            label: None,
            size: views.iter().map(|view| padded_row(view) as u64 * u64::from(size[1])).sum(),
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        };
        Ok(Self { views, readback: gpu.scoped(|| gpu.device().create_buffer(&descriptor))? })
    }

    /// Each view with what it holds for a ray that met nothing.
    pub fn cleared(&self) -> [(&TextureView, [f64; 4]); 2] {
        [(&self.views[0], [0.0, 0.0, 0.0, 1.0]), (&self.views[1], [1e30, 0.0, 0.0, 0.0])]
    }

    /// Writes the rays of `tile` into `rays`, which cover `rect`. False if any was cut short.
    pub fn read(
        &self,
        gpu: &Gpu,
        frame: &Frame,
        pass: &Pass,
        tile: Rect,
        rect: Rect,
        rays: &mut [Ray],
    ) -> Result<bool, GpuError> {
        let [width, height] = tile.size.map(|side| side as usize);
        let rows = self.views.each_ref().map(padded_row);
        gpu.scoped(|| {
            let mut encoder = gpu.device().create_command_encoder(&Default::default());
            for (view, offset) in self.views.iter().zip([0, (rows[0] * height) as u64]) {
                let bytes_per_row = Some(padded_row(view) as u32);
                let layout =
                    wgpu::TexelCopyBufferLayout { offset, bytes_per_row, rows_per_image: None };
                let to = wgpu::TexelCopyBufferInfo { buffer: &self.readback, layout };
                encoder.copy_texture_to_buffer(
                    view.texture().as_image_copy(),
                    to,
                    view.texture().size(),
                );
            }
            gpu.queue().submit([encoder.finish()]);
        })?;
        let camera = &frame.camera;
        let slope = (camera.pixel_mm(frame.size, 0.0) * camera.convergence()) as f32;
        let aside = |axis: usize, along: usize| {
            let pixel = tile.corner[axis] as f32 + along as f32 + 0.5 + pass.shift[axis];
            ((pixel - frame.size[axis] as f32 / 2.0) * slope).powi(2)
        };
        gpu.read(&self.readback, |bytes| {
            let (states, depths) = bytes.split_at(rows[0] * height);
            let lines = rays[rect.index(tile.corner)..].par_chunks_mut(rect.size[0] as usize);
            lines.take(height).enumerate().with_min_len(32).all(|(y, line)| {
                let states: &[[f32; 4]] =
                    bytemuck::cast_slice(&states[y * rows[0]..][..16 * width]);
                let depths: &[[f32; 2]] = bytemuck::cast_slice(&depths[y * rows[1]..][..8 * width]);
                for (x, (ray, (&state, &[t, value]))) in
                    line.iter_mut().zip(states.iter().zip(depths)).enumerate()
                {
                    let depth =
                        if slope > 0.0 { t / (1.0 + aside(0, x) + aside(1, y)).sqrt() } else { t };
                    *ray = decode(frame, pass, state, depth, value);
                }
                depths.iter().all(|depth| depth[1] != CUT_SHORT)
            })
        })
    }
}

#[inline]
fn decode(frame: &Frame, pass: &Pass, state: [f32; 4], depth: f32, value: f32) -> Ray {
    match &frame.projection {
        Some(projection) if depth < 1e20 && value > -1e38 => {
            let colour = Vec4::from(projection.colours.at(value.into(), 0.0));
            Ray { colour: (colour.with_w(1.0) * colour.w).into(), depth: f32::NAN, value }
        }
        Some(_) => Ray::EMPTY,
        None => {
            let opacity = 1.0 - state[3];
            let depth = if opacity >= pass.depth_opacity { depth } else { f32::NAN };
            Ray { colour: [state[0], state[1], state[2], opacity], depth, value: f32::NAN }
        }
    }
}

//! A smooth stand-in, at half resolution, for voxels whose edges are hard.
//!
//! The boundary of a segment, or of a colour volume's opacity, is a staircase, and a gradient over
//! a few voxels shows its steps as rings. Lighting follows this field instead.

use rayon::prelude::*;
use voxfuse_gpu::{Gpu, GpuError};

use super::{Texels, pack_quads};
use crate::texture;

/// The voxels around a sample that the gradient of the relief depends on.
pub const REACH: usize = 8;
/// The voxels whose heights are summed into one of the relief's.
const CELL_VOXELS: usize = 8;
const HIGHEST_CLASS: usize = 31;

/// The height of a class or of full opacity in `relief.wgsl`. The highest sum just fits 16 bits.
pub fn unit(texels: &Texels) -> f32 {
    let of_one_voxel = if matches!(texels, Texels::Colour { .. }) { 8191.0 } else { 255.0 };
    CELL_VOXELS as f32 * of_one_voxel
}

pub struct Relief {
    /// The height of a voxel, by the top bits of its key.
    heights: [u16; 256],
    shift: u32,
    shape: [usize; 3],
    sums: Vec<u16>,
}

impl Relief {
    /// For a part whose `size` is even.
    pub fn new(texels: &Texels, size: [usize; 3]) -> Self {
        let height = |key: usize| match texels {
            // The root lets faint matter, such as skin, have a surface too.
            Texels::Colour { .. } => (key as f32 / 255.0).sqrt(),
            _ => key.min(HIGHEST_CLASS) as f32,
        };
        let heights =
            std::array::from_fn(|key| (height(key) * unit(texels) / CELL_VOXELS as f32) as u16);
        let shift = if let Texels::Scalar(coding, _) = texels { coding.code_bits() } else { 0 };
        let shape = size.map(|side| side / 2);
        Self { heights, shift, shape, sums: vec![0; shape.iter().product()] }
    }

    /// Takes in an even number of planes of keys, from an even `first` on.
    pub fn add_planes(&mut self, first: usize, keys: &[u16]) {
        let [width, height, _] = self.shape;
        let planes = self.sums.par_chunks_mut(width * height).skip(first / 2);
        planes.zip(keys.par_chunks(CELL_VOXELS * width * height)).for_each(|(sums, keys)| {
            let of = |key: u16| self.heights[usize::from((key >> self.shift) as u8)];
            for (row, keys) in keys.chunks(2 * width).enumerate() {
                let sums = &mut sums[row / 2 % height * width..];
                for (sum, &[left, right]) in sums.iter_mut().zip(keys.as_chunks().0) {
                    *sum += of(left) + of(right);
                }
            }
        });
    }

    /// Smooths the sums, and packs them as the voxels of a software adapter are.
    pub fn upload(self, gpu: &Gpu, slab_bytes: usize) -> Result<wgpu::TextureView, GpuError> {
        let [width, height, depth] = self.shape;
        let mut sums = self.sums;
        let plane = width * height;
        // What wraps round at the ends of rows and planes stays within the apron.
        for stride in [1, width, plane] {
            let before = sums.clone();
            let three = before.iter().zip(&before[stride..]).zip(&before[2 * stride..]);
            for (sum, ((&a, &b), &c)) in sums[stride..].iter_mut().zip(three) {
                *sum = ((u32::from(a) + 2 * u32::from(b) + u32::from(c)) / 4) as u16;
            }
        }
        let view = texture::solid(gpu, self.shape, wgpu::TextureFormat::Rg32Uint)?;
        let planes = (slab_bytes / (size_of::<u64>() * plane)).clamp(1, depth);
        let mut quads = vec![0; planes * plane];
        for (slab, sums) in sums.chunks(planes * plane).enumerate() {
            pack_quads(sums, width, &mut quads);
            texture::write(gpu, &view, slab * planes, bytemuck::cast_slice(&quads[..sums.len()]))?;
            gpu.scoped(|| gpu.queue().submit([]))?;
            gpu.wait()?;
        }
        Ok(view)
    }
}

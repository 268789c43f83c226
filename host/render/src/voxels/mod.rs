//! Voxels on the adapter: how they are laid out, and how they get there.
//!
//! A [`Part`] of a volume is converted and sent a slab at a time. Each voxel becomes a *texel* for
//! the shader, and a 16-bit *key* that is only looked at on the way: a scalar's code, a colour's
//! opacity, or the strongest label's weight. The keys give the ranges of the blocks, by which empty
//! space is skipped, and the [`relief`].

mod colours;
mod labels;
mod part;
pub mod relief;

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;
use voxfuse_gpu::Gpu;
use voxfuse_volume::{Progress, Volume};
use wgpu::TextureFormat;

pub use labels::{LABEL_THRESHOLD, MAX_LABELS, Masks, survey};
pub use part::Part;

use crate::coding::Coding;
use crate::skip::BlockRanges;
use crate::{RenderError, Sampling, cache, texture};

/// The voxels around a sample that interpolation and a plain gradient read.
const GRADIENT_REACH: usize = 3;

/// What a texel holds.
#[derive(Clone, Debug, Hash)]
pub enum Texels {
    Scalar(Coding, Sampling),
    /// With or without its edges [evened out](colours).
    Colour {
        evened: bool,
    },
    Labels(Masks),
}

impl Texels {
    pub fn format(&self) -> TextureFormat {
        match self {
            Self::Scalar(_, Sampling::Packed) | Self::Labels(_) => TextureFormat::Rg32Uint,
            Self::Scalar(_, Sampling::Filtered) => TextureFormat::R16Unorm,
            Self::Scalar(..) => TextureFormat::R16Uint,
            Self::Colour { .. } => TextureFormat::Rgba8Unorm,
        }
    }

    /// Whether lighting follows a [`relief`].
    pub fn has_relief(&self) -> bool {
        match self {
            Self::Scalar(coding, _) => coding.is_classed(),
            Self::Colour { .. } => true,
            Self::Labels(_) => false,
        }
    }

    /// `part` with the voxels around it that gradients read.
    pub fn with_apron(&self, part: Part) -> Part {
        if self.has_relief() {
            part.grown(relief::REACH).even()
        } else {
            part.grown(GRADIENT_REACH)
        }
    }

    /// What `part` takes on the adapter.
    pub fn bytes(&self, part: Part) -> u64 {
        (part.count() * (self.size() + usize::from(self.has_relief()))) as u64
    }

    fn size(&self) -> usize {
        self.format().block_copy_size(None).unwrap_or(1) as usize
    }

    /// Converts `part`, writing its texels and the key by which each voxel is judged empty.
    fn fill(&self, volume: &Volume, part: Part, keys: &mut [u16], texels: &mut [u8]) {
        let [width, height, _] = part.size;
        if let Self::Labels(masks) = self {
            return masks.fill(volume, part, keys, bytemuck::cast_slice_mut(texels));
        }
        let planes = keys.par_chunks_mut(width * height);
        let planes = planes.zip(texels.par_chunks_mut(width * height * self.size()));
        planes.enumerate().for_each(|(z, (keys, texels))| {
            if let Self::Scalar(coding, sampling) = self {
                let mut values = vec![0.0; width];
                for (y, codes) in keys.chunks_mut(width).enumerate() {
                    part.read_row(volume, y, z, &mut values, Volume::read_f32);
                    coding.encode(&values, codes);
                }
                match sampling {
                    Sampling::Packed => pack_quads(keys, width, bytemuck::cast_slice_mut(texels)),
                    _ => texels.copy_from_slice(bytemuck::cast_slice(keys)),
                }
            } else {
                let plane = bytemuck::cast_slice_mut(texels);
                match self {
                    Self::Colour { evened: true } => {
                        colours::read_evened_plane(volume, part, z, plane)
                    }
                    _ => colours::read_plane(volume, part, z, plane),
                }
                keys.iter_mut().zip(plane).for_each(|(key, colour)| *key = colour[3].into());
            }
        });
    }
}

/// Gives each texel its own voxel and the three after it along x and y. The last column and row
/// lie in the apron, and what they hold is never used.
#[multiversion::multiversion(targets = "simd")]
fn pack_quads(codes: &[u16], width: usize, quads: &mut [u64]) {
    let above = codes.iter().zip(&codes[1..]);
    let below = codes[width..].iter().zip(&codes[width + 1..]);
    for ((quad, (&a, &b)), (&c, &d)) in quads.iter_mut().zip(above).zip(below) {
        *quad = u64::from(a) | u64::from(b) << 16 | u64::from(c) << 32 | u64::from(d) << 48;
    }
}

/// A volume as a cache key: its voxels by address, and whatever changes their meaning.
pub struct Identity<'a>(pub &'a Volume);

impl Hash for Identity<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let volume = self.0;
        let numbers = [volume.scale().slope, volume.scale().intercept].map(f64::to_bits);
        let padding = volume.padding().map(f64::to_bits);
        (Arc::as_ptr(volume.voxels()), volume.shape(), numbers, padding).hash(state);
    }
}

/// Part of a volume on the adapter.
pub struct Upload {
    /// Never the same for two uploads, so that it can key what is made from one.
    pub serial: u64,
    pub texture: wgpu::TextureView,
    pub relief: Option<wgpu::TextureView>,
    pub blocks: BlockRanges,
}

impl Upload {
    pub fn key(volume: &Volume, texels: &Texels, part: Part) -> u64 {
        cache::key((Identity(volume), texels, part))
    }

    pub fn new(
        gpu: &Gpu,
        volume: &Volume,
        texels: &Texels,
        part: Part,
        block: [usize; 3],
        slab_bytes: usize,
        progress: &Progress,
    ) -> Result<Self, RenderError> {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        // Whatever made room for this is freed only once the device has been polled.
        gpu.wait()?;
        let texture = texture::solid(gpu, part.size, texels.format())?;
        let mut blocks = BlockRanges::new(part.size, block);
        let plane = part.size[0] * part.size[1];
        // Labels are smoothed in whole tiles, and a relief takes its planes in pairs.
        let least = if matches!(texels, Texels::Labels(_)) { labels::TILE } else { 2 };
        let planes =
            (slab_bytes / (plane * texels.size())).max(least).next_multiple_of(2).min(part.size[2]);
        let mut relief = texels.has_relief().then(|| relief::Relief::new(texels, part.size));
        let mut keys = vec![0; plane * planes];
        // Words, so that the bytes are aligned for any texel.
        let mut words = vec![0_u64; (plane * planes * texels.size()).div_ceil(8)];
        for first in (0..part.size[2]).step_by(planes) {
            progress.report("uploading", first as f64 / part.size[2] as f64)?;
            let slab = part.planes(first, planes);
            let keys = &mut keys[..slab.count()];
            let bytes = &mut bytemuck::cast_slice_mut(&mut words)[..slab.count() * texels.size()];
            texels.fill(volume, slab, keys, bytes);
            blocks.add_planes(first, keys);
            relief.iter_mut().for_each(|relief| relief.add_planes(first, keys));
            // Waiting for the slab before keeps the staging memory to one slab.
            gpu.wait()?;
            texture::write(gpu, &texture, first, bytes)?;
            gpu.scoped(|| gpu.queue().submit([]))?;
        }
        progress.report("uploading", 1.0)?;
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        let relief = relief.map(|relief| relief.upload(gpu, slab_bytes)).transpose()?;
        Ok(Self { serial, texture, relief, blocks })
    }
}

//! Any pixels of a tile, laid out as a picture that the shader can draw.

use voxfuse_gpu::{Gpu, GpuError};

use super::lattice::Pixel;
use crate::texture;

/// Lavapipe runs rows of four fragments together, so the list goes down strips of that width.
const STRIP: usize = 4;
/// Its threads each take squares of 64 fragments a side, so the picture is wide and low.
const WIDTH: usize = 2048;
/// Heights are multiples of this, so that few sizes of targets serve all lists.
const HEIGHT_STEP: usize = 4;

/// The pixels whose rays one draw casts.
pub struct RayList<'a> {
    pub pixels: &'a [Pixel],
    height: usize,
}

impl<'a> RayList<'a> {
    /// Lists of `pixels` whose targets have about `most_rays` fragments at most.
    pub fn of(pixels: &'a [Pixel], most_rays: usize) -> impl Iterator<Item = Self> {
        pixels.chunks(most_rays.max(WIDTH * HEIGHT_STEP)).map(|pixels| {
            let height = pixels.len().div_ceil(WIDTH).next_multiple_of(HEIGHT_STEP);
            Self { pixels, height }
        })
    }

    /// The size of its targets.
    pub fn size(&self) -> [u32; 2] {
        [WIDTH as u32, self.height as u32]
    }

    /// The part of the targets, from their corner, that holds its rays.
    pub fn used_size(&self) -> [u32; 2] {
        let strips = self.pixels.len().div_ceil(STRIP * self.height);
        [(strips * STRIP) as u32, self.height as u32]
    }

    /// Each pixel, with the fragment that casts its ray.
    pub fn fragments(&self) -> impl Iterator<Item = (Pixel, [usize; 2])> {
        let strips = self.pixels.chunks(STRIP * self.height).enumerate();
        strips.flat_map(|(strip, pixels)| {
            let pixels = pixels.iter().enumerate();
            pixels.map(move |(n, &pixel)| (pixel, [strip * STRIP + n % STRIP, n / STRIP]))
        })
    }

    /// The pixel of each fragment, for `listed_pixels` in `ray.wgsl`.
    pub fn upload(&self, gpu: &Gpu) -> Result<wgpu::TextureView, GpuError> {
        // The rest of the last strip casts some ray again.
        let mut entries = vec![self.pixels[self.pixels.len() - 1]; WIDTH * self.height];
        self.fragments().for_each(|(pixel, [x, y])| entries[y * WIDTH + x] = pixel);
        texture::table(gpu, WIDTH, &entries)
    }
}

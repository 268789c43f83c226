//! The sums of all passes, for each pixel.

use glam::{Vec3, Vec4};
use half::f16;
use rayon::prelude::*;

use super::draws::Words;
use crate::pass::Rect;

/// The opacity at which a ray has a depth.
const HALF_OPAQUE: f32 = 0.5;
const ROWS_A_TASK: usize = 16;

/// By the weights of ITU-R BT.709.
pub fn luminance(light: Vec3) -> f32 {
    light.dot(Vec3::new(0.2126, 0.7152, 0.0722))
}

/// Sums over a pixel's paths. Light is linear, and all is multiplied by the path's opacity.
#[derive(Clone, Copy, Default)]
pub struct Sums {
    pub scattered: Vec3,
    pub emitted: Vec3,
    /// Roughly what `scattered` would be without shadows. It has little noise.
    pub unshadowed: Vec3,
    pub opacity: f32,
    pub normal: Vec3,
    /// The luminance of the matter's own colour.
    pub albedo: f32,
    /// Of the luminances s of `scattered` and u of `unshadowed`: s², su and u².
    pub products: Vec3,
    /// Where along their rays the paths became half opaque, and how many did.
    pub distance: f32,
    pub opaque_paths: f32,
    /// That distance for the first path, which runs through the pixel's middle, or NaN.
    pub first_distance: f32,
}

pub struct Film {
    pub rect: Rect,
    pub passes: u32,
    /// By rows.
    pub pixels: Vec<Sums>,
}

impl Film {
    pub fn new(rect: Rect) -> Self {
        let blank = Sums { first_distance: f32::NAN, ..Sums::default() };
        Self { rect, passes: 0, pixels: vec![blank; rect.area()] }
    }

    /// Adds one tile of the pass in hand.
    pub fn add(&mut self, tile: Rect, paths: &[Words]) {
        let is_first = self.passes == 0;
        let from_corner = &mut self.pixels[self.rect.index(tile.corner)..];
        let rows = from_corner.par_chunks_mut(self.rect.size[0] as usize);
        let rows = rows.zip(paths.par_chunks(tile.size[0] as usize)).with_min_len(ROWS_A_TASK);
        rows.for_each(|(row, paths)| {
            row.iter_mut().zip(paths).for_each(|(sums, path)| sums.add(path, is_first));
        });
    }
}

impl Sums {
    /// Twin of `packed` in `eye.wgsl`.
    fn add(&mut self, words: &Words, is_first: bool) {
        let halves: &[f16] = bytemuck::cast_slice(words);
        let number = |n: usize| finite(halves[n].to_f32());
        let colour = |first: usize| Vec3::new(number(first), number(first + 1), number(first + 2));
        let opacity = number(9).min(1.0);
        if opacity == 0.0 {
            return;
        }
        let scattered = colour(0);
        let unshadowed = colour(6);
        let guides = Vec4::from(words[6].to_le_bytes().map(|byte| f32::from(byte as i8))) / 127.0;
        self.scattered += scattered;
        self.emitted += colour(3);
        self.unshadowed += unshadowed;
        self.opacity += opacity;
        self.normal += guides.truncate();
        self.albedo += guides.w;
        let [s, u] = [scattered, unshadowed].map(luminance);
        self.products += Vec3::new(s * s, s * u, u * u);
        if opacity >= HALF_OPAQUE {
            let distance = f32::from_bits(words[7]);
            self.distance += distance;
            self.opaque_paths += 1.0;
            if is_first {
                self.first_distance = distance;
            }
        }
    }
}

/// Infinity and NaN count as 0, so that one bad path cannot spoil a pixel.
fn finite(number: f32) -> f32 {
    if number.is_finite() { number } else { 0.0 }
}

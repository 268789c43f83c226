//! The pixels of a tile that are known so far, and what follows from them.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::{CUBIC_REACH, neighbour_distance};
use crate::Frame;
use crate::coverage::PATCH;
use crate::pass::{Ray, Rect};

/// The doubt about a guess from adjacent pixels, as a share of full brightness, above which the ray
/// is cast. It is less for a guess from further away, whose error more pixels inherit.
const MOST_DOUBT_ON_SURFACES: f32 = 28.0 / 255.0;
/// What looks doubtful in haze is mostly grain, which another ray would not mend.
const MOST_DOUBT_IN_HAZE: f32 = 36.0 / 255.0;
/// A difference in colour of less than this does not say which way an edge runs.
const ONE_LEVEL: f32 = 1.0 / 255.0;
/// Neighbours whose depths differ by more than so many pixels' width lie on two surfaces.
const DEPTH_GAP_PIXELS: f64 = 16.0;
const LEAST_PATCH_ROWS_A_TASK: usize = 4;

/// A pixel, from the corner of its tile.
pub type Pixel = [u32; 2];

/// The rays of a tile that starts where a patch does.
pub struct Lattice {
    rect: Rect,
    rays: Vec<Ray>,
    /// For each patch, whether anything can show in it.
    shown: Vec<bool>,
    /// For each pixel, the depth of the nearest thin structure that may show in it.
    thin_depths: Vec<f32>,
    /// How much an error in each channel shows. One in opacity shows as the background does.
    channel_weights: Vec4,
    depth_gap_mm: f32,
    most_doubt: f32,
}

/// A cubic through four known pixels in a line, around the one that is sought.
struct Cubic {
    colour: Vec4,
    /// The mean second difference.
    bend: f32,
    /// How much to trust it beside the one across it. One that runs along an edge gets more.
    weight: f32,
    /// Of the two nearest pixels.
    depths: [f32; 2],
}

/// The level of a pixel: see the module above.
fn level_of([x, y]: Pixel) -> u32 {
    let halvings = (x | y | PATCH as u32).trailing_zeros();
    2 * halvings + ((x & y) >> halvings & 1)
}

impl Lattice {
    /// `shown` is by patch and `thin_depths` by pixel.
    pub fn new(
        frame: &Frame,
        rect: Rect,
        shown: Option<&[bool]>,
        thin_depths: Vec<f32>,
        is_hazy: bool,
    ) -> Self {
        let patches = rect.size.iter().map(|&side| (side as usize).div_ceil(PATCH)).product();
        let background = Vec4::from(crate::unit_colour(frame.background));
        let opacity_weight = background.truncate().max_element().max(1.0 - background.w);
        Self {
            rect,
            rays: vec![Ray::EMPTY; rect.area()],
            shown: shown.map_or_else(|| vec![true; patches], <[bool]>::to_vec),
            thin_depths,
            channel_weights: Vec3::ONE.extend(opacity_weight),
            depth_gap_mm: (DEPTH_GAP_PIXELS * frame.camera.pixel_mm(frame.size, 0.0)) as f32,
            most_doubt: if is_hazy { MOST_DOUBT_IN_HAZE } else { MOST_DOUBT_ON_SURFACES },
        }
    }

    /// The pixels from `level` up.
    pub fn coarsest(&self, level: u32) -> Vec<Pixel> {
        let offsets = offsets_in_patch(|own| own >= level);
        (0..self.patch_rows()).flat_map(|row| self.shown_pixels(row, &offsets)).collect()
    }

    /// Interpolates the pixels of `level` for which that is safe, and returns the others.
    pub fn interpolate(&mut self, level: u32) -> Vec<Pixel> {
        let offsets = offsets_in_patch(|own| own == level);
        let guess_row = |row| {
            let mut guesses = Vec::with_capacity(offsets.len() * self.patch_columns());
            let pixels = self.shown_pixels(row, &offsets);
            pixels.for_each(|pixel| guesses.push((pixel, self.guess(pixel, level))));
            guesses
        };
        let rows = (0..self.patch_rows()).into_par_iter().with_min_len(LEAST_PATCH_ROWS_A_TASK);
        let guesses: Vec<_> = rows.map(guess_row).collect();
        let mut doubtful = Vec::new();
        for &(pixel, guess) in guesses.iter().flatten() {
            match guess {
                Some(ray) => self.set(pixel, ray),
                None => doubtful.push(pixel),
            }
        }
        doubtful
    }

    pub fn set(&mut self, pixel: Pixel, ray: Ray) {
        let index = self.index(pixel);
        self.rays[index] = ray;
    }

    /// The rays of a row of the picture, from a pixel on.
    pub fn row(&self, first: [u32; 2], length: usize) -> &[Ray] {
        &self.rays[self.rect.index(first)..][..length]
    }

    fn index(&self, [x, y]: Pixel) -> usize {
        y as usize * self.rect.size[0] as usize + x as usize
    }

    fn patch_columns(&self) -> usize {
        (self.rect.size[0] as usize).div_ceil(PATCH)
    }

    fn patch_rows(&self) -> usize {
        (self.rect.size[1] as usize).div_ceil(PATCH)
    }

    /// Patch by patch, so that rays that follow each other in a list take much the same way.
    fn shown_pixels(&self, patch_row: usize, offsets: &[Pixel]) -> impl Iterator<Item = Pixel> {
        let [width, height] = self.rect.size;
        let shown = &self.shown[patch_row * self.patch_columns()..][..self.patch_columns()];
        let top = (patch_row * PATCH) as u32;
        let lefts = (0..width).step_by(PATCH).zip(shown).filter(|&(_, &shows)| shows);
        let pixels =
            lefts.flat_map(move |(left, _)| offsets.iter().map(move |[x, y]| [left + x, top + y]));
        pixels.filter(move |&[x, y]| x < width && y < height)
    }

    /// None if the pixel's ray has to be cast.
    #[inline]
    fn guess(&self, pixel: Pixel, level: u32) -> Option<Ray> {
        let distance = neighbour_distance(level);
        let reach = CUBIC_REACH * distance;
        if (0..2).any(|axis| pixel[axis] < reach || pixel[axis] + reach >= self.rect.size[axis]) {
            return None;
        }
        let index = self.index(pixel);
        let right = self.index([distance, 0]);
        let down = self.index([0, distance]);
        let strides = if level % 2 == 1 { [down + right, down - right] } else { [right, down] };
        let first = self.cubic(index, strides[0]);
        let second = self.cubic(index, strides[1]);

        let thin_depth = self.thin_depths[index];
        let hides_thin = |cubic: &Cubic| cubic.depths.iter().all(|&depth| depth < thin_depth);
        if thin_depth.is_finite() && !(hides_thin(&first) && hides_thin(&second)) {
            return None;
        }
        let disagreement = self.visible((first.colour - second.colour).abs());
        let doubt = 0.5 * (first.bend.min(second.bend) + disagreement);
        if doubt * distance as f32 > self.most_doubt {
            return None;
        }
        let colour =
            first.colour.lerp(second.colour, second.weight / (first.weight + second.weight));
        // A cubic may overshoot.
        let colour = colour.min(Vec4::splat(colour.w.min(1.0))).max(Vec4::ZERO);
        let [before, after] =
            if first.weight >= second.weight { first.depths } else { second.depths };
        let is_one_surface = (before - after).abs() < self.depth_gap_mm;
        let depth = if is_one_surface { 0.5 * (before + after) } else { before.min(after) };
        Some(Ray { colour: colour.into(), depth, ..Ray::EMPTY })
    }

    #[inline]
    fn cubic(&self, index: usize, stride: usize) -> Cubic {
        let before = &self.rays[index - stride];
        let after = &self.rays[index + stride];
        let a = Vec4::from(self.rays[index - 3 * stride].colour);
        let b = Vec4::from(before.colour);
        let c = Vec4::from(after.colour);
        let d = Vec4::from(self.rays[index + 3 * stride].colour);
        let bend = 0.5 * self.visible((a - 2.0 * b + c).abs() + (b - 2.0 * c + d).abs());
        let roughness = bend + self.visible((b - c).abs());
        Cubic {
            colour: (9.0 * (b + c) - (a + d)) * (1.0 / 16.0),
            bend,
            weight: (ONE_LEVEL * ONE_LEVEL + roughness * roughness).recip(),
            depths: [before.depth, after.depth],
        }
    }

    /// How much a difference shows.
    #[inline]
    fn visible(&self, difference: Vec4) -> f32 {
        (difference * self.channel_weights).max_element()
    }
}

/// The pixels of a patch whose level is wanted, quarter by quarter.
fn offsets_in_patch(is_wanted: impl Fn(u32) -> bool) -> Vec<Pixel> {
    let side = PATCH as u32;
    let quarters = Rect::whole([side; 2]).tiles([side / 2; 2]);
    let pixels = quarters.flat_map(|quarter| (0..quarter.area()).map(move |n| quarter.pixel(n)));
    pixels.filter(|&pixel| is_wanted(level_of(pixel))).collect()
}

//! One ray for each pixel of a rectangle, before anything is averaged.

use glam::Vec4;

/// Steps whose multiples fill the unit square evenly: the inverse plastic number and its square.
pub const SQUARE_STEPS: [f32; 2] = [0.754_877_7, 0.569_840_3];
/// Likewise for a line: the golden ratio's fraction, and √2's, so that the two are unrelated.
const JITTER_STEP: f32 = 0.618_034;
const OPACITY_STEP: f32 = 0.414_213_57;
/// The width of the range of opacities, around one half, at which passes take their depth.
const OPACITY_SPREAD: f32 = 0.6;
/// Adding 2²³ leaves the rounded number in the low bits, without a saturating cast.
const ROUNDER: f32 = 8_388_608.0;

/// What differs between the passes that are averaged into one picture.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    /// Where in its pixel each ray lies, from the pixel's centre.
    pub shift: [f32; 2],
    pub jitter_phase: f32,
    /// The opacity at which depth is taken.
    pub depth_opacity: f32,
}

impl Pass {
    /// Pass `n` of a low-discrepancy sequence that starts at the centre and at one half.
    pub fn nth(n: u32) -> Self {
        let spread = |rate: f32| (0.5 + n as f32 * rate).fract() - 0.5;
        Self {
            shift: SQUARE_STEPS.map(spread),
            jitter_phase: (n as f32 * JITTER_STEP).fract(),
            depth_opacity: 0.5 + OPACITY_SPREAD * spread(OPACITY_STEP),
        }
    }
}

/// A rectangle of pixels.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Rect {
    pub corner: [u32; 2],
    pub size: [u32; 2],
}

impl Rect {
    pub fn whole(size: [u32; 2]) -> Self {
        Self { corner: [0; 2], size }
    }

    pub fn area(self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    /// The part that lies between two positions, if there is any.
    pub fn clipped(self, from: [f64; 2], to: [f64; 2]) -> Option<Self> {
        let corner = [0, 1].map(|a| (from[a].floor() as u32).max(self.corner[a]));
        let end = [0, 1].map(|a| (to[a].ceil() as u32).min(self.corner[a] + self.size[a]));
        let size = [0, 1].map(|a| end[a].saturating_sub(corner[a]));
        (size[0] > 0 && size[1] > 0).then_some(Self { corner, size })
    }

    /// Tiles of at most `size`, by rows.
    pub fn tiles(self, size: [u32; 2]) -> impl Iterator<Item = Self> {
        let starts = move |a: usize| (0..self.size[a]).step_by(size[a] as usize);
        starts(1).flat_map(move |y| {
            starts(0).map(move |x| Self {
                corner: [self.corner[0] + x, self.corner[1] + y],
                size: [size[0].min(self.size[0] - x), size[1].min(self.size[1] - y)],
            })
        })
    }

    /// The two parts on either side of the middle of the longer side.
    pub fn halves(self) -> [Self; 2] {
        let axis = usize::from(self.size[1] >= self.size[0]);
        let mut first = self;
        first.size[axis] /= 2;
        let mut second = self;
        second.corner[axis] += first.size[axis];
        second.size[axis] -= first.size[axis];
        [first, second]
    }

    /// The one of the [tiles](Self::tiles) with this side that holds a pixel.
    pub fn square_around(self, pixel: [u32; 2], side: u32) -> Self {
        let corner = [0, 1].map(|a| pixel[a] - (pixel[a] - self.corner[a]) % side);
        let size = [0, 1].map(|a| side.min(self.corner[a] + self.size[a] - corner[a]));
        Self { corner, size }
    }

    /// The pixel of this rectangle that is nearest to one of the picture.
    pub fn nearest(self, pixel: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|a| pixel[a].clamp(self.corner[a], self.corner[a] + self.size[a] - 1))
    }

    /// The position of a pixel of the picture in a list over this rectangle.
    pub fn index(self, [x, y]: [u32; 2]) -> usize {
        (y - self.corner[1]) as usize * self.size[0] as usize + (x - self.corner[0]) as usize
    }

    /// The pixel at a position in a list over this rectangle.
    pub fn pixel(self, index: usize) -> [u32; 2] {
        let width = self.size[0] as usize;
        [self.corner[0] + (index % width) as u32, self.corner[1] + (index / width) as u32]
    }
}

/// What one ray found.
#[derive(Clone, Copy, Debug)]
pub struct Ray {
    /// Colour times opacity, and opacity.
    pub colour: [f32; 4],
    /// NaN where the ray stayed too clear.
    pub depth: f32,
    /// A projection's value, or NaN.
    pub value: f32,
}

impl Ray {
    pub const EMPTY: Self = Self { colour: [0.0; 4], depth: f32::NAN, value: f32::NAN };

    /// The pixel over a background, with straight alpha.
    #[inline]
    pub fn pixel(&self, background: [f32; 4]) -> [u8; 4] {
        let own = Vec4::from(self.colour);
        let background = Vec4::from(background);
        let sum = own + background.with_w(1.0) * background.w * (1.0 - own.w);
        let straight = (sum / sum.w.max(1e-9)).with_w(sum.w);
        let levels = straight.clamp(Vec4::ZERO, Vec4::ONE) * 255.0 + ROUNDER;
        levels.to_array().map(|level| level.to_bits() as u8)
    }
}

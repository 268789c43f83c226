//! Pixels in memory, and painting over them.

mod annotate;
mod density;
mod encode;
mod lines;
mod resample;
mod sheet;
mod text;

pub use annotate::{ColourBar, side_letters};
pub use density::{Axis, DensityPlot};
pub use sheet::{Captioned, contact_sheet};

/// sRGB and opacity, not premultiplied.
pub type Pixel = [u8; 4];

/// The colour of text and rules on a dark picture.
pub(crate) const LIGHT_INK: Pixel = [232, 234, 238, 255];
/// The colour of text and rules on a light picture.
const DARK_INK: Pixel = [24, 26, 30, 255];

/// The mean level of a channel from which a picture counts as light.
const LIGHT_FROM: usize = 140;

/// The pixel nearest to a colour in 0..1.
#[inline]
pub fn pixel(colour: [f32; 4]) -> Pixel {
    colour.map(|channel| (channel * 255.0 + 0.5) as u8)
}

/// Pixels by rows from the top left. Drawing outside it does nothing.
#[derive(Clone, PartialEq, Eq)]
pub struct Raster {
    size: [usize; 2],
    pixels: Vec<Pixel>,
}

impl std::fmt::Debug for Raster {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Raster {}x{}", self.size[0], self.size[1])
    }
}

impl Raster {
    /// A picture of one colour, `size` being its width and height.
    pub fn filled(size: [usize; 2], colour: Pixel) -> Self {
        Self { size, pixels: vec![colour; size[0] * size[1]] }
    }

    /// A picture of `pixels`.
    ///
    /// # Panics
    /// If there are not width × height of them.
    pub fn from_pixels(size: [usize; 2], pixels: Vec<Pixel>) -> Self {
        assert_eq!(pixels.len(), size[0] * size[1], "the pixels must fill the picture");
        Self { size, pixels }
    }

    /// Width and height.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// The pixels, by rows from the top left.
    pub fn pixels(&self) -> &[Pixel] {
        &self.pixels
    }

    /// Whether it is light along its top and bottom, where the writing goes.
    pub fn is_light(&self) -> bool {
        let width = self.size[0].min(self.pixels.len());
        let edges = self.pixels[..width].iter().chain(&self.pixels[self.pixels.len() - width..]);
        let lightness: usize = edges.flat_map(|pixel| &pixel[..3]).map(|c| usize::from(*c)).sum();
        let channels = 3 * 2 * width;
        lightness > channels * LIGHT_FROM
    }

    /// The ink that can be read on it.
    fn ink(&self) -> Pixel {
        if self.is_light() { DARK_INK } else { LIGHT_INK }
    }

    /// Paints `colour` over one pixel, which it covers by `coverage` in 0..1.
    pub(crate) fn blend(&mut self, [x, y]: [i64; 2], colour: Pixel, coverage: f32) {
        let [Ok(x), Ok(y)] = [x, y].map(usize::try_from) else { return };
        if x >= self.size[0] || y >= self.size[1] {
            return;
        }
        let below = &mut self.pixels[y * self.size[0] + x];
        let over = coverage.clamp(0.0, 1.0) * f32::from(colour[3]) / 255.0;
        let under = f32::from(below[3]) / 255.0 * (1.0 - over);
        if over > 0.0 {
            for channel in 0..3 {
                let mixed = f32::from(colour[channel]) * over + f32::from(below[channel]) * under;
                below[channel] = (mixed / (over + under)).round() as u8;
            }
            below[3] = ((over + under) * 255.0).round() as u8;
        }
    }

    /// Paints a rectangle of `size` whose top left corner is `at`, to the nearest pixel.
    pub(crate) fn fill(&mut self, at: [f32; 2], size: [f32; 2], colour: Pixel) {
        let [xs, ys] = [0, 1].map(|axis| {
            let end = (at[axis] + size[axis]).round().min(self.size[axis] as f32);
            at[axis].round().max(0.0) as i64..end as i64
        });
        for y in ys {
            xs.clone().for_each(|x| self.blend([x, y], colour, 1.0));
        }
    }

    /// Paints `other` with its top left corner at `at`.
    pub fn paste(&mut self, at: [usize; 2], other: &Self) {
        for (y, row) in (at[1]..self.size[1]).zip(other.pixels.chunks(other.size[0].max(1))) {
            for (x, colour) in (at[0]..self.size[0]).zip(row) {
                match colour[3] {
                    0 => {}
                    255 => self.pixels[y * self.size[0] + x] = *colour,
                    _ => self.blend([x as i64, y as i64], *colour, 1.0),
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn painting_is_the_over_operator_and_stops_at_the_edges() {
        let mut picture = Raster::filled([2, 2], [0, 0, 200, 255]);
        picture.fill([1.0, -5.0], [9.0, 6.0], [255, 0, 0, 51]);
        assert_eq!(picture.pixels()[1], [51, 0, 160, 255]);
        assert!([0, 2, 3].iter().all(|n| picture.pixels()[*n] == [0, 0, 200, 255]));
    }

    #[test]
    fn bright_anatomy_in_a_corner_changes_neither_the_ink_nor_the_legends_ground() {
        let black = [0, 0, 0, 255];
        let mut picture = Raster::filled([100, 100], black);
        picture.fill([0.0; 2], [30.0; 2], [255; 4]);
        assert_eq!(picture.ink(), LIGHT_INK);
        let wider = picture.with_legend(&[("bone".into(), [255; 4])], black);
        assert_eq!(wider.pixels()[wider.size()[0] - 1], black);
    }

    #[test]
    fn a_scale_bar_is_as_long_as_it_says() {
        let mut picture = Raster::filled([400, 400], [0, 0, 0, 255]);
        let millimetres = picture.scale_bar(0.5);
        let inked = |row: &[Pixel]| row.iter().filter(|pixel| **pixel == LIGHT_INK).count();
        assert_eq!(millimetres, 50.0);
        assert_eq!(picture.pixels().chunks(400).map(inked).max(), Some(100));
    }
}
